"""Each kind of data: its likelihood, and its predictive distribution."""
