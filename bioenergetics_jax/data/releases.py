"""Reads the fish whose growth is to be predicted."""

from typing import Any

import pandas as pd

from bioenergetics_jax.data.reading import plain_table
from bioenergetics_jax.data.units import MM_PER_UNIT


def read_releases(
    source: Any, *, columns: Any = None, length_unit: str | None = None, default_unit: str = "mm"
) -> tuple[pd.DataFrame, str]:
    frame, unit = plain_table(source, columns), length_unit or default_unit
    frame = frame.assign(length1=frame["length1"] * MM_PER_UNIT[unit], problem="")
    frame["whole_age"] = frame["age1"] % 1 == 0
    return frame[
        ["row", "id", "length1", "time1", "dt", "age1", "whole_age", "cohort", "problem"]
    ], unit
