"""Judges by their values which of a file's columns holds the date of capture."""

import re

import numpy as np
import pandas as pd

from bioenergetics_jax.tables import date_text
from bioenergetics_jax.tables.cells import by_value, is_missing, listed, quoted
from bioenergetics_jax.tables.headers import LOOSE, fit_of, key_of
from bioenergetics_jax.tables.numbers import whole_number
from bioenergetics_jax.tables.table import Table

SAMPLE = 300  # rows, spread over the file
MOST = 0.8  # of a column's values
_BEFORE_CAPTURE = re.compile("birth|born|dob|hatch|spawn|tag|mark|release|stock|deploy|(?<!off)set")
_AFTER_CAPTURE = re.compile(
    "process|calcul|aged|ag(e)?ing|dateread|readdate|analy|enter|entry|upload|export|edit|modif|creat"
)
_NO_DATE = re.compile("(id|no|nr|num|number|code|key)$")


def choose_capture_date(table: Table) -> None:
    """A fish is caught before it is processed, so the earliest of its dates is the one."""
    if not table.is_open("date") or any(table.is_named(part) for part in ("year", "month", "day")):
        return
    rows = table.cells.iloc[:: -(-len(table.cells) // SAMPLE)]
    free = [
        h
        for h in table.free_headers()
        if not (_BEFORE_CAPTURE.search(key_of(h)) or _NO_DATE.search(key_of(h)))
    ]
    dates = {
        h: found for h in free if (found := _dates(rows[h], bool(fit_of(h, "date")))) is not None
    }
    years = [
        by_value(rows[h], whole_number, float)
        for h in free
        if fit_of(h, "year") > LOOSE and not fit_of(h, "cohort") and h not in dates
    ]
    year = next((each for each in years if each.median() > date_text.FIRST_YEAR), None)
    headed = max(free, key=lambda h: fit_of(h, "date"), default="")
    plain = fit_of(headed, "date") > LOOSE

    def is_late(header: str) -> bool:
        own = dates[header]
        after_the_year = year is not None and (own // 1 > year + plain).mean() > 0.5
        after_another = not plain and any((own > other).mean() > MOST for other in dates.values())
        return after_the_year or after_another or bool(_AFTER_CAPTURE.search(key_of(header)))

    late = [header for header in dates if is_late(header)]
    if plain:
        if headed in late and year is not None:
            table.warn(
                f"{quoted(headed)} was taken as the date of capture, but is years after the column "
                "of years. To use that one, add --column date=."
            )
        return
    left = [header for header in dates if header not in late]
    if year is not None and any(fit_of(h, "month") for h in free):
        left = [header for header in left if fit_of(header, "date")]
    table.passed_over |= set(late)
    for header in late:
        say = table.note if left or year is not None else table.warn
        say(
            f"{quoted(header)} looks later than the capture, and is not used. To use it, "
            f"add --column {quoted('date=' + header)}."
        )
    if left and not any(fit_of(h, "date") for h in free if h not in late):
        if len(left) == 1:
            table.claim("date", left)
            table.warn(
                f"{quoted(left[0])} holds dates, and was taken as the date of capture. If it is "
                "not, add --column date=."
            )
        else:
            table.warn(f"{listed(left)} hold dates, and are not used. Add --column date=HEADER.")


def _dates(column: pd.Series, headed: bool) -> pd.Series | None:
    """Roughly, in years; or None unless most are dates. Bare digits need a header that says so."""

    def earliest(cell: str) -> float:
        if not headed and not re.search(r"\d[-/. ]\w+[-/. ,]+\d|[a-zA-Z]{3}\W+\d+\W+\d", cell):
            return np.nan
        found = next(filter(None, date_text.meanings(date_text.without_time(cell))), None)
        return found.year + (found.timetuple().tm_yday - 1) / 366 if found else np.nan

    given = ~by_value(column, is_missing, bool)
    found = by_value(column, earliest, float)
    return found if given.any() and found.count() >= MOST * given.sum() else None
