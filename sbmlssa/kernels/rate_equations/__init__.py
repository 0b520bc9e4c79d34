"""The rate equations, on scipy's stiff solvers, with the same events as a stochastic run."""
