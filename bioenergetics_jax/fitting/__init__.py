"""From a model and data to a fit, and the fit's folder."""
