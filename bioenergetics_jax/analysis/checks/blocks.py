"""Splits a study into blocks of whole years or cohorts (Roberts and others 2017)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.life import likeliest_ages, placed, typical
from bioenergetics_jax.data import Data
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.support.errors import InputError, check_count, unknown_name

SPLITS = ("year", "cohort", "period")
MOST_FOLDS = 20
NO_FOLD = -1


def folds_of(record: Record, by: str, count: int) -> np.ndarray:
    """Each capture's fold. Cohorts and years are dealt out in turn; a period is a run of years.

    Between two folds, years go two at a time, or neither fit would see one winter's growth alone.
    """
    if by not in SPLITS:
        raise unknown_name("way to split a study called", by, SPLITS)
    check_count("folds", count, 2, MOST_FOLDS)
    time = record.data.fish["time"]
    if time.empty:
        raise InputError("Only the lengths in --ages, --tags or --captures can be left out.")
    if time.isna().all():
        raise InputError("To leave out years or cohorts, aged or tagged lengths need dates.")
    block = _cohorts(record) if by == "cohort" else np.floor(time + 1e-9)
    rank, kinds = block.rank(method="dense") - 1, block.nunique()
    if kinds < count:
        what = "cohorts" if by == "cohort" else "years"
        raise InputError(f"{count} folds need {count} {what} or more, and these fish have {kinds}.")
    if by == "year" and count == 2 and kinds >= 4:
        rank //= 2
    fold = rank * count // kinds if by == "period" else rank % count
    return fold.fillna(NO_FOLD).to_numpy(int)


def _cohorts(record: Record) -> pd.Series:
    """As recorded, or else the likeliest."""
    fish = record.data.fish
    likeliest = np.round(fish["time"] - likeliest_ages(record) - typical(record)["hatch"])
    return placed(record)["cohort"].fillna(likeliest).groupby(fish["fish"]).transform("first")


def only(record: Record, kept: np.ndarray) -> Data:
    """The study with just these captures. A fish keeps its age if it loses its first capture."""
    fish, life = record.data.fish, placed(record)
    counted = life["known"] & life["from_new_year"]
    exact = life["known"] & ~counted
    fish = fish.assign(
        cohort=life["cohort"].where(counted),
        age=life["clock"].where(exact),
        whole_age=False,
    )[kept].reset_index(drop=True)
    fish["elapsed"] -= fish.groupby("fish")["elapsed"].transform("first")
    fish["fish"] = np.unique(fish["fish"], return_inverse=True)[1]
    attributes = record.data.attributes[kept].reset_index(drop=True)
    return replace(record.data, fish=fish, attributes=attributes)
