"""Finds the table among titles, rows of units, blank rows and totals."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from bioenergetics_jax.tables.account import NOT_DATA
from bioenergetics_jax.tables.cells import by_value, folded
from bioenergetics_jax.tables.headers import fit_of, quantity_of, same_header, words
from bioenergetics_jax.tables.kinds import KINDS
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.units import UNIT_WORDS

HEAD_ROWS = 500  # The header must lie within these.
_MOST_NAMES = 2500  # Distinct texts tried as headers, which bounds the time on a file of prose.
_NUMERIC = re.compile(r"[-+]?\d[\d.,:/ -]*")
_TOTAL = re.compile(r"(grand |sub-?)?totals?( .{0,30})?|(overall )?(means?|averages?)|sum|summe")
_STATISTIC = re.compile(r"n|count|avg|median|min(imum)?|max(imum)?|s\.?d\.?|se|std ?(dev)?|stdev")
_RDB_FORMAT = re.compile(r"\d*[sdn]")


class Header(NamedTuple):
    roles: int  # How many quantities its cells name.
    clean: bool  # No cell holds another delimiter, as "Length, mm;Age" would if split at commas.
    width: int
    position: int


def find_header(head: list[list[str]], table: Table) -> Header:
    """The row that names the most roles; of those the widest, and then the first."""
    named = table.options.columns_for(table.kind)
    known: dict[str, set[str]] = {}
    best, numeric_rows = Header(0, False, 0, 0), 0
    for position, row in enumerate(head):
        cells = [cell for cell in row if cell]
        if not cells or (_is_comment(row) and not any(row[1:])):
            continue
        numeric_rows += _holds_numbers(row)
        if numeric_rows > 30 and best.roles > 1:
            break
        fitting = []
        for cell in cells if len(cells) > 1 else ():
            if cell not in known and len(known) < _MOST_NAMES:
                known[cell] = _quantities(cell, table.kind, named)
            if known.get(cell):
                fitting.append(known[cell])
        roles = min(len(fitting), len(set().union(*fitting)))
        if row[0].startswith("# "):  # A comment is the header only for want of a better one.
            roles = min(roles, 1)
        clean = len(cells) > 1 and not any(";" in cell or "\t" in cell for cell in cells)
        if (roles, clean, len(cells)) > best[:-1]:
            best = Header(roles, clean, len(cells), position)
    return best


def _quantities(cell: str, kind: str, named: dict[str, str]) -> set[str]:
    found = {quantity_of(role) for role, header in named.items() if same_header(cell, header)}
    if cell[0].isdigit() and not re.search("_|^[12](st|nd)", cell):  # "03_00010" is a header.
        return found
    # Without their 1 and 2 as well, since a row above may say "release" and "recapture".
    roles = {*KINDS[kind].roles, *map(quantity_of, KINDS[kind].roles)}
    return found | {role for role in roles if fit_of(cell, role)}


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith(("#", "```"))


def _holds_numbers(row: list[str]) -> bool:
    return sum(bool(_NUMERIC.fullmatch(cell)) for cell in row) >= 2


def unique_headers(names: list[str]) -> list[str]:
    headers: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        name = " ".join(name.split()) or f"column {position}"
        while name in headers:
            name += f" [column {position}]"
        headers[name] = None
    return list(headers)


def fill(table: Table, grid: pd.DataFrame, above: list[list[str]], width: int) -> None:
    """Give `table` the cells of `grid`, whose first row is the header, `width` cells wide."""
    names = grid.iloc[0, :width].tolist()
    names[0] = re.sub(r"^#\s*(?=\w)", "", names[0])
    first_row = int(grid.index[0])
    headers = unique_headers(_with_groups(names, above[-1] if above else []))
    body = grid.iloc[1:]
    filled = body.to_numpy() != ""
    body, filled = body[filled.any(axis=1)], filled[filled.any(axis=1)]
    wanted = [i for i, name in enumerate(names) if name or filled[:, i].any()]
    table.cells = body.iloc[:, wanted].set_axis([headers[i] for i in wanted], axis=1)
    if table.cells.empty:
        return

    numbered = enumerate(above, first_row - len(above))
    if stray := [n for n, row in numbered if _holds_numbers(row) and not _is_comment(row)]:
        table.drop(stray, "above the header", action=NOT_DATA)
        if len(stray) > 3:
            table.warn(f"the header is in row {first_row}; the numbers above it were not read.")
    _take_unit_row(table)
    remove_other_rows(table)
    spilled = body.index[filled[:, width:].any(axis=1)]
    table.drop(spilled, f"more cells than the header, as when a value holds a {table.delimiter!r}")


def _with_groups(names: list[str], above: list[str]) -> list[str]:
    """Joins a two-row header, in which "Release" and "Recapture" each span a date and a length."""
    repeats = Counter(folded(name) for name in names if name)
    if max(repeats.values(), default=0) < 2 or sum(map(bool, above)) < 2:
        return names
    group, joined = "", []
    for name, over in zip(names, above + [""] * len(names), strict=False):
        group = over or group
        joined.append(f"{group} {name}" if repeats[folded(name)] > 1 else name or over)
    return joined


def _take_unit_row(table: Table) -> None:
    first = table.cells.iloc[0]
    cells = [cell for cell in first if cell]
    units = {"yyyy"}.union(*UNIT_WORDS.values())
    # A lone capital is more likely a sex than Fahrenheit or metres.
    named = any(
        units.intersection(words(cell)) and (len(cell) > 1 or cell == "g" or len(cells) == 1)
        for cell in cells
    )
    # Or dashes, beside remarks that the header itself holds.
    dashes = table.kind != "releases" and all(
        cell.strip("-–()[] ") in str(header) for header, cell in first.items()
    )
    if len(cells) > 1 and all(map(_RDB_FORMAT.fullmatch, cells)):
        table.cells = table.cells.iloc[1:]
    elif (named or dashes) and not any(re.match(r"\W*\d", cell) for cell in cells):
        table.unit_row = {str(header): cell for header, cell in first.items()}
        table.remove([first.name], "a row of units")


def remove_other_rows(table: Table) -> None:
    """Takes out comments, repeats of the header, and totals."""
    cells = table.cells
    if cells.empty:
        return
    grid = cells.to_numpy()
    filled = grid != ""
    label = pd.Series(grid[np.arange(len(grid)), filled.argmax(axis=1)], cells.index, dtype=object)
    comment = by_value(label, lambda cell: _is_comment([cell]), bool)
    comment &= (filled.sum(axis=1) == 1) | by_value(label, lambda c: c[:2] == "# ", bool)
    label = by_value(label, lambda cell: folded(cell).rstrip(" :="))
    table.remove(comment, "a comment")

    headers = [folded(re.sub(r" \[column \d+\]$", "", header)) for header in cells]
    repeats = []
    for row in cells.index[label.isin(headers) & ~comment]:
        texts = [folded(" ".join(cell.split())) for cell in cells.loc[row]]
        if all(text in ("", header) for text, header in zip(texts, headers, strict=True)):
            repeats.append(row)
        elif sum(text in headers for text in texts) >= 2:
            raise table.error(
                f"a second table, with other columns, starts in row {row}. Put all the rows "
                "under one header, or each table in its own file."
            )
    table.remove(repeats, "a repeat of the header")

    total = by_value(label, lambda cell: bool(_TOTAL.fullmatch(cell)), bool)
    if total.sum() > max(3, len(total) / 3):  # A label that the data themselves carry.
        total[:] = False
    # "Max" or "SD" could be a name or a place, so these count only once each, at the very end.
    for row in cells.index[::-1]:
        if not (total[row] or comment[row]):
            if not _STATISTIC.fullmatch(label[row]) or (label == label[row]).sum() > 1:
                break
            total[row] = len(label[row]) > 2 or total.any() or "" in cells.loc[row].tolist()
    table.remove(total, "a total or other summary")
