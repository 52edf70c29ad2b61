"""Coordinates for the effects of seasons that pass between one sampling and the next.

Recaptures fix the total feeding over such a run of seasons to about a percent, and leave each one
free. That total is a sum of exponentials, with weights that follow the other parameters, so the
posterior is a thin sheet that bends and turns. Here each run's effects are shifted together, so
that their mean before the shift is the logarithm of that total. The shift depends only on the
differences within the run, so its Jacobian is 1 and the posterior is unchanged.

The other parameters bend the sheet too, since they change a run's usual feeding. So the shift also
takes out that change, less its tangent at the mode: what is linear, the sampler's map will follow.

Effects of whole years have no runs, nor do fish that are caught once. Lengths at age fix sums of
factors all the same, so those effects get coordinates in which the factors are near linear.
"""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.environment.calendar import Request, calendar_for
from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.random_effects.shared_variation import (
    SEASON_EFFECTS,
    correlated,
    effect_sizes,
    span_of,
)
from bioenergetics_jax.random_effects.spans import SEASONS
from bioenergetics_jax.support.arrays import Numbers

SAMPLES = 6  # of the feeding, in a season
UNSEEN = 0.03  # Effects much smaller than this cannot make up for a change in feeding.
STRAIGHT = 1.5  # The softplus's argument at which it undoes the curvature of a year's factor.
FEWEST_FISH = 10  # for a sampling to end a run


class Tangent(NamedTuple):
    """To the logarithm of each run's usual feeding, as a function of the density's vector."""

    level: Numbers  # [season]
    slope: Numbers  # [season, parameter]
    used: Numbers  # 0 until the mode is known


class SeasonRuns(eqx.Module):
    """Arrays are [season], over the years that have effects."""

    averaging: Numbers  # [season, season]: gives each the mean of its run
    edges: Numbers  # [season + 1], in the curve's calendar
    place: Numbers  # See `Span.places`,
    share: Numbers  # and `Span.shares`.
    tangent: Tangent

    def shifted(self, fish: MeanFish, vector: Array) -> tuple[Array, Array]:
        """The standard normals behind the seasons' effects, from coordinates in their place.

        Also the logarithm of each run's usual feeding. `vector` is the density's.
        """
        p = dict(fish.p)
        normals, sigma = p.pop(SEASON_EFFECTS), p["sigma_season"]
        root, years = jnp.sqrt(self.share), jnp.diff(self.edges)
        effects = correlated((normals[self.place] * root).reshape(-1, SEASONS)).ravel()
        time = self.edges[:-1, None] + years[:, None] * (np.arange(SAMPLES) + 0.5) / SAMPLES
        feeding = years * fish.curve.forcing(p, time).feeding.mean(axis=1) + 1e-12  # type: ignore[attr-defined]

        apart, usual = effects - self.averaging @ effects, self.averaging @ feeding
        shift = -jnp.log1p(self.averaging @ (feeding * jnp.expm1(sigma * apart)) / usual) / sigma
        level, slope, used = self.tangent
        bend = used * (jnp.log(usual) - level - slope @ vector[: slope.shape[1]])
        shift -= bend * sigma / (sigma**2 + UNSEEN**2)
        moves = correlated(shift.reshape(-1, SEASONS), -1).ravel()
        return normals.at[self.place].add(moves * root), jnp.log(usual)


def from_linear(coordinates: Array, sigma: Array) -> tuple[Array, Array]:
    """The standard normals behind effects without runs, and the log of the Jacobian's determinant.

    Their exponential is a softplus of the coordinates, with a value and a slope of 1 at 0.
    """
    usual = np.logaddexp(0, STRAIGHT)
    slope = usual * (1 + np.exp(-STRAIGHT))
    line = STRAIGHT + slope * sigma * coordinates
    log_factor = jnp.log(jnp.logaddexp(0, line))
    log_slopes = np.log(slope) - jnp.logaddexp(0, -line) - log_factor
    return (log_factor - np.log(usual)) / sigma, log_slopes.sum()


def season_runs(
    model: Model, request: Request, fish: pd.DataFrame, parameters: int
) -> SeasonRuns | None:
    """None if there is nothing to gain."""
    span, years = span_of(model), calendar_for(model, request).years
    if SEASON_EFFECTS not in effect_sizes(model) or not span.is_seasonal or np.isnan(years[0]):
        return None
    if request.populations is not None or not fish["fish"].duplicated().any():
        return None
    place, share, count = span.places.ravel(), span.shares.ravel(), span.places.size
    edges = np.round(SEASONS * (fish["time"].dropna().to_numpy() - span.first)).astype(int)
    caught = np.bincount(edges[edges >= 0], minlength=count)[:count]
    # Before the first sampling, cohorts of different ages tell the years apart.
    parted = (caught >= FEWEST_FISH) | (np.cumsum(caught) == 0)
    run = np.cumsum(parted & (np.diff(place, prepend=0) > 0))
    unused = Tangent(np.zeros(count), np.zeros((count, parameters)), np.zeros(()))
    together, starts = run[:, None] == run, np.arange(len(span.years))[:, None] + span.starts
    return SeasonRuns(
        together / together.sum(axis=1, keepdims=True),
        span.first - years[0] + np.append(starts, len(span.years)),
        place,
        share,
        unused,
    )
