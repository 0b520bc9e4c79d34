"""What every method has: a run's state, its life, its rates and its random numbers."""
