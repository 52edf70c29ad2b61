"""Columns that give the unit of another, row by row."""

import re

import pandas as pd

from bioenergetics_jax.tables.cells import as_code, by_value, is_missing, quoted
from bioenergetics_jax.tables.headers import dimension_of, fit_of, header_unit, key_of, words
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.units import SIZES, UNIT_WORDS

_UNIT = re.compile("units?|uom|einheit|unite|unidad")
_BESIDE_UNIT = ("of", "measure", "measurement", "code", "name", "result", "value")
# The LngtCode of ICES DATRAS: classes of 1 and 5 mm are given in mm, and wider ones in cm.
_ICES = {".": "mm", "0": "mm", "1": "cm", "2": "cm", "5": "cm"}
_ICES_WIDTHS = {"0": 5, "1": 10, "2": 20, "5": 50}  # mm
_ICES_HEADERS = ("lngtcode", "lengthcode", "lencode")


def can_have_unit(role: str) -> bool:
    return dimension_of(role) in SIZES


def units_by_row(table: Table, role: str) -> pd.Series | None:
    """Each row's unit, or "" where it has none; None if no column gives the role's unit."""
    dimension, candidates = dimension_of(role), _candidates(table, role)
    stated = header_unit(table.full_header(role), dimension)
    if stated and table.is_open(f"{role}_unit"):
        # The column may be of the unit in which fish were measured, before a conversion.
        for header in candidates[:1]:
            units = {_unit(cell, header, dimension) for cell in table.cells[header].unique()}
            others = [r for r in table.roles if r != role and dimension_of(r) == dimension]
            if units - {"", stated} and not any(_names(header, table, r) for r in others):
                option = quoted(f"{role}_unit={header}")
                table.warn(
                    f"{quoted(table.roles[role])} was read in {stated}, though {quoted(header)} "
                    f"has other units. To use those, add --column {option}."
                )
        return None
    if not table.claim(f"{role}_unit", candidates):
        return None
    header = table.roles[f"{role}_unit"]
    return by_value(table.cells[header], lambda cell: _unit(cell, header, dimension))


def has_unit_column(table: Table, role: str) -> bool:
    return f"{role}_unit" in table.roles or bool(_candidates(table, role))


def half_class_widths(table: Table, role: str) -> pd.Series | float:
    """mm from the lower edge of a length class, which is what DATRAS gives, to its middle."""
    header = table.roles.get(f"{role}_unit", "")
    if key_of(header) not in _ICES_HEADERS:
        return 0.0
    widths = by_value(table.cells[header], lambda cell: _ICES_WIDTHS.get(as_code(cell), 0), float)
    if not widths.any():
        return 0.0
    table.note(f"Each length is the middle of its class, whose width {quoted(header)} gives.")
    return widths / 2


def _unit(cell: str, header: str, dimension: str) -> str:
    if dimension == "length" and key_of(header) in _ICES_HEADERS and as_code(cell) in _ICES:
        return _ICES[as_code(cell)]
    spelled = [word for word in words(cell) if word not in ("deg", "degree", "degrees")]
    return UNIT_WORDS[dimension].get("".join(spelled), "")


def _subject(header: str) -> str:
    """What a unit column's header says besides "unit"."""
    return " ".join(_UNIT.sub("", w) for w in words(header) if w not in _BESIDE_UNIT).strip()


def _names(header: str, table: Table, role: str) -> bool:
    """Whether the header of a unit column names this role, or the role's column."""
    rest, dimension = _subject(header), dimension_of(role)
    known = role in (dimension, f"{dimension}1", f"{dimension}2")
    return bool(rest) and (
        key_of(rest) in (role, key_of(table.roles[role], dimension))
        or (known and fit_of(rest, role) > 0)
    )


def _candidates(table: Table, role: str) -> list[str]:
    """Those that name the role first, and then those that name its quantity, or nothing."""
    dimension, found = dimension_of(role), []
    for header in table.cells.columns:
        coded = dimension == "length" and key_of(header) in _ICES_HEADERS
        if not (coded or _UNIT.search(key_of(header))) or header == table.roles[role]:
            continue
        rest, own = _subject(header), _names(header, table, role)
        if coded or own or not rest or fit_of(rest, dimension):
            cells = table.cells[header].value_counts()
            named = sum(n for cell, n in cells.items() if _unit(str(cell), header, dimension))
            given = sum(n for cell, n in cells.items() if not is_missing(str(cell)))
            # A bare "unit" may as well be a stretch of stream, called C or M.
            if named and named >= given * (0.5 if rest else 0.9):
                found.append((not own, not rest, header))
    return [header for *_, header in sorted(found, key=lambda each: each[:2])]
