"""Posterior predictive checks by age, size, season, year and cohort, and their misses in words."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bioenergetics_jax.analysis.checks import predictive, whole_ages
from bioenergetics_jax.analysis.checks.wording import itemised, rounded
from bioenergetics_jax.analysis.exposure import increments
from bioenergetics_jax.analysis.food.consumption import SEASONS, season_of
from bioenergetics_jax.analysis.life import placed, whole_years
from bioenergetics_jax.components.populations import populations_of, water_numbers
from bioenergetics_jax.fitting.record import INTERVAL, Record, remembered
from bioenergetics_jax.tables.account import count

# A group of fish is missed if its mean residual is both large and beyond chance. With thousands of
# fish, chance alone would flag differences too small to matter.
LARGE = 0.5  # standard deviations; or `whole_ages.TOLERANCE`, in percent
BEYOND_CHANCE = 3.5  # standard errors
LOWEST_COVERAGE = 0.8  # of the 90% intervals
EDGES = (0, 0.03, 0.2, 0.4, 0.6, 0.8, 0.97, 1)  # Curves most often fail at their ends.
MOST_NAMED = 5  # misses of one kind
LONGEST_SEASON = 0.75  # years at liberty; growth over more belongs to no season
AT_AGE, AT_RECAPTURE = "lengths at age", "lengths at recapture"
_SUBJECTS = {AT_AGE: "Fish of known age are", AT_RECAPTURE: "Fish measured again are"}
_WAYS = "longer", "shorter"
_PLACES = {
    (AT_AGE, "age range"): "at",
    (AT_AGE, "season"): "when caught in",
    (AT_AGE, "year"): "when caught in",
    (AT_AGE, "cohort"): "if hatched in",
    (AT_AGE, "water"): "in",
    (AT_RECAPTURE, "water"): "in",
    (AT_RECAPTURE, "age"): "after release at age",
    (AT_RECAPTURE, "size range"): "after release at",
    (AT_RECAPTURE, "season"): "after growing in",
    (AT_RECAPTURE, "year"): "after growing in",
    (AT_RECAPTURE, "cohort"): "if hatched in",
}


class Grouping(NamedTuple):
    """A way to sort a check's measurements into groups."""

    keys: np.ndarray  # A number for each measurement; NaN if it is in no group.
    labels: list[str] | None = None  # By key; without them a key is its own label.


def coverage(check: predictive.Check) -> float:
    """The share of measurements inside their 90% predictive intervals."""
    return float(np.mean(np.abs(check.score) <= ndtri(INTERVAL[1])))


def bands(values: np.ndarray) -> np.ndarray:
    """The band, counted from 0, that each value falls in."""
    return np.searchsorted(np.unique(np.quantile(values, EDGES))[:-1], values, "right") - 1


def length_checks(record: Record) -> dict[str, predictive.Check]:
    checks = {
        AT_AGE: predictive.lengths_at_age(record),
        AT_RECAPTURE: predictive.recaptures(record),
    }
    return {name: check for name, check in checks.items() if check}


@remembered
def residuals(record: Record) -> dict[tuple[str, str], pd.DataFrame]:
    """`_means` for each check and each way of grouping it, as in [AT_AGE, "year"]."""
    tables: dict[tuple[str, str], pd.DataFrame] = {}
    where = placed(record)
    for name, check in length_checks(record).items():
        if name == AT_AGE:
            rows = check.rows
            time = season = record.data.fish["time"].to_numpy()[rows]
            ways = {"age range": ranges(where["age"].to_numpy()[rows], "years old")}
        else:
            pairs, unit = increments(record).iloc[check.rows], record.model.length_unit
            rows, time = pairs["first"].to_numpy(), (pairs["time"] + pairs["dt"] / 2).to_numpy()
            season = np.where(pairs["dt"] < LONGEST_SEASON, time, np.nan)
            ways = {
                "age": Grouping(whole_years(record)[rows]),
                "size range": ranges(pairs["length1"].to_numpy(), unit),
            }
        seasons = pd.Index(SEASONS).get_indexer(season_of(np.nan_to_num(season)))
        ways |= {
            "season": Grouping(np.where(np.isnan(season), np.nan, seasons), list(SEASONS)),
            "year": Grouping(np.floor(time + 1e-9)),
            "cohort": Grouping(where["cohort"].to_numpy()[rows]),
        }
        if labels := populations_of(record.model):
            ways["water"] = Grouping(water_numbers(record.data, record.model)[rows], labels)
        fish = record.data.fish["fish"].to_numpy()[rows]
        tables |= {(name, by): _means(check, way, fish) for by, way in ways.items()}
    return {key: table for key, table in tables.items() if len(table)}


