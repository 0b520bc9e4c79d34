"""`probability`, by a projection or by splitting."""
