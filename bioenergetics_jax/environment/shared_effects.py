"""What the variation that fish share multiplies feeding by: see `random_effects/`."""

from itertools import pairwise
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from bioenergetics_jax.components.populations import populations_of
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.environment.calendar import Calendar, Request
from bioenergetics_jax.environment.temperature_functions import Series
from bioenergetics_jax.random_effects.age_effects import AGE_EFFECTS, SIGMA_AGE, age_factors
from bioenergetics_jax.random_effects.shared_variation import (
    COHORT_EFFECTS,
    NEW_EFFECTS,
    NEW_SIZE,
    NEW_YEARS,
    OWN,
    SCALED_BY,
    SEASON_EFFECTS,
    YOUNG,
    has_spread,
    is_shared,
    log_factors,
    own_normals,
    spans_of,
    whole_spread,
)
from bioenergetics_jax.random_effects.spans import CELLS, SEASONS
from bioenergetics_jax.support.arrays import Numbers, Parameters


class Years(eqx.Module):
    """Calendar years, or the cohorts' first years of life."""

    index: Numbers  # [year, season]: into a zero, then the new effects, then the fitted ones
    share: Numbers  # See `Span.shares`,
    start: Numbers  # and `Span.starts`.
    name: str = eqx.field(static=True)
    fitted: int = eqx.field(static=True)

    def factors(self, p: Parameters) -> Array:
        """[year, season]: lognormal, with mean 1. Effects that `p` lacks are an average year's."""
        if OWN[self.name] in p:  # Without `fitted` effects, it is no particular water.
            p = {**p, self.name: own_normals(self.name, p).ravel()[: self.fitted]}
        parts = ("", 1), (NEW_EFFECTS, NEW_SIZE), (self.name, self.fitted)
        normals = jnp.concatenate([p[key] if key in p else jnp.zeros(n) for key, n in parts])
        present = jnp.concatenate([jnp.full(n, float(key in p)) for key, n in parts])
        logs = log_factors(self.name, normals[self.index], self.share, whole_spread(self.name, p))
        return jnp.exp(logs * present[self.index])


class SharedEffects(eqx.Module):
    seasons: Years
    cohorts: Years
    cells: Numbers  # [calendar year, cell]: its season, counted through all the years
    waters: Numbers | None  # [cohort]: which of many it lives in

    def at(self, p: Parameters, time: Array, season: Array) -> Array:
        """At `time` in years from the calendar's start. `season` is that less any whole years."""
        table = self.seasons.factors(p)
        # One season's factor gives way to the next's over one cell.
        factor = Series(table.ravel()[self.cells])(p, time - 0.5 / CELLS)
        return factor * half_yearly_wave(p, season)

    def _while_young(self, p: Parameters) -> Array:
        usual = [0.0]
        for name in YOUNG:
            usual.append(p.get(name, usual[-1]))
        return self.cohorts.factors(p) * jnp.exp(jnp.array(usual[1:]))

    def at_age(self, p: Parameters, cohort: Numbers, age: Array) -> Array:
        season = jnp.sum(age[..., None] >= jnp.asarray(self.cohorts.start)[cohort, 1:], axis=-1)
        young = jnp.where(age < 1, self._while_young(p)[cohort, season], 1.0)
        return young * self.in_year_of_life(p, cohort, age)

    def in_year_of_life(self, p: Parameters, cohort: Any, age: Array) -> Array | float:
        """A water's own factor at each age. A typical water has none, nor has an unfitted age."""
        if AGE_EFFECTS not in p or (jnp.ndim(p[AGE_EFFECTS]) > 1 and self.waters is None):
            return 1.0
        table = jnp.atleast_2d(age_factors(p[AGE_EFFECTS], p[SIGMA_AGE]))
        year = jnp.clip(age, 0, table.shape[1]).astype(int)
        table = jnp.pad(table, [(0, 0), (0, 1)], constant_values=1)
        return table[0 if self.waters is None else jnp.asarray(self.waters)[cohort], year]

    def between_ages(self, p: Parameters, edges: Numbers) -> Array:
        """[step, cohort]: the mean factor of the first year, over each step between `edges`."""
        seasons = zip(self._while_young(p).T, pairwise([*self.cohorts.start.T, 1.0]), strict=True)
        gained = sum(
            (factor - 1) * jnp.diff(jnp.clip(edges[:, None], *ages), axis=0)
            for factor, ages in seasons
        )
        return 1 + gained / jnp.maximum(jnp.diff(edges), 1e-12)[:, None]


def half_yearly_wave(p: Parameters, season: Numbers) -> Numbers:
    """The factor on feeding that every year's seasons have in common, beyond u and v."""
    if "u2" not in p:
        return np.ones(())
    wave = p["u2"] * jnp.sin(4 * jnp.pi * season) + p["v2"] * jnp.cos(4 * jnp.pi * season)
    return jnp.exp(p["sigma_season"] * wave)


def build(model: Model, calendar: Calendar, request: Request) -> SharedEffects | None:
    """For real fish, a year with no date is an unknown one. Otherwise it is an average one."""
    if not is_shared(model):
        return None
    years = calendar.years
    of_life = np.cumsum(np.isnan(years)) - 1 if request.real_fish else np.nan
    seasons = _years(model, SEASON_EFFECTS, years, calendar.populations, of_life)
    starts = np.ravel(np.arange(len(years))[:, None] + seasons.start)
    middles = np.arange(len(years))[:, None] + (np.arange(CELLS) + 0.5) / CELLS
    cells = np.maximum(np.searchsorted(starts, middles) - 1, 0)
    cohorts = _years(model, COHORT_EFFECTS, request.cohorts, request.populations, np.nan)
    return SharedEffects(seasons, cohorts, cells, request.populations)


def _years(
    model: Model,
    name: str,
    years: np.ndarray,
    waters: np.ndarray | None,
    undated: np.ndarray | float,
) -> Years:
    """A year with no date takes the new effects of the year `undated`; or none, if that is NaN."""
    span, count = spans_of(model)[name], len(populations_of(model))
    size = span.periods * has_spread(model, SCALED_BY[name]) * (waters is not None or not count)
    taken = np.where(np.isnan(years), undated, years)[:, None]
    year = np.nan_to_num(taken).astype(int)
    new = 1 + (2 * (year % NEW_YEARS) + (name == COHORT_EFFECTS)) * SEASONS + np.arange(SEASONS)
    index, share = np.where(np.isnan(taken), 0, new), np.ones(new.shape)
    fitted = (years >= span.first) & (years < span.end) & (size > 0)
    start, row = span.usual_starts * share, years[fitted].astype(int) - span.first
    before = 0 if waters is None else size * waters[fitted, None]
    index[fitted] = 1 + NEW_SIZE + before + span.places[row]
    share[fitted], start[fitted] = span.shares[row], span.starts[row]
    return Years(index, share, start, name, size * max(count, 1))
