"""Optional parts of the observation model: weights, gear, misread ages and outliers."""

import math

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bioenergetics_jax.components.priors import lognormal
from bioenergetics_jax.components.scales import FEWEST_WEIGHTS, Scales
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.data import MM_PER_UNIT
from bioenergetics_jax.observations.lengths.age_marginalisation import IMPOSSIBLE
from bioenergetics_jax.observations.lengths.length_weight import Weights
from bioenergetics_jax.observations.lengths.recaptures import by_increments
from bioenergetics_jax.support.errors import InputError, warn

WORST_MISREADING = 15  # years
UNBLURRING_STEPS = 30  # of EM; more would sharpen the noise in the age frequencies
OUTLIER_RANGE = 1.5  # times the longest fish


def automatic(model: Model, scales: Scales) -> dict[str, Setting]:
    dome = model.options["selectivity"] == "dome"
    selected = scales.typical_length if dome else scales.usual_range[0]
    settings = {
        "gear_length": Setting(prior=lognormal(selected, 0.5)),
        "gear_width": Setting(prior=lognormal(selected / (3 if dome else 6), 0.7)),
    }
    if model.options["weights"]:
        if len(scales.weighed) < FEWEST_WEIGHTS:
            raise InputError(
                f"weights=true needs at least {FEWEST_WEIGHTS} weights, and the data have "
                f"{len(scales.weighed)}. Name their column with --column weight=HEADER."
            )
        # Broad, since a small change in b is a large one in a.
        settings["a"] = Setting(prior=lognormal(scales.condition(model.starts["b"]) or 1e-5, 2.0))
    return settings


def check_use(model: Model, fish: pd.DataFrame) -> None:
    if model.options["unknown_ages"] == "maximum" and "cv" in model.priors:
        warn("unknown_ages=maximum overestimates cv. Hold it, as the papers do, with --set cv=...")
    if (fish["source"] == "ages").any():
        return
    if model.options["age_error"]:
        warn("age_error is not used: it applies to the fish given with --ages.")
    if model.options["selectivity"] and by_increments(model):
        raise InputError("Increments take the first length as given, so leave selectivity out.")


def misreadings(captures: pd.DataFrame, model: Model) -> tuple[np.ndarray, np.ndarray | None]:
    """The years that a true age may exceed its reading by, and [capture, offset] log chances.

    A reading is the true age with a normal error, rounded. The frequencies of the true ages are
    estimated first, since a fish read as old is more often a common younger one than the reverse.
    """
    cv, aged = model.options["age_error"], (captures["source"] == "ages").to_numpy()
    aged = aged & captures["age"].notna().to_numpy()
    if not cv or not aged.any():
        return np.zeros(1, int), None
    read = np.floor(captures["age"].to_numpy()[aged]).astype(int)
    reach = min(max(math.ceil(3 * cv * read.max()), 1), WORST_MISREADING)
    offsets, ages = np.arange(-reach, reach + 1), np.arange(read.max() + reach + 1)
    edges = np.append(-np.inf, ages + 0.5)
    chances = np.diff(ndtr((edges[:, None] - ages) / (cv * ages + 1e-9)), axis=0)  # [read, true]
    counts, shares = np.bincount(read, minlength=len(ages)), np.ones(len(ages))
    for _ in range(UNBLURRING_STEPS):
        shares = shares * (chances.T @ (counts / (chances @ shares + 1e-300)))
    true = read[:, None] + offsets
    joint = np.where(true >= 0, chances[read[:, None], true] * shares[true], 0)
    table = np.tile(np.where(offsets == 0, 0, IMPOSSIBLE), (len(captures), 1))
    table[aged] = np.log(joint / joint.sum(axis=1, keepdims=True) + 1e-300)
    return offsets, table


def _fitted(captures: pd.DataFrame, model: Model) -> np.ndarray:
    """Whether each capture is of a fish that the likelihood uses."""
    used = captures["fish"].duplicated(keep=False) | (captures["source"] == "ages")
    return used.to_numpy() | (not by_increments(model))


def lay_out_weights(captures: pd.DataFrame, model: Model) -> Weights | None:
    if not model.options["weights"] or "weight" not in captures:
        return None
    weighed = (captures["weight"] > 0).to_numpy() & _fitted(captures, model)
    columns = (
        np.log(np.where(weighed, captures["weight"], 1.0)),
        np.log(captures["length"].to_numpy() / MM_PER_UNIT[model.length_unit]),
        weighed.astype(float),
        captures["fish"].to_numpy(),
    )
    return Weights(*columns)  # type: ignore[arg-type]


def outlier_density(captures: pd.DataFrame, model: Model) -> np.ndarray | None:
    """Each fish's log density if its record is wrong, so that any lengths are as likely."""
    if "outliers" not in model.parameters:
        return None
    fish = captures["fish"]
    fitted = _fitted(captures, model)
    if by_increments(model):
        fitted = (fish.duplicated() | (captures["source"] == "ages")).to_numpy()
    longest = captures["length"].max() / MM_PER_UNIT[model.length_unit]
    each = fitted * -np.log(OUTLIER_RANGE * longest)
    if (weights := lay_out_weights(captures, model)) is not None:
        each -= np.asarray(weights.weighed) * np.log(np.log(1e3))  # Within 1000-fold.
    return np.bincount(fish, each)
