"""What a simulation returns: statistics, tables, files and plots."""
