"""The data beside the fitted model's own predictive distribution of them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bioenergetics_jax.analysis.exposure import increments
from bioenergetics_jax.analysis.life import lengths, placed, thinned, typical
from bioenergetics_jax.analysis.prediction import mixtures
from bioenergetics_jax.components.groups import captures_of
from bioenergetics_jax.fitting.pointwise import pointwise
from bioenergetics_jax.fitting.record import Record, remembered
from bioenergetics_jax.model.joint import joint_of
from bioenergetics_jax.observations.lengths.declaration import LengthOptions, by_increments
from bioenergetics_jax.observations.lengths.outliers import longest_outlier
from bioenergetics_jax.observations.measured_rows import in_model_units
from bioenergetics_jax.observations.observation import OBSERVATIONS

REPLICATES = 400  # studies, if the fit holds fewer
MOST_VALUES = 40_000_000  # in all of them
FORECAST_DRAWS = 20
MOST_CHECKED = 30_000  # lengths, or recaptures
MOST_CELLS = 300_000  # recaptures times age classes
_EXTREME = 1e-9  # The least tail chance that a score is given for.


class Check(NamedTuple):
    """Measurements beside their predictions. All but `replicates` are [measurement]."""

    rows: np.ndarray  # Of `Data.fish` for lengths at age; of `increments` for recaptures.
    observed: np.ndarray
    expected: np.ndarray
    score: np.ndarray  # Standard normal if the model is right (a quantile residual).
    replicates: np.ndarray  # [draw, measurement]: from the posterior predictive distribution


@remembered
def replicates(record: Record) -> dict[str, np.ndarray]:
    """[draw, row] for each kind of data: the fit's own, or new ones if it holds too few."""
    rows = len(record.data.fish) + sum(map(len, record.data.measurements.values()))
    wanted = min(REPLICATES, max(MOST_VALUES // rows, 20))
    saved = record.groups.get("posterior_predictive")
    if saved is not None and saved.sizes["chain"] * saved.sizes["draw"] >= wanted:
        return {str(n): a.to_numpy().reshape(-1, a.shape[-1]) for n, a in saved.items()}
    draws = record.repeated_draws(wanted)
    joint = joint_of(record.model, record.data)
    return pointwise(joint, draws, np.random.default_rng(0)).replicates


def _ranked(rows: np.ndarray, observed: np.ndarray, drawn: np.ndarray) -> Check:
    """Randomised quantile residuals (Dunn & Smyth 1996), from ranks among the replicates."""
    below, tied = (drawn < observed).sum(axis=0), (drawn == observed).sum(axis=0)
    score = ndtri(
        (below + np.random.default_rng(0).random(len(rows)) * (tied + 1)) / (len(drawn) + 1)
    )
    expected = drawn.mean(axis=0, dtype=float)
    # Ranks cannot say how far outside all the replicates a measurement lies.
    distance = (observed - expected) / (drawn.std(axis=0) + 1e-30)
    outside = ((below + tied == 0) | (below == len(drawn))) & (np.abs(distance) > np.abs(score))
    score = np.where(outside, np.clip(distance, *ndtri([_EXTREME, 1 - _EXTREME])), score)
    return Check(rows, observed, expected, score, drawn)


@remembered
def measurements(record: Record) -> dict[str, Check]:
    """For each kind of data besides lengths."""
    checks = {}
    for name, rows in record.data.measurements.items():
        observed = in_model_units(rows, record.model)[OBSERVATIONS[name].measured].to_numpy()
        checks[name] = _ranked(np.arange(len(rows)), observed, replicates(record)[name])
    return checks


@remembered
def lengths_at_age(record: Record) -> Check | None:
    """The first length of each fish of known age."""
    fish = record.data.fish
    fitted = fish["source"] == "ages" if by_increments(record.model) else ~fish["fish"].duplicated()
    rows = thinned(np.flatnonzero(placed(record)["known"] & fitted), MOST_CHECKED)
    if not len(rows):
        return None
    return _ranked(rows, lengths(record)[rows], replicates(record)["length"][:, rows])


@remembered
def recaptures(record: Record) -> Check | None:
    """Each length at recapture, given the length before it and any recorded age."""
    pairs = increments(record)
    if pairs.empty:
        return None
    aged = placed(record)["known"].to_numpy()[pairs["first"]].all()
    classes = 1 if aged else LengthOptions.of(record.model).max_age + 1
    rows = thinned(np.arange(len(pairs)), min(MOST_CHECKED, MOST_CELLS // classes))
    first, before, observed = (pairs[n].to_numpy()[rows] for n in ("first", "length1", "length2"))
    mixture = mixtures(record, releases_at(record, first), FORECAST_DRAWS)
    below, expected = mixture.below(observed), mixture.expected
    if share := typical(record).get("outliers"):
        longest = longest_outlier(lengths(record))
        # The first length is evidence of a wrong record too, unless it is taken as given.
        wrong = share / (1 if by_increments(record.model) else longest)
        wrong = wrong / (wrong + (1 - share) * mixture.evidence)
        below += wrong * (observed / longest - below)
        expected += wrong * (longest / 2 - expected)
    drawn = replicates(record)["length"]
    score = ndtri(np.clip(below, _EXTREME, 1 - _EXTREME))
    return Check(rows, observed, expected, score, before + drawn[:, first + 1] - drawn[:, first])


def releases_at(record: Record, rows: np.ndarray) -> pd.DataFrame:
    """These captures, as `predict` would be given them."""
    fish = captures_of(record.data, record.model)
    releases = fish.assign(dt=-fish["elapsed"].diff(-1), age1=placed(record)["age"], cohort=np.nan)
    releases = releases.rename(columns={"time": "time1", "length": "length1"})
    return releases.assign(whole_age=False).iloc[rows]
