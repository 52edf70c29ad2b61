"""Published figures by species, and what they predict of another stock.

A figure is the mean of all fishes, plus normal effects of the family, the genus, the species and
the study. A user's stock counts as one more study, so no prior is narrower than studies agree.
benchmarks/species_table.py derives the table and the standard deviations.
"""

import difflib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.tables.cells import listed

TABLE = Path(__file__).with_suffix(".csv")
RESTING = "at rest"  # As a `stage`: a resting rate, to which activity adds its own doubt.
ACTIVITY_SD = 0.35
LOGGED = ("metabolism", "q10", "fish_energy")
# The mean; and the standard deviations among families, genera, species and studies.
TRAITS = {
    # J a day in the field, at 50 g and 10 °C. Few species have two studies, so the last two are
    # hard to tell apart. Their estimates, 0.37 and 0.21, are shifted to the cautious side.
    "metabolism": (7.3, (0.31, 0.24, 0.27, 0.36)),
    "exponent": (0.78, (0.03, 0.0, 0.0, 0.13)),
    "q10": (0.77, (0.0, 0.0, 0.0, 0.33)),
    # J/g, at 100 g. Sets reuse a few conventional values, so the last is raised from 0.05.
    "fish_energy": (8.53, (0.2, 0.09, 0.13, 0.1)),
    "best_temperature": (23.7, (4.0, 2.2, 0.7, 3.2)),  # °C, for feeding
    "highest_temperature": (30.5, (4.2, 3.2, 0.0, 2.3)),
}


class Species(NamedTuple):
    scientific: str  # Or only a genus; or "" for a family.
    family: str
    sources: tuple[str, ...]  # Of the nearest relatives' figures.

    def trait(self, name: str) -> tuple[float, float]:
        """Its mean and standard deviation; of the logarithm, for those that are `LOGGED`."""
        return predict(table(), name, self.scientific, self.family)


@cache
def table() -> pd.DataFrame:
    return pd.read_csv(TABLE, encoding="utf-8").fillna(
        dict.fromkeys(("name", "other_name", "family", "stage"), "")
    )


def _genus(rows: pd.DataFrame) -> pd.Series:
    return rows["scientific"].str.partition(" ")[0]


def find(name: str, quietly: bool = False) -> Species:
    """By a common or scientific name. Else by its genus or family, with a warning."""
    rows, said = table(), " ".join(str(name).replace("_", " ").split()).capitalize()
    scientific = rows["scientific"].str.capitalize()
    own, rank = (
        rows[
            ((rows[["name", "other_name"]] == said).any(axis=1) | (scientific == said)) & bool(said)
        ],
        "",
    )
    names = sorted({*rows["name"], *rows["other_name"], *scientific} - {""})
    if own.empty and not difflib.get_close_matches(said, names, 1, 0.92):
        # A family may follow the name, for a genus that is not listed.
        words = [word.strip("(),").capitalize() for word in said.split()]
        own, rank = rows[_genus(rows).isin(words[:1])], "genus"
        if own.empty:
            own, rank = rows[rows["family"].isin(words)], "family"
    if own.empty:
        near = [each for each in names if said and said.lower() in each.lower()]
        near = near or difflib.get_close_matches(said, names, 4, 0.5)
        raise InputError(
            f"There is no species {name!r} in the table."
            + f" The nearest are {listed(near, 8)}." * bool(near)
            + " For another, give its scientific name and family: 'Abramis brama Cyprinidae'."
        )
    first, genus = own.iloc[0], _genus(own).iloc[0]
    if rank and not quietly:
        group = genus if rank == "genus" else first["family"]
        warn(
            f"{name!r} is not in the table of species, so it has the priors of its {rank} {group}."
        )
    called = {"": first["scientific"], "genus": f"{genus} sp.", "family": ""}[rank]
    own = own if rank else rows[rows["scientific"] == called]
    return Species(called, first["family"], tuple(own["source"].unique()))


def scaled(trait: str, values: Any) -> Any:
    return np.log(values) if trait in LOGGED else values


def studies_of(rows: pd.DataFrame, trait: str) -> pd.DataFrame:
    """A `value` for each species in each study."""
    rows = rows.assign(value=scaled(trait, rows[trait]), resting=rows["stage"] == RESTING).dropna(
        subset="value"
    )
    return rows.groupby(["study", "scientific", "family", "resting"], as_index=False)[
        "value"
    ].mean()


def relatedness(first: pd.DataFrame, second: pd.DataFrame) -> np.ndarray:
    """[level, first, second]: whether they share a family, a genus, a species and a study."""

    def levels(rows: pd.DataFrame) -> list[pd.Series]:
        return [
            rows["family"].where(rows["family"] != "", _genus(rows)),
            _genus(rows),
            rows["scientific"],
            rows["study"],
        ]

    pairs = zip(levels(first), levels(second), strict=True)
    return np.array([a.to_numpy()[:, None] == b.to_numpy() for a, b in pairs], float)


def covariance(rows: pd.DataFrame, shared: np.ndarray, sds: Any) -> np.ndarray:
    """Sets that borrow from each other share most of their error, and so count about once."""
    variances = np.square(sds)
    own = 0.2 * variances[-1] + ACTIVITY_SD**2 * rows["resting"]
    return np.tensordot(variances * [1, 1, 1, 0.8], shared, 1) + np.diag(own)


def predict(rows: pd.DataFrame, trait: str, scientific: str, family: str) -> tuple[float, float]:
    (mean, sds), known = TRAITS[trait], studies_of(rows, trait)
    new = pd.DataFrame({"scientific": [scientific], "family": family, "study": -1})
    across = np.square(sds) @ relatedness(known, new)[..., 0]
    weights = np.linalg.solve(covariance(known, relatedness(known, known), sds), across)
    return float(mean + weights @ (known["value"] - mean)), float(
        np.sqrt(np.square(sds).sum() - weights @ across)
    )
