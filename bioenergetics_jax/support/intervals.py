"""The probabilities at the two ends of every interval that is reported."""

INTERVAL = (0.05, 0.95)
