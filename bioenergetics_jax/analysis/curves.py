"""Mean size and food at given ages, with the time step refined until they settle."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import jax
import numpy as np
import pandas as pd
from jax import Array

from bioenergetics_jax.components.parameters import Request
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Surroundings
from bioenergetics_jax.environment.calendar import differs_by_year
from bioenergetics_jax.fitting.record import INTERVAL
from bioenergetics_jax.growth.curve import Curve, Parameters, Sizes
from bioenergetics_jax.model.families import FAMILIES
from bioenergetics_jax.model.joint import SHARES, complete
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.support.runtime import in_double_precision, jit

CURVE_DRAWS = 400
COLUMNS = ("length", "weight", "ration", "consumed")
REFINEMENTS = (4, 16, 64)  # times the fit's steps
# The error falls with the square of the step, so the finer solve's is a fifteenth of this change.
SETTLED = 0.01
OLDEST = 500  # years
MOST_AGES = 100_000
_PADDING = 1024  # Lists of ages are padded to a multiple, so that they share compiled code.


def checked_ages(at: float | Iterable[float]) -> np.ndarray:
    try:
        ages = np.array(list(at) if isinstance(at, Iterable) else [at], float).ravel()
    except (TypeError, ValueError):
        raise InputError("Ages must be numbers of years, such as 1.25, 5.25.") from None
    if not 0 < len(ages) <= MOST_AGES or not ((ages >= 0) & (ages <= OLDEST)).all():
        raise InputError(f"Give from 1 to {MOST_AGES:,} ages, each from 0 to {OLDEST} years.")
    return ages


def _sizes(p: Parameters, curve: Curve, cohort: Array, age: Array) -> Sizes:
    return curve.sizes(p, cohort, age)


@in_double_precision
def solve_sizes(
    model: Model,
    draws: Sequence[Parameters],
    ages: np.ndarray,
    surroundings: Surroundings,
    cohorts: np.ndarray | float = np.nan,
    warming: float = 0.0,
    refinement: int | None = None,
) -> Sizes:
    """NumPy arrays of [draw, age]. A draw holds free parameters; the rest are the model's starts.

    Without a cohort (a year of hatching), a fish under a dated series lives through average years.
    A `refinement` saves the search for one, which compiles each that it tries.
    """
    years, cohort = np.unique(np.broadcast_to(cohorts, ages.shape), return_inverse=True)
    where = [np.pad(array, (0, -len(ages) % _PADDING)) for array in (cohort, ages)]
    horizon = float(ages.max() if ages.max() < 1 else math.ceil(ages.max()))

    def solve(chosen: Sequence[Parameters], refinement: int) -> np.ndarray:
        request = Request(years, horizon, surroundings, refinement)
        arguments = jax.device_put((FAMILIES[model.growth].curve(model, request), *where))
        solved = []
        for draw in chosen:
            p = complete(model, {**draw, "warming": warming})
            p = {name: np.asarray(value, float) for name, value in p.items() if name != SHARES}
            solved.append(np.array(jit(_sizes)(p, *arguments))[:, : len(ages)])
        return np.stack(solved, axis=1)

    def settled_refinement() -> int:
        probes = draws[:: -(-len(draws) // 8)]
        coarse = solve(probes, REFINEMENTS[0])
        for finer in REFINEMENTS[1:]:
            fine = solve(probes, finer)
            if np.allclose(coarse[:4], fine[:4], rtol=SETTLED, atol=1e-9, equal_nan=True):
                return finer
            coarse = fine
        warn("Growth changes too fast for the finest time step, so these values are rough.")
        return REFINEMENTS[-1]

    if model.options.get("solver") != "fixed":
        refinement = 1
    return Sizes(*solve(draws, refinement or settled_refinement()))


def summarised(ages: np.ndarray, quantities: dict[str, Any], intervals: bool) -> pd.DataFrame:
    """A row for each age: the medians of [draw, age] arrays, and then their 90% intervals."""
    return pd.DataFrame({"age": ages} | columns(quantities, intervals))


def columns(quantities: dict[str, Any], intervals: bool) -> dict[str, np.ndarray]:
    table = {name: np.median(draws, axis=0) for name, draws in quantities.items()}
    for name, draws in quantities.items() if intervals else ():
        table[f"{name}_lower"], table[f"{name}_upper"] = np.quantile(draws, INTERVAL, axis=0)
    return table


def checked_number(name: str, value: Any, lower: float, upper: float, unit: str = "") -> float:
    if not isinstance(value, Real) or not lower <= float(value) <= upper:
        raise InputError(
            f"{name} must be a number from {lower:g} to {upper:,g}{unit}, not {value}."
        )
    return float(value)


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


def curve_table(ages: np.ndarray, sizes: Sizes) -> pd.DataFrame:
    if (below := np.median(sizes.length, axis=0) < 0).any():
        warn(
            f"The curve is below zero at age {ages[below].max():g}, before its t0, so it does not "
            "describe such young fish. Their weight and food are taken as 0."
        )
    quantities = {name: getattr(sizes, name) for name in COLUMNS}
    return summarised(ages, quantities, intervals=len(sizes.length) > 1)
