"""Model descriptions, their TOML form, and the NumPyro models built from them."""
