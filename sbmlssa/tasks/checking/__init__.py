"""The runs with which a task checks its own estimate."""
