"""Turns a table that is laid out wide into its long twin."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bioenergetics_jax.tables.limits import check_shape
from bioenergetics_jax.tables.table import Table


def stack(table: Table, headers: Sequence[str], key: str, value: str) -> None:
    """A row for each filled cell of these columns: its header as `key`, itself as `value`."""
    others = table.cells.drop(columns=[*headers, key, value], errors="ignore")
    check_shape(table.name, len(others) * len(headers), others.shape[1] + 2)
    cells = table.cells[list(headers)].to_numpy().ravel()
    long = others.loc[others.index.repeat(len(headers))]
    long = long.assign(**{key: np.tile(np.array(headers, object), len(others)), value: cells})[
        cells != ""
    ]
    # Numbers past the file's own rows keep apart those that were set aside before.
    first = (
        1 + max(table.cells.index.max(), table.account()["row"].max())
        if len(table.account())
        else 1
    )
    table.cells = long.astype(object).set_axis(pd.RangeIndex(first, first + len(long)))
    table.note(
        f"Each column from {headers[0]!r} to {headers[-1]!r} is one {key}. In messages, rows count "
        "those cells from left to right."
    )
