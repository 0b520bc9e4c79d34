"""The stiff solver, and the Jacobians and linear algebra that it shares with the leap."""
