"""SED-ML Level 1, which says what simulations make the figures of a paper."""
