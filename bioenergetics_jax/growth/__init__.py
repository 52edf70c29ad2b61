"""Growth curves and their rates."""
