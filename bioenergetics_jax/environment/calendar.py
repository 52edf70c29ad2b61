"""The years that a curve's cohorts live through."""

import math
from typing import NamedTuple

import numpy as np

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Surroundings
from bioenergetics_jax.environment.drivers import is_driven
from bioenergetics_jax.environment.thermal_regime import has_dated_series
from bioenergetics_jax.random_effects.shared_variation import is_shared
from bioenergetics_jax.support.errors import InputError, checked_number, warn


class Request(NamedTuple):
    """What a curve is to cover."""

    cohorts: np.ndarray  # Years of hatching; NaN is a fish that lives through average years.
    horizon: float  # The greatest age.
    surroundings: Surroundings
    refinement: int = 1  # How many times finer than the model's own steps.
    longest_interval: float = 1.0  # The most years that a fish is to be advanced by.
    parallel_in_time: bool = False  # More work, for the sake of fewer steps in sequence.
    real_fish: bool = False  # If so, the undated live through unknown years, not average ones.


class Calendar(NamedTuple):
    years: np.ndarray  # Real ones in a row, and then NaN for each average year.
    hatch_years: np.ndarray  # [cohort]: an index into `years`


def differs_by_year(model: Model, surroundings: Surroundings) -> bool:
    """Whether each cohort has its own curve."""
    later = surroundings.temperature2 if "shift_length" in model.parameters else None
    dated = has_dated_series(model, surroundings.temperature) or bool(later and later.dated)
    return dated or is_driven(model) or is_shared(model)


def calendar_for(model: Model, request: Request) -> Calendar:
    life, hatch_years = math.ceil(request.horizon) + 2, np.zeros(len(request.cohorts), int)
    dated = ~np.isnan(request.cohorts) & differs_by_year(model, request.surroundings)
    years = np.zeros(0)
    if dated.any():
        years = np.arange(request.cohorts[dated].min(), request.cohorts[dated].max() + life)
        hatch_years[dated] = request.cohorts[dated] - years[0]
    hatch_years[~dated] = len(years)
    return Calendar(np.append(years, np.full(0 if dated.all() else life, np.nan)), hatch_years)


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
