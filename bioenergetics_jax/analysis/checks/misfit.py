"""Finds where the fitted curve misses the data, and says so in words."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bioenergetics_jax.analysis.checks import predictive
from bioenergetics_jax.analysis.exposure import increments
from bioenergetics_jax.analysis.food.consumption import season_of
from bioenergetics_jax.analysis.life import placed
from bioenergetics_jax.fitting.record import INTERVAL, Record, remembered

# A group of fish is missed if its mean score is both large and beyond chance. With thousands of
# fish, chance alone would flag differences too small to matter.
LARGE = 0.5  # standard deviations
BEYOND_CHANCE = 3.5  # standard errors
LOWEST_COVERAGE = 0.8  # of the 90% intervals
EDGES = (0, 0.03, 0.2, 0.4, 0.6, 0.8, 0.97, 1)  # Curves most often fail at their ends.


def coverage(check: predictive.Check) -> float:
    """The share of measurements inside their 90% predictive intervals."""
    return float(np.mean(np.abs(check.score) <= ndtri(INTERVAL[1])))


def bands(values: np.ndarray) -> np.ndarray:
    """The band, counted from 0, that each value falls in."""
    return np.searchsorted(np.unique(np.quantile(values, EDGES))[:-1], values, "right") - 1


@remembered
def misses(record: Record) -> list[str]:
    """A sentence for the worst miss of each kind. Empty if the curve follows the data."""
    unit, found = record.model.length_unit, []
    if check := predictive.lengths_at_age(record):
        ages = placed(record)["age"].to_numpy()[check.rows]
        found.append(_worst(check, _ranges(ages, "Fish aged {} years"), "are", unit))
        found.append(_too_narrow(check, "lengths at age"))
    if check := predictive.recaptures(record):
        pairs = increments(record).iloc[check.rows]
        sizes = _ranges(pairs["length1"].to_numpy(), "Fish released at {} " + unit)
        found.append(_worst(check, sizes, "come back", unit))
        middle = (pairs["time"] + pairs["dt"] / 2).where(pairs["dt"] < 0.75)
        seasons = pd.Series(season_of(middle.fillna(0).to_numpy()), middle.index)
        labels = ("Fish at liberty around " + seasons).where(middle.notna())
        found.append(_worst(check, labels.to_numpy(), "come back", unit))
        found.append(_too_narrow(check, "lengths at recapture"))
    for name, other in predictive.measurements(record).items():
        labels = np.full(len(other.rows), f"The {name} measurements")
        found += [
            _worst(other, labels, "are", "", "higher lower"),
            _too_narrow(other, f"{name} measurements"),
        ]
    return [sentence for sentence in found if sentence]


def _ranges(values: np.ndarray, template: str) -> np.ndarray:
    def label(band: pd.Series) -> str:
        ends = (
            np.format_float_positional(end, 3, fractional=False, trim="-")
            for end in (band.min(), band.max())
        )
        return template.format(" to ".join(dict.fromkeys(ends)))

    band = bands(values)
    return pd.Series(band).map(pd.Series(values).groupby(band).apply(label)).to_numpy()


def _worst(
    check: predictive.Check, labels: np.ndarray, verb: str, unit: str, ways: str = "longer shorter"
) -> str:
    table = pd.DataFrame({"score": check.score, "gap": check.observed - check.expected})
    groups = table.groupby(labels).agg(
        score=("score", "mean"), gap=("gap", "mean"), n=("gap", "size")
    )
    size = groups["score"].abs()
    missed = size[(size > LARGE) & (size * np.sqrt(groups["n"]) > BEYOND_CHANCE)]
    if missed.empty:
        return ""
    score, gap, count = groups.loc[missed.idxmax()]
    return (
        f"{missed.idxmax()} {verb} {float(f'{abs(gap):.2g}'):g} {unit + ' ' * bool(unit)}"
        f"{ways.split()[int(gap < 0)]} than the model expects ({count:,.0f} fish, "
        f"{abs(score):.1f} standard deviations)."
    )


def _too_narrow(check: predictive.Check, what: str) -> str:
    covered, chance = coverage(check), BEYOND_CHANCE * np.sqrt(0.09 / len(check.score))
    if covered >= min(LOWEST_COVERAGE, 0.9 - chance):
        return ""
    return f"Only {covered:.0%} of the {what} fall within the model's 90% prediction interval."
