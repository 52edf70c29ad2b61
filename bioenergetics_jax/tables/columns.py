"""Columns of a small table in which every row counts, so that a bad cell is an error."""

import pandas as pd

from bioenergetics_jax.support.errors import warn
from bioenergetics_jax.tables.account import DROPPED, name_rows
from bioenergetics_jax.tables.headers import dimension_of
from bioenergetics_jax.tables.numbers import read_numbers, read_plain_numbers
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.units import SIZES


def check_rows(table: Table, wrong: pd.Series, role: str, fault: str) -> None:
    if wrong.any():
        raise table.error(f"{table.example(role, wrong)}, {fault}.")


def numbers_within(
    table: Table, role: str, low: float, high: float, needed: bool = True
) -> pd.Series:
    """In mm, g or years, if the role has a unit. Unless `needed`, a blank or no column is NaN."""
    if role not in table.roles:
        return table.blank()
    has_unit = dimension_of(role) in SIZES
    parsed = read_numbers(table, role) if has_unit else read_plain_numbers(table, table.roles[role])
    wrong = ~parsed.values.between(low, high) & (parsed.values.notna() | parsed.unreadable | needed)
    check_rows(table, wrong, role, f"which is not a number from {low:,.4g} to {high:,g}")
    return parsed.values


def show_warnings(table: Table) -> None:
    for reason, rows in table.reasons(DROPPED):
        raise table.error(f"{reason} ({name_rows(rows)}).")
    for message in table.warnings:
        warn(message)
