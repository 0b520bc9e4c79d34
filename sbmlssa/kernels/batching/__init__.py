"""Exact batches: firings below a lower bound are certain, so they are counted and not simulated."""
