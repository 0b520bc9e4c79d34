"""Choosing a method, and running an ensemble on threads or executors, within limits."""
