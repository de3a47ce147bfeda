"""A search over routes and orders, for lines on which one changed meet moves many others.

`precedence` is the graph, and `layout` makes it from a schedule. `longest_paths` times it, `reinsertion`
reroutes one job in it, and `moves` anneals it. `search.reorderer` paces that.
"""
