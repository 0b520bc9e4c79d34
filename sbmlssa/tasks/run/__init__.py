"""Running the experiment that a file describes: SED-ML, or the actions of a .bngl file."""
