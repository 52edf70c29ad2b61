"""Keeps length from falling in the lean season, when it otherwise follows weight.

A fish lives through winter on its reserves, and makes them good before it grows again. So each
year's metabolism is charged to growth in proportion to feeding. A floor under length or growth
would do the same, but puts kinks and second modes into the posterior.
"""

from typing import Any

import numpy as np
import pandas as pd
from jax import Array

from bioenergetics_jax.growth.bioenergetic.physiology import Forcing

CLEAR_SHRINKAGE = 0.005  # of a length
FEWEST_RECAPTURES = 10  # to show that fish shrank


def charged_to_feeding(drive: Forcing, daily: Forcing, year: Any) -> Forcing:
    """`daily` is [sample, year, step], and `year` indexes its years to suit `drive`."""
    totals: list[Array] = [each.sum(axis=(0, 2)) for each in daily[:2]]  # type: ignore[union-attr]
    ratio = totals[1] / (totals[0] + 1e-100)
    later = drive.later and daily.later and charged_to_feeding(drive.later, daily.later, year)
    return Forcing(drive.feeding, drive.feeding * ratio[year], later)


def seen_to_shrink(fish: pd.DataFrame) -> bool:
    """Whether the smaller or larger fish released in some quarter were clearly shorter when next
    caught, within the year. `fish` is as `Data.fish`."""
    later = fish.groupby("fish")[["length", "elapsed"]].shift(-1)
    change = np.log(later["length"] / fish["length"])
    kept = (later["elapsed"] - fish["elapsed"]).between(0.05, 0.9)
    quarter = np.floor(4 * fish["time"].fillna(0)) % 4
    larger = fish["length"] > fish.loc[kept, "length"].median()
    found = change[kept].groupby([quarter, larger]).agg(["mean", "sem", "size"])
    shorter = found["mean"] + 2 * found["sem"] < -CLEAR_SHRINKAGE
    return bool((shorter & (found["size"] >= FEWEST_RECAPTURES)).any())
