"""From a network to a jump process: units, splitting, monotonicity and interval bounds."""
