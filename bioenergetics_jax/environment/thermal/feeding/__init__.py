"""Responses of feeding. Each module defines `RESPONSE`."""
