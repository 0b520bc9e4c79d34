"""Copying runs that get nearer to a rare event."""
