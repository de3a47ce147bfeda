"""`sweep`: one instance solved for many windows of a possession."""
