"""The least and the most that an expression can be, over a box."""
