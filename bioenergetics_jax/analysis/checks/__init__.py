"""How far a fit can be trusted: residuals, prior sensitivity and model comparison."""
