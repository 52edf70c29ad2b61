"""Parameters whose priors depend on other parameters."""
