"""`simulate`: what overruns would do to a plan."""
