"""Mean size and food at given ages, with the time step refined until they converge."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain, pairwise
from typing import Any

import jax
import numpy as np
import pandas as pd
from jax import Array

from bioenergetics_jax.components.groups import complete
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Surroundings
from bioenergetics_jax.environment.calendar import Request, cohort_keys
from bioenergetics_jax.fitting.record import CURVE_DRAWS as CURVE_DRAWS
from bioenergetics_jax.growth.bioenergetic.physiology import SCALES
from bioenergetics_jax.growth.curve import OLDEST, GrowthCurve, Sizes
from bioenergetics_jax.growth.families.bioenergetics import (
    MOST_SOLVED,
    has_fixed_steps,
    steps_per_year,
)
from bioenergetics_jax.growth.family import FAMILIES, build_curve
from bioenergetics_jax.observations.lengths.length_model import SHARES
from bioenergetics_jax.random_effects.age_effects import AGE_EFFECTS
from bioenergetics_jax.random_effects.population_levels import NORMALS
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.cost import check_product
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.support.intervals import interval
from bioenergetics_jax.support.runtime import in_double_precision, jit, threads

COLUMNS = ("length", "weight", "ration", "consumed")
REFINEMENTS = (4, 16, 64)  # times the fit's steps
# The error falls with the square of the step, so the finer solve's is a fifteenth of this change.
CONVERGED = 0.01
MOST_AGES = 100_000
MOST_SIZES = 20_000_000  # draws times ages
MOST_STEPS = 1_000_000_000  # over all draws
_PADDING = 1024  # Lists of ages are padded to a multiple, so that they share compiled code.
_BATCH = 16  # Draws that are solved at once, which fills the processor's vector registers.
_LARGEST_BATCHED = 30_000  # ages or steps; it bounds the memory


def checked_ages(at: float | Iterable[float]) -> np.ndarray:
    try:
        ages = np.array(list(at) if isinstance(at, Iterable) else [at], float).ravel()
    except (TypeError, ValueError):
        raise InputError("Ages must be numbers of years, such as 1.25, 5.25.") from None
    if not 0 < len(ages) <= MOST_AGES or not ((ages >= 0) & (ages <= OLDEST)).all():
        raise InputError(f"Give from 1 to {MOST_AGES:,} ages, each from 0 to {OLDEST} years.")
    return ages


def _sizes(p: Parameters, curve: GrowthCurve, cohort: Array, age: Array) -> Sizes:
    return jax.vmap(lambda p: curve.sizes(p, cohort, age))(p)


def shared_horizon(oldest: float) -> float:
    """Long lives are rounded up by at most a quarter, so that they share compiled code."""
    if oldest < 1:
        return oldest
    unit = 2 ** max(math.ceil(oldest).bit_length() - 3, 0)
    return float(min(unit * math.ceil(oldest / unit), max(OLDEST, math.ceil(oldest))))


def _batch_size(model: Model, request: Request, ages: int) -> int:
    if has_fixed_steps(model):
        steps = request.horizon * steps_per_year(model, request)
    else:  # An adaptive solver would make every draw wait for the slowest.
        steps = 0 if FAMILIES[model.growth].formula else math.inf
    return _BATCH if max(ages, len(request.cohorts) * steps) <= _LARGEST_BATCHED else 1


def by_name(model: Model, draws: Sequence[Parameters], dated: bool) -> dict[str, np.ndarray]:
    """[draw, ...] of every parameter. Average years need no arrays but the effects of age."""
    rows = [complete(model, draw) for draw in draws]
    used = [n for n, value in rows[0].items() if n != SHARES and (dated or np.ndim(value) == 0)]
    used += [AGE_EFFECTS] * (AGE_EFFECTS in rows[0])
    return {name: np.array([row[name] for row in rows], float) for name in used}


@in_double_precision
def solve_sizes(
    model: Model,
    draws: Sequence[Parameters],
    ages: np.ndarray,
    surroundings: Surroundings,
    cohorts: np.ndarray | float = np.nan,
    warming: float = 0.0,
    refinement: int | None = None,
    populations: np.ndarray | None = None,
) -> Sizes:
    """NumPy arrays of [draw, age]. A draw holds free parameters; the rest are the model's starts.

    Without a cohort (a year of hatching), a fish under a dated series lives through average years.
    A `refinement` saves the search for one, which compiles each that it tries.
    `populations` is each age's water, among a model's many.
    """
    keys = cohort_keys(
        np.broadcast_to(cohorts, ages.shape), 0 if populations is None else populations
    )
    keys, cohort = np.unique(keys, return_inverse=True)
    where = [np.pad(array, (0, -len(ages) % _PADDING)) for array in (cohort, ages)]
    horizon = shared_horizon(float(ages.max()))
    changed = [{**dict.fromkeys(SCALES, 1.0), **draw, "warming": warming} for draw in draws]
    asked = Request.of(model, keys, horizon, surroundings)
    years, p = asked.cohorts, by_name(model, changed, dated=not np.isnan(asked.cohorts).all())
    if populations is None:
        asked = asked._replace(populations=None)
    else:
        p[NORMALS] = np.array([draw[NORMALS] for draw in draws])

    check_product({"draws": len(draws), "ages": len(ages)}, MOST_SIZES, "Ask for fewer ages.")
    if has_fixed_steps(model):
        request = asked._replace(refinement=refinement or REFINEMENTS[1])
        steps = {"cohorts": len(years), "time steps": steps_per_year(model, request) * horizon}
        remedy = "Lower steps_per_year, or the oldest age."
        check_product(steps, MOST_SOLVED, remedy)
        check_product({"draws": len(draws)} | steps, MOST_STEPS, remedy)

    def solve(chosen: np.ndarray, refinement: int) -> np.ndarray:
        request = asked._replace(refinement=refinement)
        arguments = jax.device_put((build_curve(model, request), *where))
        size = _batch_size(model, request, len(ages)) if len(draws) > 1 else 1
        solved = np.empty((len(Sizes._fields), len(chosen), len(ages)))

        def fill(first: int) -> None:
            these = chosen[first : first + size]
            batch = {name: each[np.resize(these, size)] for name, each in p.items()}
            for table, found in zip(solved, jit(_sizes)(batch, *arguments), strict=True):
                table[first : first + size] = np.asarray(found)[: len(these), : len(ages)]

        with threads() as pool:
            list(pool.map(fill, range(0, len(chosen), size)))
        return solved

    def converged_refinement() -> int:
        probe = partial(solve, np.arange(0, len(draws), -(-len(draws) // 8)))
        with threads() as pool:  # The first two are always needed, so they compile side by side.
            probed = chain(list(pool.map(probe, REFINEMENTS[:2])), map(probe, REFINEMENTS[2:]))
        for finer, (coarse, fine) in zip(REFINEMENTS[1:], pairwise(probed), strict=True):
            if np.allclose(coarse[:4], fine[:4], rtol=CONVERGED, atol=1e-9, equal_nan=True):
                return finer
        warn("Growth changes too fast for the finest time step, so these values are rough.")
        return REFINEMENTS[-1]

    if not has_fixed_steps(model):
        refinement = 1
    return Sizes(*solve(np.arange(len(draws)), refinement or converged_refinement()))


def summarised(ages: np.ndarray, quantities: dict[str, Any], intervals: bool) -> pd.DataFrame:
    """A row for each age: the medians of [draw, age] arrays, and then their intervals."""
    return pd.DataFrame({"age": ages} | columns(quantities, intervals))


def columns(quantities: dict[str, Any], intervals: bool) -> dict[str, np.ndarray]:
    table = {name: np.median(draws, axis=0) for name, draws in quantities.items()}
    for name, draws in quantities.items() if intervals else ():
        table[f"{name}_lower"], table[f"{name}_upper"] = np.quantile(draws, interval(), axis=0)
    return table


def curve_table(ages: np.ndarray, sizes: Sizes) -> pd.DataFrame:
    if (below := np.median(sizes.length, axis=0) < 0).any():
        warn(
            f"The curve is below zero at age {ages[below].max():g}, before its t0, so it does not "
            "describe such young fish. Their weight and food are taken as 0."
        )
    quantities = {name: getattr(sizes, name) for name in COLUMNS}
    return summarised(ages, quantities, intervals=len(sizes.length) > 1)
