"""Chooses between columns whose headers all fit a role, where the file itself shows which."""

import re

from bioenergetics_jax.tables.cells import by_value, is_missing, listed, quoted
from bioenergetics_jax.tables.headers import key_of, quantity_of
from bioenergetics_jax.tables.table import Table

FULLER = 1.25  # times as many values


def preferred(table: Table, role: str, best: list[str], fitting: list[str]) -> list[str]:
    """`best` are the headers that fit best, among those `fitting`. One is left if it is plain."""
    if len(fitting) < 2:
        return best
    if role == "date1":
        return _when_measured(table, best)
    if quantity_of(role) not in ("age", "length"):
        return best
    sizes = {header: _values(table, header) for header in fitting}
    fullest = max(sizes, key=sizes.__getitem__)
    others = [header for header in fitting if header != fullest]
    may_choose = quantity_of(role) == "age" or (len(best) > 1 and fullest in best)
    if may_choose and all(sizes[fullest] > FULLER * sizes[h] for h in others):
        if best != [fullest]:
            table.warn(
                f"took {quoted(fullest)} as the {role}, as it has {sizes[fullest]:,} values, and "
                f"not {listed(others)}. To choose, use --column {quoted(f'{role}={others[0]}')}."
            )
        return [fullest]
    # Fork and total lengths differ, so a fuller one with a worse header is only pointed out.
    if len(best) == 1 and sizes[fullest] > FULLER * sizes.get(best[0], 0):
        table.warn(
            f"{quoted(best[0])} was taken as the {role}, but {quoted(fullest)} has more values. "
            f"To use that, add --column {quoted(f'{role}={fullest}')}."
        )
    return best


def _values(table: Table, header: str) -> int:
    absent = by_value(table.cells[header], lambda c: is_missing(c) or c in ("-9", "-1", "99"), bool)
    return int((~absent).sum())


def _when_measured(table: Table, dates: list[str]) -> list[str]:
    """Hatchery fish are measured when marked, and may be released months later."""
    released = [header for header in dates if re.search("rel", key_of(header))]
    marked = [header for header in dates if re.search("mark|tag", key_of(header))]
    marked = [header for header in marked if header not in released]
    if not (released and marked):
        return dates
    return released if "rel" in key_of(table.roles.get("length1", "")) else marked
