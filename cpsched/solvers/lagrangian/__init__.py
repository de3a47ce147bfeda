"""A Lagrangian bound for dense stations. `bound.py` has the driver, and the argument that it is true."""
