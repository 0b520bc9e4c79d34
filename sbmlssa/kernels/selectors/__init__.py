"""Ways to choose index j with probability weights[j] / total."""
