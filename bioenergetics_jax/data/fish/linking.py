"""Links captures into the histories of single fish, and finds what cannot be one fish.

The frames here have a row per length, in the order of `fish` and then `elapsed`.
"""

import numpy as np
import pandas as pd

from bioenergetics_jax.data.fish.screening import MAD_TO_SD, SIZE_ROLES
from bioenergetics_jax.tables.dates import date_roles
from bioenergetics_jax.tables.table import Table

FEWEST_REPEATS = 20
EVIDENCE = (*SIZE_ROLES, *date_roles(), *date_roles("1"), *date_roles("2"))


def in_order(captures: pd.DataFrame) -> pd.DataFrame:
    """Sorted by fish and time, with `elapsed` counted from each fish's first capture."""
    since = captures["time"] - captures.groupby("fish")["time"].transform("min")
    captures = captures.assign(elapsed=since.fillna(captures["elapsed"]))
    return captures.sort_values(["fish", "elapsed", "row"], kind="stable", ignore_index=True)


def previous(captures: pd.DataFrame, column: str, back: int = 1) -> pd.Series:
    """`column` at the same fish's capture before this one."""
    return captures[column].shift(back).where(captures["fish"] == captures["fish"].shift(back))


def measuring_noise(increments: pd.Series) -> float:
    """The standard deviation of a difference of two lengths, judged by the negative ones."""
    negative = -increments[increments < 0]
    return float(MAD_TO_SD * negative.median()) if len(negative) >= 10 else 0.0


def shrinks(before: pd.Series, after: pd.Series, noise: float) -> pd.Series:
    """Whether length falls by more than measuring error or starvation could explain."""
    # The cap keeps a file that is full of mixed-up tags from excusing them as noise.
    return before - after > np.maximum(0.25 * before, np.clip(6 * noise, 30, 80))


def shared_tags(captures: pd.DataFrame) -> pd.Series:
    """Whether a capture's tag is on several fish in one day, as a batch mark or a "0" would be."""
    sizes = captures.groupby(["fish", "time"])["length"]
    many = (sizes.transform("nunique") > 3) & (
        sizes.transform("max") > 1.2 * sizes.transform("min")
    )
    return many.groupby(captures["fish"]).transform("any")


def merge_same_day(captures: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One capture a day for each fish, and the further ones with their `difference` from it."""
    again = captures["elapsed"] == previous(captures, "elapsed")
    day = captures.groupby((~again).cumsum())
    repeats = captures.assign(difference=captures["length"] - day["length"].transform("first"))
    known = {name: day[name].transform("first") for name in ("weight", "age", "cohort")}
    known["whole_age"] = captures["whole_age"].where(captures["age"].notna()).astype(float)
    known["whole_age"] = known["whole_age"].groupby((~again).cumsum()).transform("first") == 1
    return captures.assign(**known)[~again].reset_index(drop=True), repeats[again]


def repeat_error(differences: np.ndarray) -> float | None:
    """The standard deviation of one measurement, from the differences of same-day pairs."""
    size = np.abs(differences)
    if len(size) < FEWEST_REPEATS or not size.any():
        return None
    # The median alone is too coarse for whole millimetres, so it only screens out tag errors.
    # Where most pairs tie, the measuring board's step (5 mm at the coarsest) sets the scale.
    scale = max(MAD_TO_SD * np.median(size), min(size[size > 0].min(), 5.0))
    return float(np.sqrt(np.mean(size[size <= 3.5 * scale] ** 2) / 2)) or None


def drop_misfits(table: Table, captures: pd.DataFrame, noise: float) -> pd.DataFrame:
    """Sets aside a length that breaks a history in which its two neighbours agree."""
    length = captures["length"]
    before, after = previous(captures, "length"), previous(captures, "length", -1)
    agree = before.notna() & after.notna() & ~shrinks(before, after, noise)
    spike = agree & (shrinks(before, length, noise) | shrinks(length, after, noise))
    # Where either of two could be at fault, blame the one further from its neighbours.
    badness = np.log(length / np.sqrt(before * after)).abs().where(spike, -1)
    spike &= ~(badness.shift(1) >= badness) & ~(badness.shift(-1) > badness)
    reason = "likely typing error: the length does not fit this fish's other captures"
    table.drop(captures.loc[spike, "row"], reason, *EVIDENCE)
    return captures[~spike].reset_index(drop=True)


def flag_leaps(table: Table, captures: pd.DataFrame) -> None:
    before = previous(captures, "length")
    # The added two months keep measuring error over a few days from looking like a high rate.
    years = captures["elapsed"] - previous(captures, "elapsed") + 1 / 6
    rate = (captures["length"] - before) / years
    ratio = captures["length"] / before
    fast = rate > 4 * rate.quantile(0.9, interpolation="lower") if rate.count() >= 10 else False
    leap = fast & (ratio > 1.5) & (captures["length"] - before > 60)
    reason = "grew far faster than the other fish: check the tag and the length"
    table.flag(captures.loc[leap, "row"], reason, *EVIDENCE)


def blank_contradictions(table: Table, captures: pd.DataFrame) -> pd.DataFrame:
    """Blanks the ages and cohorts of a fish where they cannot all be true."""
    fish, age, cohort = captures["fish"], captures["age"], captures["cohort"]

    def spread(values: pd.Series) -> pd.Series:
        return values.groupby(fish).transform("max") - values.groupby(fish).transform("min")

    # Whatever day the birthday is, age less time stays within one year.
    ages_clash = spread(age - captures["elapsed"]) >= 1 - 1e-9
    cohorts_clash = spread(cohort) > 0
    # A fish hatches in its cohort's year, or early in the next if spawning names the cohort.
    hatched = captures["time"] - age - cohort.mask(cohorts_clash).groupby(fish).transform("first")
    early = hatched < np.where(captures["whole_age"], -1e-9, -0.5)
    at_odds = ((early | (hatched >= 2)) & ~ages_clash).groupby(fish).transform("any")
    ignored = "the cohort is" if table.kind == "ages" else "both are"
    for clash, reason in (
        (ages_clash & age.notna(), "this fish's ages do not fit its dates, and are ignored"),
        (cohorts_clash & cohort.notna(), "this fish has several cohorts, which are ignored"),
        (at_odds, f"the age and the cohort disagree, so {ignored} ignored"),
    ):
        table.flag(captures.loc[clash, "row"], reason, "id", "age", "age1", "age2", "cohort")
    if table.kind != "ages":
        ages_clash |= at_odds
    age = age.mask(ages_clash)
    return captures.assign(
        age=age,
        whole_age=captures["whole_age"] & age.notna(),
        cohort=cohort.mask(cohorts_clash | at_odds),
    )
