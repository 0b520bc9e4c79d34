"""`log_likelihood` and `fit`."""
