"""`compare`: two plans, the usual practices, and what the works cost."""
