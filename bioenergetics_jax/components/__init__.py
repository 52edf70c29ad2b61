"""What every piece of a model declares: parameters, priors and typed options."""
