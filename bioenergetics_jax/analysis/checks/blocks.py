"""Splits a study into blocks of whole years, cohorts or waters (Roberts and others 2017)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.life import (
    likeliest_ages,
    placed,
    placed_pseudo_observations,
    typical,
)
from bioenergetics_jax.components.groups import measurements_of
from bioenergetics_jax.components.populations import POPULATION, populations_of, water_numbers
from bioenergetics_jax.data import Data
from bioenergetics_jax.fitting.populations import require_many
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.observations.pseudo_observations import designs_in
from bioenergetics_jax.support.errors import InputError, check_count, unknown_name

SPLITS = ("year", "cohort", "period", POPULATION)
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
    if by == POPULATION:
        require_many(record)
        if (waters := len(populations_of(record.model))) < count:
            raise InputError(
                f"{count} folds need {count} waters or more, and the fit has {waters}."
            )
        return water_numbers(record.data, record.model) % count
    if time.isna().all():
        raise InputError("To leave out years or cohorts, aged or tagged lengths need dates.")
    block = _blocks(record, by)
    rank, kinds = block.rank(method="dense") - 1, block.nunique()
    if kinds < count:
        what = "cohorts" if by == "cohort" else "years"
        raise InputError(f"{count} folds need {count} {what} or more, and these fish have {kinds}.")
    if by == "year" and count == 2 and kinds >= 4:
        rank //= 2
    fold = rank * count // kinds if by == "period" else rank % count
    return fold.fillna(NO_FOLD).to_numpy(int)


def _blocks(record: Record, by: str) -> pd.Series:
    """Each capture's water, year or cohort. A cohort is as recorded, or else the likeliest."""
    fish = record.data.fish
    if by == POPULATION:
        return pd.Series(water_numbers(record.data, record.model))
    if by != "cohort":
        return (fish["time"] + 1e-9) // 1
    likeliest = np.round(fish["time"] - likeliest_ages(record) - typical(record)["hatch"])
    return placed(record)["cohort"].fillna(likeliest).groupby(fish["fish"]).transform("first")


def without(record: Record, held: np.ndarray, by: str) -> Data:
    """The study less these captures, and less the sampling designs' rows of their blocks."""
    data, others = only(record, ~held), dict(record.data.measurements)
    blocks = _blocks(record, by)[held].unique()
    blocks = np.arange(blocks.min(), blocks.max() + 1) if by == "period" else blocks
    for kind in designs_in(others):
        rows = others.pop(kind)
        if by == POPULATION:
            own = [measurements_of(record.data, record.model)[kind][POPULATION]]
        elif by != "cohort":
            own = [np.floor(rows["date"] + later + 1e-9) for later in (0, rows.get("dt", 0))]
        elif "age" in rows and rows["age"].notna().all():
            stand_ins = placed_pseudo_observations(record)
            own = [stand_ins["cohort"][stand_ins["kind"] == kind]]
        else:
            raise InputError(
                f"The {kind} data have fish of unknown cohort. Use --by year or period."
            )
        if len(kept := rows[~np.isin(own, blocks).any(axis=0)]):
            others[kind] = kept.reset_index(drop=True)
    return replace(data, measurements=others)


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
    waters = tuple(populations_of(record.model))
    return replace(record.data, fish=fish, attributes=attributes, kept_waters=waters)
