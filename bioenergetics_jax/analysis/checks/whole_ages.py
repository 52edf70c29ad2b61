"""Compares the curve that users are given with the mean length of each age."""

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.checks import predictive
from bioenergetics_jax.analysis.checks.wording import itemised, listed, rounded
from bioenergetics_jax.analysis.life import (
    lengths,
    median_length,
    placed,
    predicted_from_age,
    whole_years,
)
from bioenergetics_jax.components.populations import populations_of
from bioenergetics_jax.environment.calendar import differs_by_year
from bioenergetics_jax.environment.thermal_regime import has_dated_series
from bioenergetics_jax.fitting.record import Record, remembered
from bioenergetics_jax.observations.lengths.declaration import LengthOptions
from bioenergetics_jax.random_effects.shared_variation import is_shared

FEWEST_LENGTHS = 30
TOLERANCE = 4  # percent of the mean length
WITHIN_CHANCE = 3  # standard errors
OTHER_CLIMATE = 0.2  # °C
_WAYS = "too long at", "too short at"


@remembered
def by_age(record: Record) -> pd.DataFrame:
    """A row for each whole age with enough lengths, from every capture of a fish of known age.

    `gap` and `percent` are by how much the curve of average years, at those fish's exact ages,
    exceeds their mean length. `own` is that percentage for what the model expects of those very
    fish, in their own years, and `error` is its standard error.
    """
    where, fish = placed(record), record.data.fish
    rows = np.flatnonzero(where["known"])
    observed, curve = lengths(record)[rows], median_length(record, where["age"].to_numpy()[rows])
    expected = curve
    if len(rows):
        drawn = predictive.replicates(record)["length"].mean(axis=0, dtype=float)
        expected = np.where(predicted_from_age(record)[rows], drawn[rows], curve)
    age = whole_years(record)
    sums = {"length": observed, "gap": curve - observed, "own": expected - observed, "captures": 1}
    table = pd.DataFrame({"age": age[rows], "fish": fish["fish"].to_numpy()[rows], **sums})
    # One fish's captures are not independent, so the standard error is clustered by fish.
    table["scatter"] = table["own"] - table.groupby("age")["own"].transform("mean")
    each = table.groupby(["age", "fish"]).sum()
    total = each.assign(scatter=each["scatter"] ** 2).groupby("age").sum()
    total = total[total["captures"] >= FEWEST_LENGTHS]
    return pd.DataFrame(
        {
            "label": [f"age {age:g}" for age in total.index],
            "count": total["captures"],
            "gap": total["gap"] / total["captures"],
            "percent": 100 * total["gap"] / total["length"],
            "own": 100 * total["own"] / total["length"],
            "error": 100 * np.sqrt(total["scatter"]) / total["length"],
        }
    )


def sorted_gaps(record: Record) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The ages beyond the tolerance: clear misses, those the model explains, and the doubtful."""
    ages = by_age(record)
    ages = ages[ages["percent"].abs() > TOLERANCE]
    own = ages["own"].abs()
    explained = (own <= np.minimum(TOLERANCE, ages["percent"].abs() / 2)) & bool(_causes(record))
    doubtful = ~explained & (own < WITHIN_CHANCE * ages["error"])
    return ages[~explained & ~doubtful], ages[explained], ages[doubtful]


def _causes(record: Record) -> str:
    """Why the model may expect something else of these fish than of the mean fish."""
    model, options = record.model, LengthOptions.of(record.model)
    dated = record.data.fish["time"].notna().any()
    causes = {
        "the particular years that they lived in": differs_by_year(model, record.data.surroundings)
        and (dated or is_shared(model)),
        "the gear's selectivity": options.selectivity,
        "the tagging limit": options.min_tag_length,
        "ageing error": options.age_error,
        "their waters": populations_of(model),
        "their groups": model.varied,
        "outliers": "outliers" in model.parameters,
    }
    found = [cause for cause, applies in causes.items() if applies]
    return listed(found) if found else ""


def _gaps(record: Record, ages: pd.DataFrame) -> str:
    return f"The curve is {itemised(ages, record.model.length_unit, _WAYS, 'lengths')}."


def misses(record: Record) -> list[str]:
    missed = sorted_gaps(record)[0]
    if missed.empty:
        return []
    said = _gaps(record, missed)
    if causes := _causes(record):
        left = listed(f"{own:+.1f}% at age {age:g}" for age, own in missed["own"].items())
        said += f" Allowing for {causes}, the fit is still out by {left}."
    return [said]


def remarks(record: Record) -> list[str]:
    """On the ages at which the curve is as far off, though the model need not be wrong."""
    _, explained, doubtful = sorted_gaps(record)
    said = []
    if len(explained):
        said.append(
            f"{_gaps(record, explained)} That is explained by {_causes(record)}. Allowing for "
            f"that, the fit is within {rounded(explained['own'].abs().max())}% of those fish."
            + _other_climate(record)
        )
    if len(doubtful):
        causes = f", with {_causes(record)}," * bool(_causes(record))
        said.append(f"{_gaps(record, doubtful)} Chance{causes} could explain that.")
    return said


def _other_climate(record: Record) -> str:
    """An average year is the whole file's, which may reach back to a colder time."""
    series, where = record.data.temperature, placed(record)
    if series is None or not has_dated_series(record.model, series):
        return ""
    years = where["cohort"].quantile(0.05, interpolation="lower"), where["year"].max()
    anomaly = series.daily - series.daily.groupby(series.daily.index.month).transform("mean")
    warmer = anomaly[(anomaly.index.year >= years[0]) & (anomaly.index.year <= years[1])].mean()
    if not abs(warmer) > OTHER_CLIMATE:
        return ""
    return (
        f" Those years were {abs(warmer):.1f} °C {'warmer' if warmer > 0 else 'colder'} than the "
        f"temperature file's average. For answers in their climate, keep only {years[0]:.0f} to "
        f"{years[1]:.0f} in that file."
    )
