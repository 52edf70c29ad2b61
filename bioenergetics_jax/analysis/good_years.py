"""The fitted effects of seasons and cohorts, as the factors that they multiply feeding by."""

import jax
import numpy as np
from jax import Array

from bioenergetics_jax.analysis.life import curve_draws
from bioenergetics_jax.components.groups import complete
from bioenergetics_jax.environment import shared_effects
from bioenergetics_jax.environment.shared_effects import SharedEffects
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.random_effects.shared_variation import (
    COHORT_EFFECTS,
    SEASON_EFFECTS,
    SPREADS,
    effect_sizes,
    span_of,
)
from bioenergetics_jax.random_effects.spans import SEASONS
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.runtime import in_double_precision, jit


def _factors(p: Parameters, effects: SharedEffects, time: Array) -> tuple[Array, Array]:
    return jax.vmap(lambda p: (effects.at(p, time, time), effects.by_cohort(p).mean(axis=1)))(p)


@in_double_precision
def feeding_factors(record: Record) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """By "season" and by "cohort", where fitted: decimal years, and [draw, year] factors."""
    span, fitted = span_of(record.model), effect_sizes(record.model)
    years = np.arange(span.first, span.end, dtype=float)
    if not len(years) or not (effects := shared_effects.build(record.model, years, years, True)):
        return {}
    middles = (span.bounds.mean(axis=1) + 0.5) / SEASONS
    draws = [complete(record.model, draw) for draw in curve_draws(record)]
    p = {name: np.array([draw[name] for draw in draws]) for name in (*SPREADS, *fitted)}
    seasons, cohorts = jax.device_get(jit(_factors)(p, effects, middles))
    found = {"season": (span.first + middles, seasons)} if SEASON_EFFECTS in fitted else {}
    return found | ({"cohort": (years, cohorts)} if COHORT_EFFECTS in fitted else {})
