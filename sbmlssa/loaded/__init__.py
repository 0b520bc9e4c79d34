"""A loaded model, and all that is compiled for it."""
