"""What is installed, and what can be asked for by name."""
