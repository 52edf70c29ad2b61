"""Temperature and covariates through time, and how rates respond to them."""
