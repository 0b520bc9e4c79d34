"""What the form of a rate law says: its factors, its two directions and its sign."""
