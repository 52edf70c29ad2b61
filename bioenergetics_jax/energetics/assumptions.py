"""What an energy budget assumes of a fish whose physiology was not measured.

`benchmarks/reference_priors.py` derives the figures again from their sources.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bioenergetics_jax.components.priors import Prior, lognormal, parse_prior
from bioenergetics_jax.support.errors import InputError, unknown_name

RESTING_WEIGHT = 50.0  # g. Mid-data, like 10 °C, so the three coefficients hardly correlate.
ENERGY_WEIGHT = 100.0  # g, at which `fish_energy` is stated.
TYPICAL_PREY_ENERGY = 3700.0  # J/g wet: between invertebrates (3,000) and fish (4,600).
FISH_ENERGY_RANGE = (500.0, 20_000.0)  # J/g wet, from the most watery larva to beyond an eel.
DRAW_COUNT = 2048

PRIORS: Mapping[str, Prior] = {
    # Regression on 70 resting rates (Clarke & Johnston 2025): estimates and standard errors.
    "resting_rate": lognormal(954, 0.07),
    "exponent": Prior("normal", (0.84, 0.04)),
    "q10": lognormal(2.02, 0.06),
    "species_factor": lognormal(1, 0.58),  # That regression's residual SD.
    # The rest are from the parameter sets of Fish Bioenergetics 4 (Deslauriers et al. 2017).
    "activity": lognormal(1.6, 0.35),  # Their metabolism over the resting rate; the SD is judged.
    "fish_energy": lognormal(5000, 0.27),
    "fish_energy_exponent": Prior("normal", (0.06, 0.05)),  # Fish fatten as they grow.
    "prey_factor": lognormal(1, 0.3),  # Judged, to span molluscs to oily fish.
    "assimilation": Prior("normal", (0.64, 0.05)),
}
SOURCES: Mapping[str, tuple[str, ...]] = {
    "metabolism": ("resting_rate", "exponent", "q10", "species_factor"),
    "activity": ("activity",),
    "energy": ("fish_energy", "fish_energy_exponent", "prey_factor"),
    "assimilation": ("assimilation",),
}
POSSIBLE = {
    "resting_rate": (10, 1e5),
    "exponent": (0.3, 1.5),
    "q10": (1, 10),
    "species_factor": (0.01, 100),
    "activity": (0.1, 20),
    "fish_energy": FISH_ENERGY_RANGE,
    "fish_energy_exponent": (-0.5, 0.5),
    "prey_factor": (0.05, 20),
    "assimilation": (0.05, 1),
}


class Draws(NamedTuple):
    """Values of the assumptions: arrays of one length, or of shapes that broadcast."""

    resting_rate: np.ndarray  # J/day, of the typical fish of 50 g at 10 °C.
    exponent: np.ndarray  # Of weight, in the resting rate.
    q10: np.ndarray  # Of the resting rate.
    species_factor: np.ndarray  # This species' resting rate over the typical one.
    activity: np.ndarray  # Field metabolism over resting, digestion apart.
    fish_energy: np.ndarray  # J/g wet, of a fish of 100 g.
    fish_energy_exponent: np.ndarray  # Of weight, in the fish's energy density.
    prey_factor: np.ndarray  # The prey's energy density over the `Diet`'s figure.
    assimilation: np.ndarray  # Share of food energy left after egestion, excretion and digestion.

    def medians(self) -> "Draws":
        """Each assumption at its median, as a scalar."""
        return Draws(*(np.asarray(np.median(values)) for values in self))

    def varying(self, source: str) -> "Draws":
        """These draws for one of `SOURCES`, with every other assumption fixed at its median."""
        return self.medians()._replace(**{name: getattr(self, name) for name in SOURCES[source]})


def draw_assumptions(
    changes: Mapping[str, float | str | Prior] | None = None, count: int = DRAW_COUNT
) -> Draws:
    """`count` draws from the priors. They are quasi-random, and the same at every call.

    Args:
        changes: By name, a number that fixes an assumption, or another prior (or its text).
            A `resting_rate` is the species' own, so it also fixes `species_factor` at 1.
        count: How many draws.
    """
    changes = dict(changes or {})
    for name in changes.keys() - PRIORS.keys():
        raise unknown_name("assumption", name, PRIORS)
    if "resting_rate" in changes:
        changes.setdefault("species_factor", 1.0)
    chances = quasi_random(count, len(PRIORS))
    return Draws(
        **{
            name: _values(name, changes.get(name, prior), column)
            for (name, prior), column in zip(PRIORS.items(), chances.T, strict=True)
        }
    )


def quasi_random(count: int, dimensions: int) -> np.ndarray:
    """[count, dimensions]: probabilities that fill the unit cube evenly, the same at every call."""
    from scipy.stats import qmc  # Slow to import.

    return qmc.Sobol(dimensions, rng=0).random_base2(math.ceil(math.log2(count)))[:count]


def _values(name: str, given: float | str | Prior, chances: np.ndarray) -> np.ndarray:
    low, high = POSSIBLE[name]
    if not isinstance(given, Prior):
        try:
            given = float(given)
        except (TypeError, ValueError):
            given = parse_prior(str(given))
    if isinstance(given, Prior):
        values = given.within(low, high).quantile(chances)
    else:
        values = np.full(len(chances), given)
    if not np.mean((values >= low) & (values <= high)) > 0.95:
        raise InputError(f"{name} must lie between {low:,g} and {high:,g}, and {given} does not.")
    return np.clip(values, low, high)
