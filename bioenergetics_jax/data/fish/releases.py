"""Reads the fish whose growth is to be predicted."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bioenergetics_jax.data.fish import fields
from bioenergetics_jax.support.errors import warn
from bioenergetics_jax.tables import roles
from bioenergetics_jax.tables.account import DROPPED, FLAGGED, name_rows, typed_frame
from bioenergetics_jax.tables.numbers import check_unit_options, length_unit_of
from bioenergetics_jax.tables.reading_options import checked_options
from bioenergetics_jax.tables.sources import Source, open_table

RELEASE_COLUMNS: dict[str, type] = {
    "row": int,
    "id": str,
    "length1": float,
    "time1": float,
    "dt": float,
    "age1": float,
    "whole_age": bool,
    "cohort": float,
    "problem": str,
}


def read_releases(
    source: Source,
    *,
    columns: Mapping[str, str | None] | None = None,
    length_unit: str | None = None,
    default_unit: str = "mm",
    age_unit: str | None = None,
    dt_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | Mapping[str, str] | None = None,
    group: str | None = None,
    population: str | None = None,
) -> tuple[pd.DataFrame, str]:
    """One row for each data row of `source`, in mm and years, and the unit its lengths came in.

    A row that cannot be used is kept, with NaN for its numbers and the reason under `problem`.
    `default_unit` applies if neither the header nor `length_unit` names one. A column headed
    `group` is returned as text under "group", if there is one; and likewise `population`. The other
    options are `read`'s.
    """
    units = {"length": length_unit, "age": age_unit, "dt": dt_unit}
    sheet = sheet.get("tags") if isinstance(sheet, Mapping) else sheet
    columns = {role.removeprefix("tags."): header for role, header in (columns or {}).items()}
    options = checked_options(columns, units, date_order, decimal, encoding, sheet)
    table = open_table(source, "releases", replace(options, default_length_unit=default_unit))
    roles.check_named_columns([table])
    roles.assign_roles(table)

    length = fields.read_length(table, "length1")
    time1, time2, dt = fields.read_liberty(table)
    (age1, whole1), (age2, whole2) = (fields.read_age(table, role) for role in ("age1", "age2"))
    # A whole age goes back by the New Years between the dates; any other, by the time itself.
    by_birthdays = time1.notna() & whole2
    earlier = age2 - (np.floor(time2) - np.floor(time1)).where(by_birthdays, dt)
    table.flag(age1.isna() & (earlier < 0), "age2 is under the time at liberty, and is ignored")
    age = age1.fillna(earlier.where(earlier >= 0))
    cohort = fields.read_cohort(table, time1)
    check_unit_options([table])

    numbers = {"length1": length, "time1": time1, "dt": dt, "age1": age, "cohort": cohort}
    releases = table.kept(pd.DataFrame(numbers)).reindex(table.cells.index)
    account = table.account()
    problems = account[account["action"] == DROPPED].set_index("row")["reason"]
    releases = releases.assign(
        row=releases.index,
        id=fields.read_ids(table),
        whole_age=releases["age1"].notna() & np.where(age1.notna(), whole1, by_birthdays),
        problem=problems.reindex(releases.index, fill_value=""),
    )
    for reason, rows in table.reasons(FLAGGED):
        table.warn(f"{reason} ({name_rows(rows)}).")
    for message in table.warnings:
        warn(message)
    releases = typed_frame(releases, RELEASE_COLUMNS)
    for name, header in (("group", group), ("population", population)):
        if (cells := roles.label_cells(table, header)[0]) is not None:
            releases[name] = cells.to_numpy()
    return releases, length_unit_of([table])
