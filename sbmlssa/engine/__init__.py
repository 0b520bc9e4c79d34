"""From options to a plan, and from a plan through threads or executors into a sink."""
