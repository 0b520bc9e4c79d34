"""What happens besides firings: events, and variables under rate rules."""