def ranges(values: np.ndarray, unit: str) -> Grouping:
    _, band = np.unique(bands(values), return_inverse=True)
    ends = pd.Series(values).groupby(band).agg(["min", "max"]).to_numpy()
    names = [" to ".join(dict.fromkeys(rounded(end, 3) for end in pair)) for pair in ends]
    return Grouping(band, [f"{name} {unit}" for name in names])


def _means(check: predictive.Check, way: Grouping, fish: np.ndarray) -> pd.DataFrame:
    """A row for each group. `gap` is observed less expected, and `percent` is of the observed."""
    gap = check.observed - check.expected
    table = pd.DataFrame({"score": check.score, "gap": gap, "size": check.observed, "fish": fish})
    groups = table.groupby(way.keys)
    means, rows = groups[["score", "gap", "size"]].mean(), groups.size()
    percent, score = 100 * means["gap"] / means["size"].abs(), means["score"].abs()
    large = (score > LARGE) | (percent.abs() > whole_ages.TOLERANCE)
    return means.assign(
        label=[way.labels[int(key)] if way.labels else f"{key:g}" for key in means.index],
        count=groups["fish"].nunique(),
        percent=percent,
        error=100 * groups["gap"].sem() / means["size"].abs(),
        missed=large & (score * np.sqrt(rows) > BEYOND_CHANCE),
    )


@remembered
def misses(record: Record) -> list[str]:
    """A sentence for each check and grouping that has any. Empty if the model follows the data."""
    found = []
    for (name, by), groups in residuals(record).items():
        missed = groups[groups["missed"]]
        # One group is all the fish again, and ranges of ages would repeat the whole ages.
        if len(groups) == 1 and by in ("season", "year", "cohort"):
            continue
        if missed.empty or (by == "age range" and whole_ages.misses(record)):
            continue
        worst = missed.loc[missed["score"].abs().nlargest(MOST_NAMED).index].sort_index()
        more = len(missed) - len(worst)
        rest = f" It misses {count(more, f'more {by}')} by less." * bool(more)
        longer, shorter = (f"{way} than the model expects {_PLACES[name, by]}" for way in _WAYS)
        named = itemised(worst, record.model.length_unit, (longer, shorter))
        found.append(f"{_SUBJECTS[name]} {named}.{rest}")
    found += [_too_narrow(check, name) for name, check in length_checks(record).items()]
    for name, other in predictive.measurements(record).items():
        whole = _means(other, Grouping(np.zeros(len(other.rows)), [""]), other.rows)
        if whole["missed"].any():
            ways = "higher than the model expects", "lower than the model expects"
            found.append(f"The {name} measurements are {itemised(whole, '', ways, 'rows')}.")
        found.append(_too_narrow(other, f"{name} measurements"))
    return [sentence for sentence in found if sentence]


def _too_narrow(check: predictive.Check, what: str) -> str:
    covered, chance = coverage(check), BEYOND_CHANCE * np.sqrt(0.09 / len(check.score))
    if covered >= min(LOWEST_COVERAGE, 0.9 - chance):
        return ""
    return f"Only {covered:.0%} of the {what} fall within the model's 90% prediction interval."
