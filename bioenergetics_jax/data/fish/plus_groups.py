"""Ages that mean "this old or older"."""

import re

import pandas as pd

from bioenergetics_jax.tables.cells import as_code, by_value, folded
from bioenergetics_jax.tables.numbers import plain_number
from bioenergetics_jax.tables.table import Table

REASON = "in a plus group, so its age is only a lower bound"
_AT_LEAST = re.compile(r"(?:>=?|≥|over) ?(\d+)|(\d+) ?(?:(?:or|and|&) (?:older|over|more|up)|plus)")
_YOUNGEST = 3  # "0+" to "2+" are the usual names of young fish, even beside older plain ages.


def in_plus_group(table: Table, role: str) -> pd.Series:
    """By row. Such cells are left as their bare numbers."""
    if role not in table.roles:
        return table.blank().notna()
    text = table.text(role)
    marked = by_value(text, lambda cell: bool(_AT_LEAST.fullmatch(folded(cell))), bool)
    if marked.any():
        text = text.mask(marked, text.str.extract(r"(\d+)")[0])
        table.cells = table.cells.assign(**{table.roles[role]: text})
    # Where younger ages have one too, a plus is for growth since the last annulus.
    plus, age = (
        text.str.endswith("+"),
        by_value(text, lambda c: plain_number(c.rstrip("+ ")), float),
    )
    if plus.any() and age[plus].min() >= max(age[~plus].max(), _YOUNGEST):
        marked |= plus
    if table.claim("plus", table.headed("(age)?plus(gr|group|grp)?(flag)?")):
        marked |= by_value(table.text("plus"), as_code).isin(["+", "1", "y", "yes", "true", "t"])
    return marked
