"""Each function takes a `Fit` and returns a matplotlib figure. Import it as `bj.figures`.

A figure that does not apply to a fit, such as traces for a single estimate, raises `InputError`.
"""

from bioenergetics_jax.report.ages import age_agreement, catch_curves, size_factors
from bioenergetics_jax.report.checks import (
    measurements,
    predictive_check,
    residuals,
    residuals_by_group,
)
from bioenergetics_jax.report.food import consumption, projection, temperature
from bioenergetics_jax.report.growth import (
    growth_rate,
    length_at_age,
    scope_for_growth,
    weight_at_age,
)
from bioenergetics_jax.report.populations import water_covariates, water_curves, water_ranks
from bioenergetics_jax.report.posterior import pairs, posteriors, traces
from bioenergetics_jax.report.years import shared_variation

__all__ = [
    "age_agreement",
    "catch_curves",
    "consumption",
    "growth_rate",
    "length_at_age",
    "measurements",
    "pairs",
    "posteriors",
    "predictive_check",
    "projection",
    "residuals",
    "residuals_by_group",
    "scope_for_growth",
    "shared_variation",
    "size_factors",
    "temperature",
    "traces",
    "water_covariates",
    "water_curves",
    "water_ranks",
    "weight_at_age",
]
