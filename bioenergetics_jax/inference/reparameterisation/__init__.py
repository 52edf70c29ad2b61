"""Coordinates in which a thin, curved posterior is close to a standard normal."""
