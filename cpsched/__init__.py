"""Schedule railway track possessions and trains together."""
