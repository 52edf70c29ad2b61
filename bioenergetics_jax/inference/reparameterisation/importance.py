"""Importance weights."""

import numpy as np
from scipy.special import softmax


def effective_size(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / np.sum(weights**2))


def tempered(log_weights: np.ndarray, wanted: float) -> np.ndarray:
    """Weights that sum to 1, flattened as far as is needed to keep `wanted` effective points."""
    log_weights = np.maximum(log_weights, log_weights.max() - 1e6)
    for power in 0.85 ** np.arange(100):
        weights = softmax(power * log_weights)
        if effective_size(weights) >= wanted:
            break
    return weights
