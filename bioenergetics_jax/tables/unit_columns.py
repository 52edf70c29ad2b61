"""Columns that give the unit of another, row by row."""

import re

import pandas as pd

from bioenergetics_jax.tables.cells import by_value, is_missing
from bioenergetics_jax.tables.headers import dimension_of, fit_of, key_of, quantity_of, words
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.units import SIZES, UNIT_WORDS

_UNIT = re.compile("units?|uom|einheit|unite|unidad")
_BESIDE_UNIT = ("of", "measure", "measurement", "code", "name", "result", "value")
# The LngtCode of ICES DATRAS: classes of 1 and 5 mm are given in mm, and wider ones in cm.
_ICES = {".": "mm", "0": "mm", "1": "cm", "2": "cm", "5": "cm"}
_ICES_HEADERS = ("lngtcode", "lengthcode", "lencode")


def can_have_unit(role: str) -> bool:
    return dimension_of(role) in SIZES


def units_by_row(table: Table, role: str) -> pd.Series | None:
    """Each row's unit, or "" where it has none; None if no column gives the role's unit."""
    dimension = dimension_of(role)
    if not table.claim(f"{role}_unit", _candidates(table, role)):
        return None
    header = table.roles[f"{role}_unit"]
    return by_value(table.cells[header], lambda cell: _unit(cell, header, dimension))


def _unit(cell: str, header: str, dimension: str) -> str:
    if dimension == "length" and key_of(header) in _ICES_HEADERS and cell in _ICES:
        return _ICES[cell]
    spelled = [word for word in words(cell) if word not in ("deg", "degree", "degrees")]
    return UNIT_WORDS[dimension].get("".join(spelled), "")


def _candidates(table: Table, role: str) -> list[str]:
    """Those that name the role first, and then those that name its quantity, or nothing."""
    dimension, found = dimension_of(role), []
    for header in table.cells.columns:
        coded = dimension == "length" and key_of(header) in _ICES_HEADERS
        if not (coded or _UNIT.search(key_of(header))) or header == table.roles[role]:
            continue
        rest = " ".join(_UNIT.sub("", w) for w in words(header) if w not in _BESIDE_UNIT).strip()
        own = bool(rest) and quantity_of(role) == dimension and fit_of(rest, role) > 0
        if coded or own or not rest or fit_of(rest, dimension):
            cells = table.cells[header].value_counts()
            named = sum(n for cell, n in cells.items() if _unit(str(cell), header, dimension))
            given = sum(n for cell, n in cells.items() if not is_missing(str(cell)))
            # A bare "unit" may as well be a stretch of stream, called C or M.
            if named and named >= given * (0.5 if rest else 0.9):
                found.append((not own, not rest, header))
    return [header for *_, header in sorted(found, key=lambda each: each[:2])]
