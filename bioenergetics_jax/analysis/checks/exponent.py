"""Three tests of whether d differs from 2/3 (van Poorten & Walters 2016, CJFAS).

The first two use the data alone, with intervals from resampling the fish.
"""

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.exposure import increments
from bioenergetics_jax.analysis.life import lengths, placed, typical
from bioenergetics_jax.fitting.record import Record, remembered
from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.support.intervals import interval

RESAMPLES = 200
FEWEST_FISH, FEWEST_AGES = 20, 5
MOST_FISH = 10_000
_RATES = np.geomspace(0.02, 30, 150)  # K, times the oldest age


def can_test(record: Record) -> bool:
    return record.model.growth == "generalised" and "d" in record.groups["posterior"]


@remembered
def exponent_tests(record: Record) -> pd.DataFrame:
    """A row for each test that the data allow. `expected` is its value if d is 2/3."""
    if not can_test(record):
        raise InputError("These tests need a fit of the model `generalised`, with d estimated.")
    rng, known = np.random.default_rng(0), placed(record)["age"]
    aged = (known.notna() & ~record.data.fish["fish"].duplicated()).to_numpy()
    chosen = rng.permutation(np.flatnonzero(aged))[:MOST_FISH]
    age, length = known.to_numpy()[chosen], lengths(record)[chosen]
    enough = len(age) >= FEWEST_FISH and len(np.unique(age.round())) >= FEWEST_AGES
    pairs = increments(record).query("long_enough")

    rows = []
    if len(pairs) >= FEWEST_FISH:
        pairs = pairs.iloc[rng.permutation(len(pairs))[:MOST_FISH]]
        middle, weights = (pairs["length1"] + pairs["length2"]) / 2, pairs["dt"].to_numpy() ** 2
        counts = _resampled(len(pairs), rng)
        bends = [_doming(middle.to_numpy(), pairs["rate"].to_numpy(), c * weights) for c in counts]
        rows.append(_row("dome in growth rate against length, of tagged fish", bends, 0.0))
    if enough:
        counts = _resampled(len(age), rng)
        bends = [_doming_by_age(age, length, count) for count in counts]
        rows.append(_row("dome in growth rate against length, between ages", bends, 0.0))
        t0, anchored = _ordinary_t0(age, length, counts, typical(record)["L0"])
        rows.append(_row("t0 of the ordinary curve", t0, anchored))
    d = record.groups["posterior"]["d"].to_numpy().ravel()
    rows.append(_row("estimate of d", d, 1 - 1 / typical(record)["b"]))
    return pd.DataFrame(rows)


def _resampled(fish: int, rng: np.random.Generator) -> np.ndarray:
    """Weights of the Bayesian bootstrap, which never leaves an age without fish."""
    return rng.exponential(size=(RESAMPLES, fish))


def _doming(length: np.ndarray, rate: np.ndarray, weights: np.ndarray) -> float:
    """How far a parabola rises above its chord, as a share of the mean growth rate."""
    across = 2 * (length - length.min()) / np.ptp(length) - 1
    bend = np.polynomial.polynomial.polyfit(across, rate, 2, w=np.sqrt(weights))[2]
    return -bend / abs(np.average(rate, weights=weights))


def _doming_by_age(age: np.ndarray, length: np.ndarray, counts: np.ndarray) -> float:
    classes = np.unique(age.round(), return_inverse=True)[1]
    fish = np.bincount(classes, counts)
    age, length = (np.bincount(classes, counts * values) / fish for values in (age, length))
    variance = length**2 / np.bincount(classes)
    weights = np.diff(age) ** 2 / (variance[1:] + variance[:-1])
    return _doming((length[1:] + length[:-1]) / 2, np.diff(length) / np.diff(age), weights)


def _ordinary_t0(
    age: np.ndarray, length: np.ndarray, counts: np.ndarray, hatchling: float
) -> tuple[np.ndarray, float]:
    """By least squares, for each resample; and the t0 that would start the curve at hatching."""
    rates = _RATES / age.max()
    x = np.exp(-np.outer(age, rates))  # For a given K, length is linear in this.
    weights = counts / counts.sum(axis=1, keepdims=True)
    mean_x, mean_length = weights @ x, weights @ length[:, None]
    covariance = weights @ (x * length[:, None]) - mean_x * mean_length
    slope = covariance / (weights @ x**2 - mean_x**2)
    best = np.arange(len(counts)), (slope * covariance).argmax(axis=1)
    Linf, K = (mean_length - slope * mean_x)[best], rates[best[1]]
    with np.errstate(invalid="ignore"):
        return np.log(-slope[best] / Linf) / K, float(np.median(np.log1p(-hatchling / Linf) / K))


def _row(test: str, draws: np.ndarray | list[float], expected: float) -> dict[str, object]:
    """Each statistic rises with d."""
    lower, upper = np.quantile(draws, interval()) if len(draws) > 1 else (np.nan, np.nan)
    side = "above" if lower > expected else "below" if upper < expected else ""
    return {
        "test": test,
        "estimate": np.median(draws),
        "lower": lower,
        "upper": upper,
        "expected": expected,
        "suggests": f"d {side} 2/3" if side else "no clear departure",
    }
