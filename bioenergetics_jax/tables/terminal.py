"""Tables for people to read: rounded and aligned."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

DIGITS, LONGEST_LABEL, MOST_KEYS = 4, 12, 4


def _figures(values: pd.Series) -> pd.Series:
    """A column has one number of decimals, so that its points line up."""
    sizes = values.abs()[np.isfinite(values) & (values != 0)]
    if sizes.empty or (
        (sizes.round(2) == sizes).all() and sizes.max() < 1e4
    ):  # As they were given.
        form = "g"
    elif sizes.max() >= 1e12 or sizes.median() < 1e-4:
        form = f".{DIGITS - 1}e"
    else:
        form = f",.{max(DIGITS - 1 - int(np.floor(np.log10(sizes.median()))), 0)}f"
    return values.map(lambda value: "" if pd.isna(value) else format(value, form))


def _text(cell: object) -> str:
    """Control characters would be commands to the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(cell))


def _column(name: str, values: pd.Series) -> list[str]:
    if values.dtype.kind == "f":
        cells, side = _figures(values), str.rjust
    else:
        cells = values.astype(str).where(values.notna(), "").map(_text)
        side = str.ljust if cells.str.len().max() > LONGEST_LABEL else str.rjust
    lines = [_text(name), *cells]
    widest = max(map(len, lines))
    return [side(line, widest) for line in lines]


def _beside(columns: Iterable[list[str]]) -> list[str]:
    return ["  ".join(row) for row in zip(*columns, strict=True)]


def aligned(table: pd.DataFrame, width: int) -> str:
    """An interval stands by its value. What does not fit in `width` follows below, again after
    the columns that say which row is which."""
    names = list(map(str, table))
    ends = {name: [e for e in ("lower", "upper") if f"{name}_{e}" in names] for name in names}
    taken = {f"{name}_{end}" for name in names for end in ends[name]}
    parts = [
        _beside(
            [_column(name, table[name]), *(_column(e, table[f"{name}_{e}"]) for e in ends[name])]
        )
        for name in names
        if name not in taken
    ]
    keys = min(max(next((i for i, name in enumerate(names) if ends[name]), 1), 1), MOST_KEYS)
    blocks = [parts[:keys]]
    for part in parts[keys:]:
        if (
            len(blocks[-1]) > keys
            and sum(len(each[0]) + 2 for each in blocks[-1]) + len(part[0]) > width
        ):
            blocks.append(parts[:keys])
        blocks[-1].append(part)
    return "\n\n".join("\n".join(map(str.rstrip, _beside(block))) for block in blocks)
