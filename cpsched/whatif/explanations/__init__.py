"""`explain`: why there is no plan, or why a train is late."""
