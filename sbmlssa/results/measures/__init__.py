"""Measures of noisy time courses, each with its standard error."""
