"""Files in which each row is one measurement of some other kind than length."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bioenergetics_jax.support.registry import Registry
from bioenergetics_jax.tables.dates import date_role, read_dates
from bioenergetics_jax.tables.headers import quantity_of
from bioenergetics_jax.tables.kinds import KINDS, WHEN, Kind
from bioenergetics_jax.tables.numbers import optional, read_numbers, read_plain_numbers, required
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.units import SIZES


class Column(NamedTuple):
    """A column of numbers. Its name decides how it is read.

    `length`, `weight`, `age`, `dt` and `temperature`, also with 1 or 2 after them, are found
    under their usual synonyms and converted to mm, g, years and °C. `date` becomes a decimal year.
    """

    meaning: str
    lower: float = -np.inf  # A row at or below it is set aside.
    upper: float = np.inf
    required: bool = True  # If not, it is NaN wherever the file lacks it.
    synonyms: str = ""  # A regular expression for other headers, in lower case and run together.


class Reader(NamedTuple):
    """For a kind whose rows are not simply its columns, read one by one."""

    roles: Kind
    read: Callable[[Table], pd.DataFrame]  # The `columns`, indexed by the rows of the file.
    recognise: Callable[[Table], None] = lambda table: None  # As `assign_roles` takes it.


@dataclass(frozen=True, kw_only=True, eq=False)
class MeasurementFile:
    description: str  # For the help of its flag.
    columns: Mapping[str, Column]
    # For what numbers identify only weakly, such as a unit. It may drop rows through the table.
    finish: Callable[[Table, pd.DataFrame], pd.DataFrame] = lambda table, rows: rows
    reader: Reader | None = None
    recognise: Callable[[Table], None] = lambda table: None  # As `assign_roles` takes it.
    prepare: Callable[[Table], None] = lambda table: None  # Once the columns have their roles.


MEASUREMENT_FILES: Registry = Registry("kind of data", "OBSERVATION", "observations.kinds")


def declare_kinds() -> None:
    """Tells `tables` of the columns of every kind."""
    for name, file in MEASUREMENT_FILES.items():
        if file.reader:
            KINDS[name] = file.reader.roles
            continue
        columns = file.columns
        roles = tuple(dict.fromkeys([*columns, *(WHEN if "date" in columns else ())]))
        needs = tuple(
            ("date", "year") if r == "date" else (r,) for r, c in columns.items() if c.required
        )
        KINDS[name] = Kind(roles, needs, {r: c.synonyms for r, c in columns.items() if c.synonyms})


def read_measurements(table: Table) -> pd.DataFrame:
    """The usable rows, with their `row` in the file."""
    file, found = MEASUREMENT_FILES[table.kind], {}
    if file.reader:
        rows = file.reader.read(table)
        table.require_rows()
        return rows.astype(float).rename_axis("row").reset_index()
    file.prepare(table)
    for role, column in file.columns.items():
        noun, named = "a number", role
        if role == "date":
            (parsed,), noun, named = read_dates(table, ""), "a date", date_role(table, "")
        elif quantity_of(role) in SIZES or role not in table.roles:
            parsed = read_numbers(table, role)
        else:
            parsed = read_plain_numbers(table, table.roles[role])
        found[role] = (required if column.required else optional)(table, named, parsed, noun)
        low, high = found[role] <= column.lower, found[role] > column.upper
        table.drop(low, f"{role} is not above {column.lower:g}", role)
        table.drop(high, f"{role} is above {column.upper:g}", role)
        found[role] = found[role].mask(low | high)  # `finish` computes with every row.
    rows = file.finish(table, pd.DataFrame(found))
    table.require_rows()
    return table.kept(rows).rename_axis("row").reset_index()
