"""Drawing with matplotlib, without pyplot's global state."""
