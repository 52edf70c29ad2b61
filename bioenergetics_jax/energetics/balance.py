"""The energy budget: food energy × assimilated share = growth in joules + metabolism.

Arguments broadcast against the draws, so a trailing axis of length 1 gives [..., draw]. The
rates and the body's energy also take JAX arrays.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bioenergetics_jax.energetics.assumptions import ENERGY_WEIGHT, RESTING_WEIGHT, Draws
from bioenergetics_jax.environment.thermal.metabolism.q10 import q10
from bioenergetics_jax.support.arrays import backend

JOULES_PER_GRAM_OF_OXYGEN = 13_560.0


def metabolic_joules(draws: Draws, weight: Any, temperature: Any) -> Any:
    """J/day that an active fish of `weight` g spends at `temperature` °C, digestion apart."""
    level = draws.resting_rate * draws.species_factor * draws.activity
    size = _power(weight / RESTING_WEIGHT, draws.exponent)
    return level * size * q10(draws.q10, temperature)


def body_joules(draws: Draws, weight: Any) -> Any:
    """J in a whole fish of `weight` g."""
    return weight * draws.fish_energy * _power(weight / ENERGY_WEIGHT, draws.fish_energy_exponent)


def tissue_joules(draws: Draws, weight: Any) -> Any:
    """J in one more gram of a fish of `weight` g."""
    return (1 + draws.fish_energy_exponent) * body_joules(draws, weight) / weight


def growth_joules(draws: Draws, before: Any, after: Any, seasons: Any = (1.0, 1.0)) -> Any:
    """J stored between two weights (g). `seasons` are factors on the energy density at each."""
    return body_joules(draws, after) * seasons[1] - body_joules(draws, before) * seasons[0]


def food_joules(growth: ArrayLike, metabolism: ArrayLike, assimilation: ArrayLike) -> np.ndarray:
    """J of food that pay for `growth` and `metabolism` (J). Zero if lost tissue pays for all."""
    return np.maximum(np.add(growth, metabolism), 0) / np.asarray(assimilation)


def _power(base: Any, exponent: Any) -> Any:
    """Faster than `**` where one base meets many exponents, as its logarithm is taken once."""
    xp = backend(base, exponent)
    return xp.exp(exponent * xp.log(base))
