"""Errors, progress, files, the JAX runtime and ArviZ. Nothing here knows of fish."""
