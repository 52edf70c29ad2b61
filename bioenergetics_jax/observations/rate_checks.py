"""What respirometry and rations share: checks of their rows against any living fish."""

import numpy as np
import pandas as pd

from bioenergetics_jax.data.loggers import COLDEST, WARMEST
from bioenergetics_jax.data.measurements import Column
from bioenergetics_jax.tables.cells import quoted
from bioenergetics_jax.tables.table import Table

TEMPERATURE = Column("of the water", COLDEST, WARMEST)
# Times the typical fish's rate. Species scatter by a factor of 1.8, so these are 3 and 5 SD.
ODD, IMPOSSIBLE = 6.0, 20.0
MISTYPED = 8.0  # times the other rows' rate; a slipped decimal point makes 10


def check_against_typical(table: Table, role: str, ratio: pd.Series, advice: str) -> None:
    """Refuses a file whose rates are far from all fishes', and sets aside rows far from its own.

    `ratio` is each row's rate over the typical fish's, and `advice` says what to look at.
    """
    ratio = table.kept(ratio)
    if ratio.empty:
        return
    usual = float(ratio.median())
    gap = max(usual, 1 / usual)
    message = (
        f"the values under {quoted(table.roles[role])} are {gap:,.0f} times too "
        f"{'high' if usual > 1 else 'low'} for a typical fish of that weight and temperature. "
        + advice
    )
    if gap > IMPOSSIBLE:
        raise table.error(message)
    if gap > ODD:
        table.warn(message)
    stray = np.abs(np.log(ratio / usual)) > np.log(MISTYPED)
    record = table.flag if table.options.keep_outliers else table.drop
    record(stray, f"{role} is over {MISTYPED:g} times above or below the other rows'", role)
