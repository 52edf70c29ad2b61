"""Whether recaptured fish are placed on the curve by age, or grown on from their first length."""

import numpy as np
import pandas as pd

from bioenergetics_jax.components.specification import AUTO, Model
from bioenergetics_jax.data import MM_PER_UNIT
from bioenergetics_jax.model.families import FAMILIES
from bioenergetics_jax.observations.lengths.tag_increments import Increments
from bioenergetics_jax.support.errors import InputError, warn


def by_increments(model: Model) -> bool:
    return model.options["recaptures"] == "increments"


def choose_recaptures(model: Model, fish: pd.DataFrame, life: pd.DataFrame) -> Model:
    """A formula has nothing but known ages to place fish by, so without any it uses increments."""
    recaptured = fish["fish"].duplicated(keep=False)
    if model.options["recaptures"] == AUTO:
        ageless = FAMILIES[model.growth].formula and not life["known"].any()
        wanted = recaptured.any() and (ageless or model.options["errors"] == "constant")
        model = model.updated({"recaptures": "increments" if wanted else "histories"})
    if not by_increments(model):
        return model
    if not recaptured.any():
        raise InputError(
            f"The model {model.name} fits increments, but no fish was recaptured. Give --tags, "
            "or fit lengths at age with --set recaptures=histories."
        )
    if once := (~recaptured & (fish["source"] != "ages")).sum():
        warn(f"{once:,} fish were caught only once, so they have no increment and are not used.")
    if model.options["min_tag_length"] is not None:
        warn("min_tag_length is not needed: increments take the length at tagging as given.")
        model = model.updated({"min_tag_length": None})
    return model


def intervals(captures: pd.DataFrame) -> np.ndarray:
    """The rows that another capture of the same fish follows."""
    return np.flatnonzero(np.diff(captures["fish"]) == 0)


def lay_out_increments(
    captures: pd.DataFrame, season: np.ndarray, cohort: np.ndarray, model: Model
) -> Increments:
    """`season` and `cohort` are by interval."""
    rows = intervals(captures)
    lengths = captures["length"].to_numpy() / MM_PER_UNIT[model.length_unit]
    fish = captures["fish"].to_numpy()[rows]
    _, first, sizes = np.unique(fish, return_index=True, return_counts=True)
    nth = np.arange(sizes.max())[:, None]
    return Increments(
        before=lengths[rows],
        after=lengths[rows + 1],
        years=np.diff(captures["elapsed"])[rows],
        cohort=cohort.astype(np.int32),
        season=season,
        dated=captures["time"].notna().to_numpy(float)[rows],
        interval=first + np.minimum(nth, sizes - 1),
        present=(nth < sizes).astype(float),
        constant=model.options["errors"] == "constant",
    )
