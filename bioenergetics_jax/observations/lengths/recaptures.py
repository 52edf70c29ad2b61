"""Whether recaptured fish are placed on the curve by age, or grown on from their first length."""

import numpy as np
import pandas as pd

from bioenergetics_jax.components.options import AUTO
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.growth.family import FAMILIES
from bioenergetics_jax.observations.lengths.declaration import LengthOptions, by_increments
from bioenergetics_jax.support.errors import InputError, warn


def choose_recaptures(model: Model, fish: pd.DataFrame, life: pd.DataFrame) -> Model:
    """A formula has nothing but known ages to place fish by, so without any it uses increments."""
    if fish.empty:  # Nothing places a fish by age, should one be predicted later.
        return model.updated({"recaptures": "increments"})
    recaptured = fish["fish"].duplicated(keep=False) & (fish["source"] != "ages")
    if LengthOptions.of(model).recaptures == AUTO:
        ageless = FAMILIES[model.growth].formula and not life["known"].any()
        wanted = recaptured.any() and (ageless or LengthOptions.of(model).errors == "constant")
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
    if LengthOptions.of(model).min_tag_length is not None:
        warn("min_tag_length is not needed: increments take the length at tagging as given.")
        model = model.updated({"min_tag_length": None})
    return model


def intervals(captures: pd.DataFrame) -> np.ndarray:
    """The rows that another capture of the same fish follows. Aged fish are placed by age."""
    tagged = (captures["source"] != "ages").to_numpy()[1:]
    return np.flatnonzero((np.diff(captures["fish"]) == 0) & tagged)
