"""A dated or yearly table of numbers to covariates."""

import pandas as pd

from bioenergetics_jax.data.covariates import Covariates
from bioenergetics_jax.tables.cells import listed
from bioenergetics_jax.tables.dates import date_role, date_roles, drop_stray_dates, read_dates
from bioenergetics_jax.tables.numbers import read_plain_numbers, required
from bioenergetics_jax.tables.table import Table

MOST_COLUMNS = 100


def read_covariates(table: Table) -> Covariates:
    said = len(table.warnings)
    (dates,) = read_dates(table, "")
    time = required(table, date_role(table), dates, "a date")
    drop_stray_dates(table, time, *date_roles())
    table.require_rows()
    yearly = len(table.roles) == 1 and table.kept(table.text("date")).str.len().max() < 7
    if yearly := bool(yearly and (table.kept(time) % 1 == 0).all()):
        del table.warnings[said:]  # That years alone are put on 1 January, which these are not.

    columns = numeric_columns(table)
    if not columns:
        raise table.error(f"found no column of numbers beside the dates: {listed(table.cells)}.")
    rows = pd.DataFrame(columns)
    table.drop(rows.isna().all(axis=1), "no value")
    rows, time = table.kept(rows), table.kept(time)
    if repeated := time.duplicated().sum():
        table.warn(f"{repeated:,} rows repeat an earlier date or year, and were averaged with it.")
    return Covariates(rows.groupby(time.to_numpy()).mean(), yearly)


def numeric_columns(table: Table) -> dict[str, pd.Series]:
    """Those of its free columns that hold numbers."""
    columns, others = {}, table.free_headers()
    if len(others) > MOST_COLUMNS:
        raise table.error(f"it has over {MOST_COLUMNS} covariates. Keep those that you will use.")
    for header in others:
        values, unreadable = read_plain_numbers(table, header)
        if table.kept(values).count() > table.kept(unreadable).sum():
            table.flag(unreadable, f"{header} is not a number, and is ignored")
            columns[header] = values
        elif table.kept(values).count():
            example = table.example_under(header, table.kept(unreadable))
            table.warn(f"{example}, which is not a number. Many are not, so the column is unused.")
    return columns
