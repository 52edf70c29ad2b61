"""The components put together: model files, and the one NumPyro model."""
