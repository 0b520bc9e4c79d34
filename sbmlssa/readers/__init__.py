"""Files and library names, read into a `Network`."""
