"""A fit, its folder, and what follows from its draws."""
