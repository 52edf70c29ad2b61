"""The lengths that the fit expects of each fish, for checking it against the lengths measured."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from jax import Array
from scipy.special import ndtr, ndtri, softmax

from bioenergetics_jax.analysis.curves import solve_sizes
from bioenergetics_jax.analysis.exposure import increments
from bioenergetics_jax.analysis.life import age_grid, curve_draws, lengths, life, placed, typical
from bioenergetics_jax.analysis.prediction import mixtures
from bioenergetics_jax.environment.calendar import differs_by_year
from bioenergetics_jax.fitting.record import Record, remembered
from bioenergetics_jax.fitting.subgroups import with_values_of
from bioenergetics_jax.model.grouping import captures_of, membership
from bioenergetics_jax.model.joint import complete, noise_of
from bioenergetics_jax.observations.lengths.individual_variation import Noise, next_length
from bioenergetics_jax.observations.lengths.recaptures import by_increments
from bioenergetics_jax.support.runtime import in_double_precision, jit

CHECK_DRAWS = 20
MOST_CHECKED = 30_000  # lengths, or recaptures
MOST_CELLS = 300_000  # recaptures times age classes
_EXTREME = 1e-9  # The least tail chance that a score is given for.


class Draw(NamedTuple):
    """One draw's mean lengths, [cohort, age], and the spread about them."""

    ages: np.ndarray
    cohorts: np.ndarray
    table: np.ndarray
    hatch: float
    noise: Noise
    shares: np.ndarray

    def means(self, where: pd.DataFrame, classes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[capture, class]: mean lengths, and the log prior chance of each class.

        `where` is from `locate_in_life`. A fish of known age has all its chance in column 0.
        """
        known = where["known"].to_numpy()[:, None]
        added = np.where(known, 0, classes)
        age = (where["clock"] - self.hatch * where["from_new_year"]).to_numpy()[:, None] + added
        cohort = where["cohort"].where(where["known"], where["year"]).to_numpy()[:, None] - added
        row = np.minimum(np.searchsorted(self.cohorts, cohort), len(self.cohorts) - 1)
        position = np.clip(age / self.ages[1], 0, len(self.ages) - 1.000001)
        before = position.astype(int)
        low, high = self.table[row, before], self.table[row, before + 1]
        at_first = age - where["elapsed"].to_numpy()[:, None]
        chance = np.where(known, classes == 0, self.shares[classes] * (at_first >= 0))
        return low + (position - before) * (high - low), np.log(chance + 1e-300)


class Check(NamedTuple):
    """Measured lengths beside their predictions. All but `replicates` are [measurement]."""

    rows: np.ndarray  # Of `Data.fish` for lengths at age; of `increments` for recaptures.
    observed: np.ndarray
    expected: np.ndarray
    score: np.ndarray  # Standard normal if the model is right (a quantile residual).
    replicates: np.ndarray  # [draw, measurement]: as the model would have them come out.


@remembered
def check_draws(record: Record) -> list[Draw]:
    model, surroundings = record.model, record.data.surroundings
    chosen = slice(None, None, -(-len(curve_draws(record)) // CHECK_DRAWS))
    draws = curve_draws(record)[chosen]
    if differs_by_year(model, surroundings):
        where, ages = placed(record), age_grid(record, 48)
        possible = where["year"].unique()[:, None] - np.arange(model.options["max_age"] + 1)
        cohorts = np.unique(np.append(possible, where["cohort"][where["known"]]))  # NaN is last.
        flat = np.tile(ages, len(cohorts)), surroundings, np.repeat(cohorts, len(ages))
        tables = np.asarray(solve_sizes(model, draws, *flat, refinement=1).length)
    else:
        ages, cohorts = life(record).ages, np.array([np.nan])
        tables = np.asarray(life(record).sizes.length)[chosen]
    shares = record.groups["posterior"]["share"].to_numpy()
    shares = shares.reshape(-1, shares.shape[-1])
    shares = shares[np.linspace(0, len(shares) - 1, len(curve_draws(record))).astype(int)][chosen]
    found = []
    for draw, table, share in zip(draws, tables, shares, strict=True):
        p = {n: np.asarray(value, float) for n, value in complete(model, draw).items()}
        table = table.reshape(len(cohorts), -1)
        found.append(Draw(ages, cohorts, table, float(p["hatch"]), noise_of(model, p), share))
    return found


@in_double_precision
def spread(record: Record, mean: np.ndarray) -> np.ndarray:
    """The standard deviation of measured lengths about these means, which start at hatching."""
    noise = noise_of(record.model, typical(record))
    return np.sqrt(np.asarray(jit(Noise.variance)(noise, mean, mean[0])))


def located(record: Record) -> pd.DataFrame:
    return placed(record).assign(elapsed=record.data.fish["elapsed"])


@remembered
@in_double_precision
def lengths_at_age(record: Record) -> Check | None:
    """The first length of each fish of known age."""
    fish, where, length = record.data.fish, located(record), lengths(record)
    fitted = fish["source"] == "ages" if by_increments(record.model) else ~fish["fish"].duplicated()
    rows = thinned(np.flatnonzero(where["known"] & fitted), MOST_CHECKED)
    if not len(rows):
        return None
    limit = record.model.options["min_tag_length"] or -np.inf
    limited = (fish["tagged"] & (fish["source"] != "ages")).to_numpy() & (length >= limit)

    def forecasts() -> Iterator[tuple[np.ndarray, ...]]:
        model, chance = record.model, np.ones((len(rows), 1))
        if model.varied:
            chance = membership(captures_of(record.data, model), model).T[fish["fish"].iloc[rows]]
        groups = [with_values_of(record, label) for label in model.groups] or [record]
        for draws in zip(*map(check_draws, groups), strict=True):
            parts = []
            for draw in draws:
                mean, _ = draw.means(where.iloc[rows], np.zeros(1, int))
                parts.append(jit(_first_length)(draw.noise, mean, draw.table[0, 0]))
            mean, variance = np.concatenate(parts, axis=-1)
            yield chance, mean, np.sqrt(variance)

    return _check(rows, length[rows], forecasts(), np.where(limited, limit, -np.inf)[rows])


def _first_length(noise: Noise, mean: Array, hatchling: Array) -> tuple[Array, Array]:
    variance = noise.variance(mean, hatchling)
    return (mean, variance) if noise.gear is None else noise.gear.caught(mean, variance)


def _forecast(length: Array, mean: Array, later: Array, hatchling: Array, noise: Noise) -> tuple:
    return noise.variance(mean, hatchling), *next_length(length, mean, later, hatchling, noise)


@remembered
@in_double_precision
def recaptures(record: Record) -> Check | None:
    """Each length at recapture, given the length before it and any recorded age."""
    where, pairs = located(record), increments(record)
    if pairs.empty:
        return None
    aged = where["known"].to_numpy()[pairs["first"]].all()
    classes = np.arange(1 if aged else record.model.options["max_age"] + 1)
    rows = thinned(np.arange(len(pairs)), min(MOST_CHECKED, MOST_CELLS // len(classes)))
    first, length = pairs["first"].to_numpy()[rows], pairs[["length1"]].to_numpy()[rows]

    def forecasts() -> Iterator[tuple[np.ndarray, ...]]:
        if by_increments(record.model) or record.model.varied:  # One mean curve is then not enough.
            yield mixtures(record, _releases(record, first), CHECK_DRAWS)
            return
        for draw in check_draws(record):
            mean, log_prior = draw.means(where.iloc[first], classes)
            later, _ = draw.means(where.iloc[first + 1], classes)
            found = jit(_forecast)(length, mean, later, draw.table[0, 0], draw.noise)
            spread, expected, variance = (np.asarray(part) for part in found)
            fit = -((length - mean) ** 2 / spread + np.log(spread)) / 2
            yield softmax(log_prior + fit, axis=1), expected, np.sqrt(variance)

    return _check(rows, pairs["length2"].to_numpy()[rows], forecasts(), np.full(len(rows), -np.inf))


def _releases(record: Record, rows: np.ndarray) -> pd.DataFrame:
    """These captures, as `predict` would be given them."""
    fish = captures_of(record.data, record.model)
    releases = fish.assign(dt=-fish["elapsed"].diff(-1), age1=placed(record)["age"], cohort=np.nan)
    releases = releases.rename(columns={"time": "time1", "length": "length1"})
    return releases.assign(whole_age=False).iloc[rows]


def thinned(rows: np.ndarray, most: int) -> np.ndarray:
    return rows[np.linspace(0, len(rows) - 1, most).astype(int)] if len(rows) > most else rows


def _check(
    rows: np.ndarray, observed: np.ndarray, forecasts: Iterator[tuple], floor: np.ndarray
) -> Check:
    """Each forecast is a mixture of normals, [measurement, class], cut off below `floor`."""
    rng, each = np.random.default_rng(0), np.arange(len(rows))
    below, expected, replicates = [], [], []
    for chance, mean, sd in forecasts:
        cut = np.minimum(ndtr((floor[:, None] - mean) / sd), 1 - _EXTREME)
        under = (ndtr((observed[:, None] - mean) / sd) - cut) / (1 - cut)
        below.append(np.sum(chance * under, axis=1))
        expected.append(np.sum(chance * mean, axis=1))
        for _ in range(1 if len(below) > 1 else CHECK_DRAWS):  # A single estimate has one draw.
            picked = each, (np.cumsum(chance, axis=1) > rng.random((len(rows), 1))).argmax(axis=1)
            level = rng.uniform(cut[picked], 1)
            replicates.append(mean[picked] + sd[picked] * ndtri(level))
    score = ndtri(np.clip(np.mean(below, axis=0), _EXTREME, 1 - _EXTREME))
    return Check(
        rows, observed, np.mean(expected, axis=0), score, np.array(replicates[-CHECK_DRAWS:])
    )
