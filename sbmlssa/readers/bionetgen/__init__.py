"""BioNetGen's networks (.net), and the rules (.bngl) that expand to them."""
