"""The rate equations, with the same events as a stochastic run."""
