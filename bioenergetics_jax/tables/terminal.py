"""Tables for people to read: rounded and aligned."""

import numpy as np
import pandas as pd

DIGITS = 4


def _figures(values: pd.Series) -> pd.Series:
    """A column has one number of decimals, so that its points line up."""
    sizes = values.abs()[np.isfinite(values) & (values != 0)]
    if sizes.empty or (values.dropna() % 1 == 0).all():
        form = ",.0f" if sizes.max() >= 1e4 else ".0f"
    elif sizes.max() >= 1e12 or sizes.median() < 1e-4:
        form = f".{DIGITS - 1}e"
    else:
        form = f",.{max(DIGITS - 1 - int(np.floor(np.log10(sizes.median()))), 0)}f"
    return values.map(lambda value: "" if pd.isna(value) else format(value, form))


def _text(cell: object) -> str:
    """Control characters would be commands to the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(cell))


def aligned(table: pd.DataFrame, width: int) -> str:
    """Columns that do not fit in `width` follow below, each time after the first."""
    columns = []
    for name, values in table.items():
        if values.dtype.kind == "f":
            cells, side = _figures(values), str.rjust
        else:
            cells = values.astype(str).where(values.notna(), "").map(_text)
            side = str.ljust if cells.str.len().max() > 12 else str.rjust
        lines = [_text(name), *cells]
        widest = max(map(len, lines))
        columns.append([side(line, widest) for line in lines])
    blocks, used = [columns[:1]], len(columns[0][0])
    for column in columns[1:]:
        if used + 2 + len(column[0]) > width and len(blocks[-1]) > 1:
            blocks, used = [*blocks, columns[:1]], len(columns[0][0])
        blocks[-1].append(column)
        used += 2 + len(column[0])
    return "\n\n".join(
        "\n".join("  ".join(row).rstrip() for row in zip(*block, strict=True)) for block in blocks
    )
