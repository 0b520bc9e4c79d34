"""Projections, rare events and fits, against their known answers."""
