"""Biology as pure JAX. Nothing here knows of priors or data."""
