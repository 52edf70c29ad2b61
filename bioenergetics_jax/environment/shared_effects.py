"""What the variation that fish share multiplies feeding by: see `random_effects/`."""

import math

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.environment.temperature_functions import Series
from bioenergetics_jax.random_effects.shared_variation import (
    COHORT_EFFECTS,
    NEW_EFFECTS,
    NEW_YEARS,
    SEASON_EFFECTS,
    SEASONS,
    WITHIN_YEAR,
    effect_sizes,
    is_shared,
    span_of,
)
from bioenergetics_jax.support.arrays import Numbers, Parameters

CELLS_PER_SEASON = 6  # One season's factor gives way to the next's over one of these.
_NEW = NEW_YEARS * (SEASONS + 1)
# The standard deviations, for sigma_season = 1, of a season about its year's mean, and of the sum.
_APART, _TOGETHER = math.sqrt(1 - WITHIN_YEAR), math.sqrt(1 + (SEASONS - 1) * WITHIN_YEAR)


class SharedEffects(eqx.Module):
    """Indices are into a zero, then the new effects, then the fitted ones. Factors average 1."""

    seasons: Numbers  # [calendar year, season]
    whole: Numbers  # [calendar year, 1]: 1 if one effect serves all its seasons
    cohorts: Numbers  # [cohort]
    fitted_periods: int = eqx.field(static=True)
    fitted_cohorts: int = eqx.field(static=True)

    def at(self, p: Parameters, time: Array, season: Array) -> Array:
        """At `time` in years from the calendar's start. `season` is that less any whole years."""
        normals, used = _pick(p, SEASON_EFFECTS, self.fitted_periods, self.seasons)
        year = normals.mean(axis=1, keepdims=True)
        yearly = _TOGETHER / math.sqrt(SEASONS)  # The sd of a year's mean.
        effects = jnp.where(self.whole, yearly * year, correlated(normals))
        variance = jnp.where(self.whole, yearly**2, 1.0) * used
        table = _factor(p["sigma_season"], effects, variance)
        cells = Series(jnp.repeat(table, CELLS_PER_SEASON, axis=1))
        factor = cells(p, time - 0.5 / (SEASONS * CELLS_PER_SEASON))
        if "u2" not in p:
            return factor
        wave = p["u2"] * jnp.sin(4 * jnp.pi * season) + p["v2"] * jnp.cos(4 * jnp.pi * season)
        return factor * jnp.exp(p["sigma_season"] * wave)

    def by_cohort(self, p: Parameters) -> Array:
        """[cohort], for the first year of life."""
        normals, used = _pick(p, COHORT_EFFECTS, self.fitted_cohorts, self.cohorts)
        return _factor(p["sigma_cohort"], normals, used)


def correlated(normals: Array, power: int = 1) -> Array:
    """The effects that [year, season] standard normals give; with a `power` of -1, the reverse."""
    year = normals.mean(axis=1, keepdims=True)
    return _APART**power * (normals - year) + _TOGETHER**power * year


def _pick(p: Parameters, name: str, size: int, index: Numbers) -> tuple[Array, Array]:
    """Standard normals, and whether `p` has each. One that it lacks is an average year's."""
    parts = ("", 1), (NEW_EFFECTS, _NEW), (name, size)
    normals = jnp.concatenate([p[key] if key in p else jnp.zeros(n) for key, n in parts])
    present = jnp.concatenate([jnp.full(n, float(key in p)) for key, n in parts])
    return normals[index], present[index]


def _factor(sigma: Array, effects: Array, variance: Array) -> Array:
    """Lognormal with mean 1, for `effects` of that `variance`."""
    return jnp.exp(sigma * effects - sigma**2 * variance / 2)


def build(
    model: Model, years: np.ndarray, cohorts: np.ndarray, real_fish: bool
) -> SharedEffects | None:
    """For a calendar's `years` and the years of hatching, among which NaN is a year with no date.

    For `real_fish`, such a year is an unknown one. Otherwise it is an average one.
    """
    if not is_shared(model):
        return None
    (first, seasonal, end), sizes = span_of(model), effect_sizes(model)
    periods, fitted_cohorts = (sizes.get(name, 0) for name in (SEASON_EFFECTS, COHORT_EFFECTS))
    dated, of_life = ~np.isnan(years), np.cumsum(np.isnan(years)) - 1
    year = np.where(dated, years, of_life).astype(int)[:, None]
    dated, season = dated[:, None], np.arange(SEASONS)

    place = np.where(
        year < seasonal, year - first, seasonal - first + SEASONS * (year - seasonal) + season
    )
    fitted = dated & (year >= first) & (year < end) & (periods > 0)
    new = 1 + year % NEW_YEARS * (SEASONS + 1) + season
    seasons = np.where(fitted, 1 + _NEW + place, np.where(dated | real_fish, new, 0))

    hatched = np.nan_to_num(cohorts).astype(int)
    own = np.where(
        (hatched >= first) & (hatched < first + fitted_cohorts),
        1 + _NEW + hatched - first,
        1 + hatched % NEW_YEARS * (SEASONS + 1) + SEASONS,
    )
    whole = fitted & (year < seasonal)
    return SharedEffects(
        seasons, whole, np.where(np.isnan(cohorts), 0, own), periods, fitted_cohorts
    )
