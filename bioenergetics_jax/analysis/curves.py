"""Mean size and food at given ages, with the time step refined until they converge."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd
from jax import Array

from bioenergetics_jax.components.groups import complete
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Surroundings
from bioenergetics_jax.environment.calendar import Request
from bioenergetics_jax.fitting.record import CURVE_DRAWS as CURVE_DRAWS
from bioenergetics_jax.fitting.record import INTERVAL
from bioenergetics_jax.growth.curve import OLDEST, GrowthCurve, Sizes
from bioenergetics_jax.growth.families.bioenergetics import (
    MOST_SOLVED,
    has_fixed_steps,
    steps_per_year,
)
from bioenergetics_jax.growth.family import build_curve
from bioenergetics_jax.observations.lengths.length_model import SHARES
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.cost import check_product
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.support.runtime import in_double_precision, jit

COLUMNS = ("length", "weight", "ration", "consumed")
REFINEMENTS = (4, 16, 64)  # times the fit's steps
# The error falls with the square of the step, so the finer solve's is a fifteenth of this change.
CONVERGED = 0.01
MOST_AGES = 100_000
MOST_SIZES = 20_000_000  # draws times ages
MOST_STEPS = 1_000_000_000  # over all draws
_PADDING = 1024  # Lists of ages are padded to a multiple, so that they share compiled code.


def checked_ages(at: float | Iterable[float]) -> np.ndarray:
    try:
        ages = np.array(list(at) if isinstance(at, Iterable) else [at], float).ravel()
    except (TypeError, ValueError):
        raise InputError("Ages must be numbers of years, such as 1.25, 5.25.") from None
    if not 0 < len(ages) <= MOST_AGES or not ((ages >= 0) & (ages <= OLDEST)).all():
        raise InputError(f"Give from 1 to {MOST_AGES:,} ages, each from 0 to {OLDEST} years.")
    return ages


def _sizes(p: Parameters, curve: GrowthCurve, cohort: Array, age: Array) -> Sizes:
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

    check_product({"draws": len(draws), "ages": len(ages)}, MOST_SIZES, "Ask for fewer ages.")
    if has_fixed_steps(model):
        request = Request(years, horizon, surroundings, refinement or REFINEMENTS[1])
        steps = {"cohorts": len(years), "time steps": steps_per_year(model, request) * horizon}
        remedy = "Lower steps_per_year, or the oldest age."
        check_product(steps, MOST_SOLVED, remedy)
        check_product({"draws": len(draws)} | steps, MOST_STEPS, remedy)

    def solve(chosen: Sequence[Parameters], refinement: int) -> np.ndarray:
        request = Request(years, horizon, surroundings, refinement)
        arguments = jax.device_put((build_curve(model, request), *where))
        solved = []
        for draw in chosen:
            p = complete(model, {"feeding_scale": 1.0, **draw, "warming": warming})
            p = {name: np.asarray(value, float) for name, value in p.items() if name != SHARES}
            solved.append(np.array(jit(_sizes)(p, *arguments))[:, : len(ages)])
        return np.stack(solved, axis=1)

    def converged_refinement() -> int:
        probes = draws[:: -(-len(draws) // 8)]
        coarse = solve(probes, REFINEMENTS[0])
        for finer in REFINEMENTS[1:]:
            fine = solve(probes, finer)
            if np.allclose(coarse[:4], fine[:4], rtol=CONVERGED, atol=1e-9, equal_nan=True):
                return finer
            coarse = fine
        warn("Growth changes too fast for the finest time step, so these values are rough.")
        return REFINEMENTS[-1]

    if not has_fixed_steps(model):
        refinement = 1
    return Sizes(*solve(draws, refinement or converged_refinement()))


def summarised(ages: np.ndarray, quantities: dict[str, Any], intervals: bool) -> pd.DataFrame:
    """A row for each age: the medians of [draw, age] arrays, and then their 90% intervals."""
    return pd.DataFrame({"age": ages} | columns(quantities, intervals))


def columns(quantities: dict[str, Any], intervals: bool) -> dict[str, np.ndarray]:
    table = {name: np.median(draws, axis=0) for name, draws in quantities.items()}
    for name, draws in quantities.items() if intervals else ():
        table[f"{name}_lower"], table[f"{name}_upper"] = np.quantile(draws, INTERVAL, axis=0)
    return table


def curve_table(ages: np.ndarray, sizes: Sizes) -> pd.DataFrame:
    if (below := np.median(sizes.length, axis=0) < 0).any():
        warn(
            f"The curve is below zero at age {ages[below].max():g}, before its t0, so it does not "
            "describe such young fish. Their weight and food are taken as 0."
        )
    quantities = {name: getattr(sizes, name) for name in COLUMNS}
    return summarised(ages, quantities, intervals=len(sizes.length) > 1)
