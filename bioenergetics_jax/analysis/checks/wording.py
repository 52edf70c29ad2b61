"""How the checks put lists and sizes into words."""

from collections.abc import Iterable

import numpy as np
import pandas as pd


def listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def rounded(value: float, digits: int = 2) -> str:
    """To significant digits, with no exponent."""
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def itemised(groups: pd.DataFrame, unit: str, ways: tuple[str, str], counted: str = "fish") -> str:
    """As in "longer in 2004 (by 6.1 mm, 9%, 312 fish); and shorter in 2007 (...)".

    `groups` has a `label`, `gap`, `percent` and `count` for each. `ways` lead up to the
    labels with a positive gap, and to those with a negative one.
    """
    clauses = []
    for way, these in zip(ways, (groups["gap"] > 0, groups["gap"] <= 0), strict=True):
        each = [
            f"{row['label']} (by {rounded(abs(row['gap']))} {unit}".rstrip()
            + f", {rounded(abs(row['percent']))}%, {row['count']:,.0f} {counted})"
            for row in groups[these].to_dict("records")
        ]
        clauses += [f"{way} {listed(text.lstrip() for text in each)}"] if each else []
    return "; and ".join(clauses)
