"""The fish to grow, each with its size, its days and its target: from options, or from a table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.energetics.diet import YEAR
from bioenergetics_jax.energetics.forecast.targets import TARGETS
from bioenergetics_jax.energetics.schedule import checked_date
from bioenergetics_jax.energetics.weighings import checked_length_weight
from bioenergetics_jax.support.errors import InputError, checked_number
from bioenergetics_jax.tables import roles
from bioenergetics_jax.tables.columns import check_rows, numbers_within, show_warnings
from bioenergetics_jax.tables.dates import date_role, read_dates
from bioenergetics_jax.tables.limits import MAX_LENGTH
from bioenergetics_jax.tables.reading_options import Options
from bioenergetics_jax.tables.sources import Source, open_table
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.units import SIZES
from bioenergetics_jax.tables.years import DAYS_PER_YEAR, calendar_date

MOST_DAYS = 100 * YEAR
AS_THE_STOCK = "stock"  # The target of a fish that has none.
# Each number's role in a table, and its bounds.
NUMBERS = {
    "weight": ("weight1", 1e-6, 1e8),
    "length": ("length1", 1e-3, MAX_LENGTH),
    "days": ("dt", 1, MOST_DAYS),
    "number": ("number", 0, 1e15),
    **{name: (name, 0, most) for name, (_, most) in TARGETS.items()},
    "final_weight": ("weight2", 1e-6, TARGETS["final_weight"][1]),
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def read_runs(
    fish: Source | None, given: Mapping[str, Any], options: Options, has_stock: bool
) -> pd.DataFrame:
    """A row for each fish: `weight` (g) or `length` (mm), `start`, `days`, `target`, its `amount`,
    and `number`. From a table, also its `id`, and `where` it stands.

    `given` may have the `start` and any of `NUMBERS`. They fill what a table leaves blank.
    """
    stated = {
        name: np.nan if name not in given else checked_number(flag(name), given[name], low, high)
        for name, (_, low, high) in NUMBERS.items()
    }
    stated["length"] *= SIZES["length"][options.units.get("length", options.default_length_unit)]
    runs = pd.DataFrame({**stated, "start": pd.NaT, "where": ""}, [0])
    if fish is not None:
        runs = _from_table(open_table(fish, "runs", options))
        for together in (["weight", "length"], list(TARGETS), ["days"], ["number"]):
            runs.loc[runs[together].isna().all(axis=1), together] = [stated[n] for n in together]
    if "start" in given:
        runs["start"] = runs["start"].fillna(pd.Timestamp(checked_date("--start", given["start"])))

    targets, choices = runs[list(TARGETS)], ", ".join(map(flag, TARGETS))
    faults = {
        "Give the fish's --weight in g, or its --length.": runs["weight"]
        .fillna(runs["length"])
        .isna(),
        "Give the --days to grow for, as a whole number.": ~(runs["days"] % 1 == 0),
        f"Give just one target: {choices}.": targets.count(axis=1) > 1,
        f"Give a target ({choices}), or a fit.": (targets.count(axis=1) == 0) & (not has_stock),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(runs["where"][rows].iloc[0] + fault)
    target = targets.notna().idxmax(axis=1).where(targets.count(axis=1) > 0, AS_THE_STOCK)
    runs = runs.drop(columns=list(TARGETS)).assign(target=target, amount=targets.sum(axis=1))
    return runs.reset_index(drop=True)


def with_weights(runs: pd.DataFrame, length_weight: Sequence[float] | None) -> pd.DataFrame:
    """With a weight from the length, for each fish that has none."""
    if runs["weight"].notna().all():
        return runs
    if length_weight is None:
        raise InputError("To start from a length, give --length-weight A,B, or a fit.")
    a, b = checked_length_weight(length_weight)
    return runs.fillna({"weight": a * runs["length"] ** b})


def _from_table(table: Table) -> pd.DataFrame:
    roles.check_named_columns([table])
    roles.assign_roles(table, lambda table: table.claim("date1", table.headed("start")))  # type: ignore[arg-type]
    runs = pd.DataFrame(
        {
            n: numbers_within(table, *each, needed=False)
            for n, each in NUMBERS.items()
            if n != "days"
        }
    )
    dates = read_dates(table, "1", "2")
    for stage, parsed in zip("12", dates, strict=True):
        check_rows(table, parsed.unreadable, date_role(table, stage), "which is not a date")
    start, end = (pd.Series(calendar_date(d.values).astype("M8[s]"), runs.index) for d in dates)
    days = (end - start) / pd.Timedelta(days=1)
    check_rows(
        table, days.notna() & ~days.between(1, MOST_DAYS), "date2", "which is no later, or too late"
    )
    years = numbers_within(
        table, "dt", 0.5 / DAYS_PER_YEAR, MOST_DAYS / DAYS_PER_YEAR, needed=False
    )
    if unused := table.free_headers():
        table.warn(f"these columns are not used: {', '.join(unused[:20])}.")
    show_warnings(table)
    return runs.assign(
        id=table.text("id") if "id" in table.roles else np.arange(1, len(runs) + 1),
        start=start,
        days=days.fillna((years * DAYS_PER_YEAR).round()),
        where=[f"{table.name}, row {row}: " for row in runs.index],
    )
