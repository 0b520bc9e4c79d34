"""What an experiment gives: its arrays, and their tables, figures and files."""
