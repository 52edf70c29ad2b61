"""The years that a curve's cohorts live through."""

import math
from typing import Any, NamedTuple

import numpy as np

from bioenergetics_jax.components.populations import populations_of
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Surroundings
from bioenergetics_jax.environment.drivers import is_driven
from bioenergetics_jax.environment.thermal_regime import has_dated_series
from bioenergetics_jax.random_effects.shared_variation import is_shared
from bioenergetics_jax.support.errors import InputError, checked_number, warn

_KEYS_APART, _UNDATED = 1e6, 4e5


class Request(NamedTuple):
    """What a curve is to cover."""

    cohorts: np.ndarray  # Years of hatching; NaN is a fish that lives through average years.
    horizon: float  # The greatest age.
    surroundings: Surroundings
    refinement: int = 1  # How many times finer than the model's own steps.
    longest_interval: float = 1.0  # The most years that a fish is to be advanced by.
    parallel_in_time: bool = False  # More work, for the sake of fewer steps in sequence.
    real_fish: bool = False  # If so, the undated live through unknown years, not average ones.
    # [cohort]: its water, among a model's many. Without them, it is a typical water.
    populations: np.ndarray | None = None

    @classmethod
    def of(cls, model: Model, keys: np.ndarray, horizon: float, around: Surroundings) -> "Request":
        """For the cohorts of these `cohort_keys`."""
        waters = np.round(keys / _KEYS_APART).astype(int)
        years = keys - waters * _KEYS_APART
        request = cls(np.where(years == _UNDATED, np.nan, years), horizon, around)
        return request._replace(populations=waters) if populations_of(model) else request


class Calendar(NamedTuple):
    """Many waters' calendars stand end to end, so that one solve serves them all."""

    years: np.ndarray  # Real ones in a row, and then NaN for each average year.
    hatch_years: np.ndarray  # [cohort]: an index into `years`
    populations: np.ndarray | None = None  # [year]: its water


def cohort_keys(years: Any, populations: Any) -> np.ndarray:
    """A number for each water's cohort. They sort by water, and then by year with NaN last."""
    return np.asarray(populations) * _KEYS_APART + np.nan_to_num(years, nan=_UNDATED)


def differs_by_year(model: Model, surroundings: Surroundings) -> bool:
    """Whether each cohort has its own curve."""
    later = surroundings.temperature2 if "shift_length" in model.parameters else None
    dated = has_dated_series(model, surroundings.temperature) or bool(later and later.dated)
    return dated or is_driven(model) or is_shared(model)


def calendar_for(model: Model, request: Request) -> Calendar:
    life, waters = math.ceil(request.horizon) + 2, request.populations
    cohorts = (
        request.cohorts
        if differs_by_year(model, request.surroundings)
        else np.nan * request.cohorts
    )
    if waters is None:
        return _calendar(cohorts, life, 0)
    hatch_years, parts, start = np.zeros(len(cohorts), int), [], 0
    for water in np.unique(waters):
        # A year before its first keeps interpolation from reaching into the last water's.
        years, own, _ = _calendar(cohorts[waters == water], life, 1)
        hatch_years[waters == water], start = start + own, start + len(years)
        parts.append(years)
    years, sizes = np.concatenate(parts), list(map(len, parts))
    return Calendar(years, hatch_years, np.unique(waters).repeat(sizes))


def _calendar(cohorts: np.ndarray, life: int, before: int) -> Calendar:
    dated, hatch_years, years = ~np.isnan(cohorts), np.zeros(len(cohorts), int), np.zeros(0)
    if dated.any():
        years = np.arange(cohorts[dated].min() - before, cohorts[dated].max() + life)
        hatch_years[dated] = cohorts[dated] - years[0]
    hatch_years[~dated] = len(years) + before
    return Calendar(
        np.append(years, np.full(0 if dated.all() else before + life, np.nan)), hatch_years
    )


def checked_cohort(model: Model, surroundings: Surroundings, cohort: int | None) -> float:
    """The year of hatching, or NaN for a life of average years."""
    if cohort is None:
        return np.nan
    if checked_number("cohort", cohort, 0, 9999) % 1:
        raise InputError(f"cohort must be a whole year, not {cohort}.")
    if not differs_by_year(model, surroundings):
        warn("The cohort is not used: without dated temperatures or drivers, all grow alike.")
        return np.nan
    return float(cohort)
