"""Sets a fit of simulated data beside the truth that they were drawn from."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.stats import binom

from bioenergetics_jax.analysis.curves import CURVE_DRAWS, solve_sizes
from bioenergetics_jax.analysis.food.conditions import Conditions
from bioenergetics_jax.analysis.life import REFINEMENT, sizes_and_food
from bioenergetics_jax.analysis.projection import USUAL_WARMING, percent_change
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Surroundings
from bioenergetics_jax.environment.thermal_regime import (
    has_temperature,
    is_constant,
    usual_temperatures,
)
from bioenergetics_jax.fitting.record import INTERVAL
from bioenergetics_jax.fitting.sampling import Posterior
from bioenergetics_jax.random_effects.shared_variation import (
    HARMONIC,
    SCALED_BY,
    SPREADS,
    has_spread,
)
from bioenergetics_jax.support.arrays import Parameters

SUMMARY_COLUMNS = (
    *("quantity", "truth", "bias", "bias_se", "bias_percent", "rmse"),
    *("width", "width_percent", "coverage", "replicates"),
)


def outcomes(
    model: Model, draws: Sequence[Parameters], ages: Sequence[float], surroundings: Surroundings
) -> dict[str, np.ndarray]:
    """[draw]: the mean fish's length at each age, its food in the year before, and in its life.

    Where the temperature varies, also the percent change in that length in warmer water.
    """
    ends = np.array([[max(age - 1, 0), age] for age in ages], float)
    sizes = sizes_and_food(Conditions(model, surroundings), draws, ends.ravel(), REFINEMENT)
    length, consumed = (np.reshape(a, (-1, *ends.shape)) for a in (sizes.length, sizes.consumed))
    found = {}
    for i, age in enumerate(ages):
        found[f"length_at_{age:g}"] = length[:, i, 1]
        found[f"food_in_year_{age:g}"] = consumed[:, i, 1] - consumed[:, i, 0]
        found[f"consumed_by_{age:g}"] = consumed[:, i, 1]
    if has_temperature(model) and not is_constant(usual_temperatures(model, surroundings)):
        warmer = solve_sizes(
            model, draws, ends.ravel(), surroundings, np.nan, USUAL_WARMING, REFINEMENT
        ).length.reshape(length.shape)
        for i, age in enumerate(ages):
            found[f"warming_effect_at_{age:g}"] = percent_change(warmer[:, i, 1], length[:, i, 1])
    return found


def true_values(
    truth: Model, ages: Sequence[float], surroundings: Surroundings
) -> dict[str, float]:
    """A model's starting values, and their `outcomes`."""
    found = outcomes(truth, [{}], ages, surroundings)
    # No interval can cover a spread of 0, and what it multiplies then has no true value.
    absent = [n for n in (*SPREADS, *HARMONIC) if not has_spread(truth, SCALED_BY.get(n, n))]
    starts = {name: value for name, value in truth.starts.items() if name not in absent}
    return starts | {name: float(value[0]) for name, value in found.items()}


def estimates(
    posterior: Posterior,
    ages: Sequence[float],
    surroundings: Surroundings,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """Draws of each parameter that the data inform, and fewer of the `outcomes`."""
    density, model = posterior.density, posterior.density.joint.model
    vectors = posterior.draws.vectors.reshape(-1, density.size)
    values = density.values(vectors)
    values = {name: draws for name, draws in values.items() if draws.ndim == 1}
    chosen = np.linspace(0, len(vectors) - 1, min(CURVE_DRAWS, len(vectors))).astype(int)
    few = {name: draws[chosen] for name, draws in values.items()}
    for name, prior in model.priors.items():
        if name not in few and len(chosen) > 1:  # Its posterior is its prior.
            few[name] = prior.quantile(rng.random(len(chosen)))
    rows = [{name: draws[i] for name, draws in few.items()} for i in range(len(chosen))]
    return values | outcomes(model, rows, ages, surroundings)


def score(estimated: Mapping[str, np.ndarray], truth: Mapping[str, float]) -> list[dict]:
    """A row for each quantity with a true value. `rank` is the share of the draws below that."""
    rows = []
    for name, draws in estimated.items():
        if not np.isfinite(true := float(truth.get(name, np.nan))):
            continue
        row = {"quantity": name, "truth": true, "estimate": float(np.median(draws))}
        if len(draws) > 1:
            lower, upper = map(float, np.quantile(draws, INTERVAL))
            row |= {"lower": lower, "upper": upper, "rank": float(np.mean(draws < true))}
        rows.append(row)
    return rows


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each quantity, from the rows of `score` for many replicates.

    Percentages are of each replicate's truth, and are left empty where that can be 0 or less.
    """
    scores = scores.reindex(columns=["quantity", "truth", "estimate", "lower", "upper"])
    rows = []
    for name, each in scores.groupby("quantity", sort=False):
        truth, count = each["truth"], len(each)
        error, width = each["estimate"] - truth, each["upper"] - each["lower"]
        percent = 100 / truth if (truth > 0).all() else np.nan
        covered = truth.between(each["lower"], each["upper"]).mean() if width.count() else np.nan
        rows.append(
            {
                "quantity": name,
                "truth": truth.mean(),
                "bias": error.mean(),
                "bias_se": error.sem(),
                "bias_percent": (error * percent).mean(),
                "rmse": np.sqrt((error**2).mean()),
                "width": width.mean(),
                "width_percent": (width * percent).mean(),
                "coverage": covered,
                "replicates": count,
            }
        )
    return pd.DataFrame(rows, columns=SUMMARY_COLUMNS)


def chance_range(replicates: int) -> tuple[float, float]:
    """The coverage that calibrated intervals show 19 times in 20."""
    low, high = binom.interval(0.95, replicates, INTERVAL[1] - INTERVAL[0])
    return low / replicates, high / replicates
