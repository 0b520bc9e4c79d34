"""The loops that several methods share."""
