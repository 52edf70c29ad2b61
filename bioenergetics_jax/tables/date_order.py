"""Decides whether 03/04/05 has its day, month or year first, from all the dates in a file."""

import re
from collections.abc import Sequence

import numpy as np

from bioenergetics_jax.tables.cells import quoted
from bioenergetics_jax.tables.date_text import ORDERS, without_time
from bioenergetics_jax.tables.table import Table

_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_YEAR_FIRST = ORDERS.index("ymd")
_YEAR_LEADING = re.compile(r"([12]\d{3})[-/. ](\d\d?)[-/. ](\d\d?)", re.ASCII)


def choose_order(
    table: Table, headers: str, days: np.ndarray, cells: Sequence[str], rows: np.ndarray
) -> int:
    """The index in `ORDERS`, given what `days` (cells, orders) each order would make of `cells`."""
    valid = ~np.isnat(days)
    numbers = days.astype(np.int64)
    telling = np.flatnonzero((numbers != numbers[:, :1]).any(axis=1))
    if not len(telling):
        return 0
    share = valid[telling].mean(axis=0)

    def example(position: int) -> str:
        return f"{quoted(cells[position])} in row {rows[position]}"

    def decided(order: int, why: str) -> int:
        table.note(f"Dates were read {_WORDS[ORDERS[order]]}, {why}.")
        return order

    if (stated := table.options.date_order or _order_in_header(headers)) in ORDERS:
        order = ORDERS.index(str(stated))
        if share[order] > 0.8 or share.max() < 1:
            return decided(order, "as stated")
        table.warn(
            f"many dates cannot be {_WORDS[str(stated)]}, so their order was worked out instead."
        )

    best = int(share.argmax())
    for other in range(len(ORDERS)):
        only_other, only_best = valid[:, other] & ~valid[:, best], valid[:, best] & ~valid[:, other]
        # A rare exception is a typing error, and is set aside later as not being a date.
        rival = _YEAR_FIRST not in (other, best)
        if rival and only_other.sum() > 0.05 * only_best.sum():
            raise table.error(
                f"the dates mix two orders: {example(int(only_best.argmax()))} is "
                f"{_WORDS[ORDERS[best]]}, but {example(int(only_other.argmax()))} is "
                f"{_WORDS[ORDERS[other]]}. Mend them, or name the right one with --date-order."
            )
    # Two-digit years fit year first too easily for a few typing errors to decide in its favour.
    slack = 0.34 if best == _YEAR_FIRST else 0.0
    left = [order for order in range(len(ORDERS)) if share[order] >= share[best] - slack]
    left = [order for order in left if order == _YEAR_FIRST or share[order] == share[:2].max()]
    if np.array_equal(numbers[:, 0], numbers[:, 1]) and 0 in left:  # As with month names.
        left.remove(1)
    if len(left) == 1:
        return decided(left[0], "the only order that fits them")

    complete = numbers[valid[:, left].all(axis=1)]
    if table.is_series and (run := _order_of_run(table, complete, left)) is not None:
        return decided(run, "in which order the readings follow on")
    if len(left) == 2 and _YEAR_FIRST in left and len(complete):
        # Days taken for years would scatter a study over decades.
        spans = np.ptp(complete, axis=0)
        if re.search("[a-z]{3}", without_time(cells[telling[0]])):
            return decided(left[0], "as is usual with month names")
        if spans[left[0]] < spans[_YEAR_FIRST]:
            return decided(left[0], "as year first would scatter them more widely")
    shown = next(
        (i for i in telling if valid[i, left].all() and len(set(numbers[i, left])) > 1), telling[0]
    )
    choices = " or ".join(f"--date-order {ORDERS[i]} (for {days[shown, i]})" for i in left)
    raise table.error(
        f"no date shows the order of day, month and year in the likes of {example(int(shown))}. "
        f"Use {choices}."
    )


def _order_in_header(headers: str) -> str | None:
    """As in "Date (dd/mm/yyyy)"."""
    match = re.search(r"\b([dmy])\1*\W([dmy])\2*\W([dmy])\3*\b|(dd|mm|yy)+yy", headers.lower())
    letters = "".join(dict.fromkeys(re.findall("[dmy]", match[0]))) if match else ""
    return letters if letters in (*ORDERS, "ydm") else None


def with_month_before_day(
    table: Table, headers: str, texts: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """Rewrites dates that run year, day, month. `rows` counts the cells with each of `texts`."""
    stated = table.options.date_order or _order_in_header(headers)
    parts = [_YEAR_LEADING.fullmatch(text) for text in texts]
    middle, last = np.array([(int(m[2]), int(m[3])) if m else (0, 0) for m in parts]).T
    only_ydm, only_ymd = (middle > 12) & (middle <= 31) & (last <= 12), (last > 12) & (middle <= 12)
    if stated != "ydm":
        # A few such dates are typing errors.
        common = rows[only_ydm].sum() >= max(3, 0.1 * rows[middle > 0].sum())
        if stated == "ymd" or not common:
            return texts
        if only_ydm.sum() < 2 or rows[only_ymd].sum() > 0.05 * rows[only_ydm].sum():
            raise table.error(
                f"{quoted(texts[only_ydm][0])} can only be year, day, month, but the other dates "
                "do not bear that out. Mend them, or use --date-order ymd or --date-order ydm."
            )
    table.note("Dates were read as year, day, month.")
    swapped = [f"{m[1]}-{m[3]}-{m[2]}" if m else t for m, t in zip(parts, texts, strict=True)]
    return np.array(swapped, dtype=object)


def _order_of_run(table: Table, days: np.ndarray, orders: list[int]) -> int | None:
    """The order under which a logger's readings step evenly through the calendar."""
    steps = {order: np.abs(np.diff(days[:, order])) for order in orders}
    steps = {order: step[step > 0] for order, step in steps.items()}
    if not all(len(step) for step in steps.values()):
        return None
    daily = [order for order, step in steps.items() if (step == 1).mean() >= 0.6]
    monthly = [order for order, step in steps.items() if ((step >= 28) & (step <= 31)).all()]
    dates = len(steps[orders[0]]) + 1
    if monthly and len(days) < 1.2 * dates:
        # With one reading a date, twelve days of a month look just like the months of a year.
        if dates >= 12:
            return monthly[0] if dates > 12 and len(monthly) == 1 else None
        if len(daily) == 1:
            table.warn(
                f"the {dates} dates were read as successive days. If they are months, "
                f"use --date-order {ORDERS[monthly[0]]}."
            )
    return daily[0] if len(daily) == 1 else None
