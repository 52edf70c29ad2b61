"""Responses of metabolism. Each module defines `RESPONSE`."""
