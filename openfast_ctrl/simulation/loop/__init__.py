"""A run whose loop the user owns."""
