"""The frozen intermediate representation that every reader builds."""
