"""The integer Problem that solvers see, and the way to it from an Instance and back to a Plan."""
