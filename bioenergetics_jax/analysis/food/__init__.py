"""Consumption, of the mean fish, of tagged fish and of a population."""
