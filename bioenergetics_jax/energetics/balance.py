"""The energy budget: food energy × assimilated share = growth in joules + metabolism.

Arguments broadcast against the draws, so a trailing axis of length 1 gives [..., draw].
"""

import numpy as np
from numpy.typing import ArrayLike

from bioenergetics_jax.energetics.assumptions import ENERGY_WEIGHT, RESTING_WEIGHT, Draws
from bioenergetics_jax.support.q10 import q10


def metabolic_joules(draws: Draws, weight: ArrayLike, temperature: ArrayLike) -> np.ndarray:
    """J/day that an active fish of `weight` g spends at `temperature` °C, digestion apart."""
    level = draws.resting_rate * draws.species_factor * draws.activity
    size = _power(np.asarray(weight) / RESTING_WEIGHT, draws.exponent)
    return level * size * q10(draws.q10, np.asarray(temperature))


def body_joules(draws: Draws, weight: ArrayLike) -> np.ndarray:
    """J in a whole fish of `weight` g. Growth in joules is the difference of two of these."""
    weight = np.asarray(weight)
    return weight * draws.fish_energy * _power(weight / ENERGY_WEIGHT, draws.fish_energy_exponent)


def food_joules(growth: ArrayLike, metabolism: ArrayLike, assimilation: ArrayLike) -> np.ndarray:
    """J of food that pay for `growth` and `metabolism` (J). Zero if lost tissue pays for all."""
    return np.maximum(np.add(growth, metabolism), 0) / np.asarray(assimilation)


def _power(base: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    """Faster than `**` where one base meets many exponents, as its logarithm is taken once."""
    return np.exp(exponent * np.log(base))
