"""Grows fish forward from a known size, on any physiology, to any target."""
