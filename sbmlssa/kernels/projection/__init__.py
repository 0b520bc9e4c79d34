"""The inner loops of the finite state projection."""
