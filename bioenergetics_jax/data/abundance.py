"""Reads a stock's numbers at age, and its mortality by age."""

import os
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from bioenergetics_jax.support.errors import InputError, checked_number
from bioenergetics_jax.tables import roles
from bioenergetics_jax.tables.cells import listed
from bioenergetics_jax.tables.columns import check_rows, numbers_within, show_warnings
from bioenergetics_jax.tables.numbers import read_plain_numbers
from bioenergetics_jax.tables.reading_options import USUAL_OPTIONS
from bioenergetics_jax.tables.sources import Source, open_table
from bioenergetics_jax.tables.table import Table

OLDEST_CLASS, HIGHEST_RATE, MOST_ROWS = 300, 100, 20_000


class Abundance(NamedTuple):
    # By row of the file: `year` (or NaN), `age`, `number`, `cv`, `group` and `population`.
    rows: pd.DataFrame
    name: str


def read_abundance(source: Source, group: str | None, population: str | None = None) -> Abundance:
    """`group` and `population` are the headers that the fit's groups and waters were told by.

    Rows of one age and year are parts of the stock, such as waters, if another column says so.
    """
    table = _opened(source, "abundance")
    if len(table.cells) > MOST_ROWS:
        raise table.error(f"it has over {MOST_ROWS:,} rows. Give a row for each age and year.")
    rows = _keys(table).assign(
        number=numbers_within(table, "number", 0, 1e18),
        cv=numbers_within(table, "cv", 0, 3).fillna(0),
    )
    if not rows["number"].any():
        raise table.error("all its numbers are 0.")
    (groups, one), (waters, other) = (roles.label_cells(table, h) for h in (group, population))
    others = table.cells[table.free_headers()]
    parts = others.loc[
        :, [read_plain_numbers(table, h).unreadable.any() or h in one + other for h in others]
    ]
    part = parts.groupby(list(parts)).ngroup() if parts.shape[1] else 0
    _check_each_age_once(table, rows.assign(part=part))
    if summed := [h for h in parts if h not in one + other and parts[h].nunique() > 1]:
        table.warn(f"the rows of each {listed(summed)} are added together.")
    if unused := others.columns.difference(parts.columns).tolist():
        table.warn(f"these columns are not used: {listed(unused)}.")
    show_warnings(table)
    labels = {"group": groups, "population": waters}
    return Abundance(
        rows.assign(**{n: "" if t is None else t for n, t in labels.items()}), table.name
    )


def total_mortality(given: float | Source, abundance: Abundance) -> np.ndarray:
    """Z a year, for each row of `abundance`."""
    if (rate := _one_rate(given, "mortality")) is not None:
        return np.full(len(abundance.rows), rate)
    table = _opened(given, "mortality")  # type: ignore[arg-type]
    known = _rates(table, "z")
    keys = ["age", *["year"] * ("year" in table.roles)]
    if "year" in keys and abundance.rows["year"].isna().all():
        raise table.error(f"it has years, and {abundance.name} has none.")
    rates = abundance.rows.join(known.set_index(keys)["rate"], on=keys)["rate"]
    for row in rates.index[rates.isna()]:
        wanted = " in ".join(f"{abundance.rows[key][row]:g}" for key in keys)
        raise table.error(
            f"it has no z for age {wanted}, which is in row {row} of {abundance.name}."
        )
    return rates.to_numpy()


def natural_mortality(given: float | Source, from_age: float) -> np.ndarray:
    """M a year, by whole age from 0. The last holds for all older fish."""
    if (rate := _one_rate(given, "natural_mortality")) is not None:
        return np.array([rate])
    table = _opened(given, "natural_mortality")  # type: ignore[arg-type]
    known = _rates(table, "m").sort_values("age")
    if known["age"].min() > from_age:
        raise table.error(f"it starts at age {known['age'].min():g}, and recruits at {from_age:g}.")
    return np.interp(np.arange(known["age"].max() + 1), known["age"], known["rate"])


def _one_rate(given: object, name: str) -> float | None:
    if isinstance(given, str) and not os.path.isfile(given):
        try:
            given = float(given)
        except ValueError:
            return None
    return (
        checked_number(name, given, 0, HIGHEST_RATE, " a year") if isinstance(given, Real) else None
    )


def _opened(source: Source, kind: str) -> Table:
    table = open_table(source, kind, USUAL_OPTIONS)
    roles.assign_roles(table)
    return table


def _keys(table: Table) -> pd.DataFrame:
    header = table.roles["age"]
    table.cells[header] = table.cells[header].str.removesuffix(
        "+"
    )  # A plus group has its first age.
    keys = pd.DataFrame(
        {
            "year": numbers_within(table, "year", 1000, 9999),
            "age": numbers_within(table, "age", 0, OLDEST_CLASS),
        }
    )
    for role, values in keys.items():
        check_rows(table, values % 1 > 0, str(role), "which is not a whole number")
    return keys


def _rates(table: Table, role: str) -> pd.DataFrame:
    rows = _keys(table).assign(rate=numbers_within(table, role, 0, HIGHEST_RATE))
    _check_each_age_once(table, rows.assign(part=0))
    show_warnings(table)
    return rows


def _check_each_age_once(table: Table, rows: pd.DataFrame) -> None:
    check_rows(table, rows.duplicated(["year", "part", "age"]), "age", "for the second time")
    ordered = rows.sort_values("age")
    before = ordered.groupby(["year", "part"], dropna=False)["age"].shift()
    for row in ordered.index[ordered["age"] - before > 1]:
        year = f" in {rows['year'][row]:g}" * ("year" in table.roles)
        raise InputError(
            f"{table.name}, row {row}: age {rows['age'][row]:g} follows age {before[row]:g}{year}, "
            f"so age {before[row] + 1:g} is missing. Give every age a row, if only of 0."
        )
