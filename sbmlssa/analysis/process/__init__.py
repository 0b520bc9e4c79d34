"""From a network to the process that a simulator runs."""
