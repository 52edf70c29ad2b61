"""A file, however saved, to typed columns. Nothing here imports JAX."""
