"""Starting values, and how each variable can change."""
