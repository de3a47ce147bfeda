"""A Lagrangian bound for dense stations, and plans from it. `bound.py` says why the bound is true."""
