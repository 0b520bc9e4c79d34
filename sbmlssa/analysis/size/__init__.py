"""How many molecules make one unit of substance."""
