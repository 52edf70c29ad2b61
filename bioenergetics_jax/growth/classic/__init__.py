"""Growth curves that are a formula, one to a file."""
