"""Food from two weights and the reference metabolism of fishes."""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from bioenergetics_jax.energetics.assumptions import RESTING_WEIGHT, Draws
from bioenergetics_jax.energetics.balance import (
    body_joules,
    food_joules,
    growth_joules,
    metabolic_joules,
)
from bioenergetics_jax.energetics.energies import Energies
from bioenergetics_jax.energetics.periods import STARVED, Food, Periods, median_and_interval
from bioenergetics_jax.environment.thermal.metabolism.q10 import q10

_NODES = chebpts1(4)


def reference_food(periods: Periods, energies: Energies, draws: Draws) -> Food:
    """The median food of each period and its interval, over `draws` of the assumptions.

    Stated energies replace their draws.
    """
    draws = draws._replace(**energies.fixed())
    draws = Draws(*np.broadcast_arrays(*map(np.atleast_1d, draws)))
    middle, step = draws.medians(), periods.step
    edges = _weight_path(periods, float(middle.q10))
    weight = (edges[:, 1:] + edges[:, :-1]) / 2
    seasons = energies.fish_season(np.stack([periods.start_day, periods.end_day])[..., None])
    grown = growth_joules(draws, periods.weight1[:, None], periods.weight2[:, None], seasons)
    metabolism = _total_metabolism(draws, weight, periods.temperature, step)
    joules = food_joules(grown, metabolism, draws.assimilation)

    # Which prey supply the joules depends on when they are needed, taken at the median.
    need = step * metabolic_joules(middle, weight, periods.temperature)
    need += np.maximum(np.diff(body_joules(middle, edges)), 0)
    per_joule = energies.diet.grams(need / need.sum(axis=1, keepdims=True), periods.day)
    total = per_joule.sum(axis=1, keepdims=True)
    grams = total * median_and_interval(joules / draws.prey_factor)
    problem = np.where(grams[:, 2] > 0, "", STARVED)
    by_prey = grams[:, :1] * per_joule / total
    return Food(grams, median_and_interval(joules), by_prey, problem, np.full(len(grams), ""))


def _weight_path(periods: Periods, factor: float) -> np.ndarray:
    """[period, day + 1], g at midnights. Its cube root moves at a pace set by temperature."""
    pace = np.cumsum(periods.step * q10(factor, periods.temperature), axis=1)
    progress = np.pad(pace / pace[:, -1:], ((0, 0), (1, 0)))
    first, last = np.cbrt(periods.weight1)[:, None], np.cbrt(periods.weight2)[:, None]
    return (first + (last - first) * progress) ** 3


def _total_metabolism(
    draws: Draws, weight: np.ndarray, temperature: np.ndarray, step: np.ndarray
) -> np.ndarray:
    """[period, draw], J.

    A sum over days for every draw would be slow. Its logarithm is all but quadratic in the
    exponent and log Q10, so it is found on a grid of the two and interpolated.
    """
    exponents, by_exponent = _interpolation(draws.exponent)
    log_factors, by_factor = _interpolation(np.log(draws.q10))
    middle = draws.medians()
    grid = middle._replace(
        exponent=exponents[:, None, None, None], q10=np.exp(log_factors)[:, None, None]
    )
    daily = metabolic_joules(grid, weight, temperature)
    sums = np.einsum("ijpd,pd->pij", daily, step).reshape(len(step), -1)
    basis = np.einsum("di,dj->ijd", by_exponent, by_factor).reshape(sums.shape[1], -1)
    # The other assumptions only scale the rate, by their ratio where these two have no effect.
    level, typical = (metabolic_joules(each, RESTING_WEIGHT, 10) for each in (draws, middle))
    return level / typical * np.exp(np.log(sums) @ basis)


def _interpolation(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev nodes that span `values`, and [value, node] weights that interpolate on them."""
    centre, half = (values.max() + values.min()) / 2, max(np.ptp(values) / 2, 1e-3)
    degree = len(_NODES) - 1
    basis = chebvander((values - centre) / half, degree)
    return centre + half * _NODES, basis @ np.linalg.inv(chebvander(_NODES, degree))
