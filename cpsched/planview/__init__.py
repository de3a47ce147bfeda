"""A plan set beside its instance: what it holds, costs and changes. The checker and the outputs read it."""
