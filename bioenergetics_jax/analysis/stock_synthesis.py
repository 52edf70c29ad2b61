"""Stock Synthesis' file of empirical weights at age, wtatage.ss, for version 3.30."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis import yearly_weights
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.support.errors import InputError, check_count, checked_number

# Its codes for what is no fleet.
FECUNDITY, MIDDLE_OF_YEAR, START_OF_YEAR = -2, -1, 0


def wtatage(
    record: Record, years: np.ndarray, season: float, maturity: Sequence[float] | None, fleets: int
) -> str:
    """For one sex, season and growth pattern, in kg. Each fleet has the weights of that `season`.

    `maturity` is the share that is mature at each age from 0; the last holds for older fish.
    """
    if maturity is None or not len(maturity):
        raise InputError(
            "wtatage.ss needs --maturity: the share mature at each age from 0, as in 0,0,0.5,1."
        )
    check_count("fleets", fleets, 1, 200)
    ages = np.arange(yearly_weights.age_classes(record, season).max() + 1)
    mature = np.array([checked_number("maturity", share, 0, 1) for share in maturity])
    seasons = {FECUNDITY: 0.0, MIDDLE_OF_YEAR: 0.5, START_OF_YEAR: 0.0} | dict.fromkeys(
        range(1, fleets + 1), season
    )
    distinct = list(dict.fromkeys(seasons.values()))
    cells = pd.MultiIndex.from_product([distinct, years, ages], names=["season", "year", "age"])
    grams = np.median(yearly_weights.weights(record, cells.to_frame(index=False)), axis=0)
    kg = dict(zip(distinct, grams.reshape(len(distinct), len(years), -1) / 1000, strict=True))
    lines = [
        f"{ages[-1]} # maxage",
        "#year seas sex bio_pattern birthseas fleet " + " ".join(map(str, ages)),
    ]
    for fleet, when in seasons.items():
        table = kg[when] * (mature[np.minimum(ages, len(mature) - 1)] if fleet == FECUNDITY else 1)
        lines += [
            f"{year} 1 1 1 1 {fleet} " + " ".join(f"{w:.6g}" for w in row)
            for year, row in zip(years, table, strict=True)
        ]
    return "\n".join([*lines, "-9999 1 1 1 1 0" + " 0" * len(ages) + " # the end", ""])
