"""The hybrid method's leaps. docs/hybrid.md describes the algorithm as a whole."""
