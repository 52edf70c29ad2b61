"""Catch curves, and total mortality Z from their decline with age.

From the first fully caught age to the oldest, numbers are taken to fall as exp(-Z age). This is
the likelihood behind Chapman and Robson's estimator, cut off at the oldest age class.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import log_softmax

from bioenergetics_jax.analysis.life import age_chances, placed, placed_pseudo_observations
from bioenergetics_jax.data import MM_PER_UNIT
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.observations.lengths.declaration import LengthOptions
from bioenergetics_jax.support.errors import InputError, checked_number
from bioenergetics_jax.support.intervals import interval

FEWEST_FISH = 10  # on the falling limb
KEY_BINS, EM_STEPS = 20, 200
_Z = np.linspace(-2, 8, 5001)  # a year
_CHANCES = (np.arange(400) + 0.5) / 400


class CatchCurve(NamedTuple):
    numbers: np.ndarray  # Fish in each age class, from 0.
    first: int  # The youngest class that Z is estimated from.
    Z: np.ndarray  # Draws; one if there is no interval, and none if there are too few fish.


def mortality(record: Record, from_age: int | None = None) -> pd.DataFrame:
    """A row for the fish of known age, those whose ages were reconstructed, and each design."""
    rows, curves = [], catch_curves(record, from_age)
    for sample, (numbers, first, Z) in curves.items():
        if len(Z):
            ends = np.quantile(Z, interval()) if len(Z) > 1 else (np.nan, np.nan)
            used = (
                round(numbers[first:].sum()),
                first,
                len(numbers) - 1 or LengthOptions.of(record.model).max_age,
            )
            rows.append((sample, np.median(Z), *ends, np.exp(-np.median(Z)), *used))
    if not curves:
        raise InputError(
            "A catch curve needs ages, and this fit has none, read or reconstructed. With tagged "
            "lengths, --set recaptures=histories reconstructs them."
        )
    if not rows:
        raise InputError(
            f"A catch curve needs at least {FEWEST_FISH} fish, in two or more age classes, from "
            "its first age on. These data have too few."
        )
    names = ["sample", "Z", "lower", "upper", "survival", "fish", "from_age", "to_age"]
    return pd.DataFrame(rows, columns=names)


def catch_curves(record: Record, from_age: int | None = None) -> dict[str, CatchCurve]:
    if from_age is not None and checked_number("from_age", from_age, 0, 300) % 1:
        raise InputError(f"from_age must be a whole number of years, not {from_age}.")
    curves = {}
    if (counted := _known_classes(record)).size:
        curves["aged"] = from_counts(np.bincount(counted), from_age)
    chances = age_chances(record)
    if chances.any():
        numbers = chances.sum(axis=0)
        if LengthOptions.of(record.model).unknown_ages == "maximum":  # No shares were estimated.
            curves["reconstructed"] = from_counts(np.trim_zeros(numbers, "b"), from_age)
        elif record.part_of:
            curves["reconstructed"] = _of_one_group(record, from_age)
        else:
            shares = record.groups["posterior"]["share"].to_numpy().reshape(-1, len(numbers))
            curves["reconstructed"] = _from_shares(numbers, shares, from_age)
    return curves | _of_designs(record, from_age)


def _of_designs(record: Record, from_age: int | None) -> dict[str, CatchCurve]:
    curves, others = {}, placed_pseudo_observations(record)
    weighed, keyed = (others[others["kind"] == kind] for kind in ("weight_ages", "stratified"))
    if len(weighed):
        curves["weighed"] = from_counts(
            np.bincount(weighed["age_class"].clip(0).astype(int)), from_age
        )
    if len(keyed):  # An age-length key. Only the aged fish say how sure Z is.
        rows = record.data.measurements["stratified"]
        measured = rows["length"] / MM_PER_UNIT[record.model.length_unit]
        edges = np.unique(
            np.quantile(keyed["length"], np.linspace(0, 1, KEY_BINS + 1), method="lower")
        )[1:-1]
        own, everyone = (
            np.searchsorted(edges, each, "right") for each in (keyed["length"], measured)
        )
        stands_for = np.bincount(everyone)[own] / np.bincount(own)[own]
        effective = stands_for * stands_for.sum() / (stands_for @ stands_for)  # Kish's sample size
        classes = keyed["age_class"].clip(0).to_numpy(int)
        plus = rows.get("at_least", 0 * rows["age"])[rows["age"].notna()].to_numpy(bool)
        numbers = np.bincount(classes, effective)
        # A plus group holds several age classes, so the curve stops before it.
        exact = max(classes[plus].min(initial=len(numbers)), 1)
        curves["stratified"] = from_counts(numbers[:exact], from_age)
    if "frequencies" in record.data.measurements and "Z" in record.model.priors:
        curves["frequencies"] = CatchCurve(
            np.array([record.data.measurements["frequencies"]["count"].sum()]),
            0,
            record.groups["posterior"]["Z"].to_numpy().ravel(),
        )
    return curves


def _of_one_group(record: Record, from_age: int | None) -> CatchCurve:
    """The fit's shares of the age classes are those of all groups, so they are estimated afresh."""
    chances = age_chances(record)
    pooled = record.groups["posterior"]["share"].mean(("chain", "draw")).to_numpy()
    likelihood, shares = chances[chances.any(axis=1)] / pooled, pooled
    for _ in range(EM_STEPS):
        shares = shares * np.mean(likelihood / (likelihood @ shares)[:, None], axis=0)
    numbers = len(likelihood) * shares
    first = _first_age(numbers, from_age)
    if numbers[first:].sum() < FEWEST_FISH or len(numbers) - first < 2:
        return CatchCurve(numbers, first, np.empty(0))
    young, limbs = (
        likelihood[:, :first] @ shares[:first],
        shares[first:].sum() * np.exp(_log_shares(len(shares) - first)),
    )
    coarse = [np.log(young + likelihood[:, first:] @ limb + 1e-300).sum() for limb in limbs[::10]]
    return CatchCurve(numbers, first, _draws(np.interp(_Z, _Z[::10], coarse)))


def _draws(log_density: np.ndarray) -> np.ndarray:
    density = np.exp(log_density - log_density.max())
    return np.interp(_CHANCES, (np.cumsum(density) - density / 2) / density.sum(), _Z)


def from_counts(numbers: np.ndarray, from_age: int | None = None) -> CatchCurve:
    """Z under a flat prior. Its interval is widened if the counts scatter more than by chance."""
    first = _first_age(numbers, from_age)
    limb = numbers[first:]
    if limb.sum() < FEWEST_FISH or len(limb) < 2:
        return CatchCurve(numbers, first, np.empty(0))
    log_shares = _log_shares(len(limb))
    log_likelihood = log_shares @ limb
    expected = limb.sum() * np.exp(log_shares[log_likelihood.argmax()])
    judged = expected >= 1
    scatter = np.sum((limb - expected)[judged] ** 2 / expected[judged]) / max(judged.sum() - 2, 1)
    return CatchCurve(numbers, first, _draws(log_likelihood / max(scatter, 1)))


def _from_shares(numbers: np.ndarray, shares: np.ndarray, from_age: int | None) -> CatchCurve:
    """For each draw of the age classes' shares, the Z that gives the same mean age."""
    first = _first_age(numbers, from_age)
    limb = shares[:, first:]
    if numbers[first:].sum() < FEWEST_FISH or limb.shape[1] < 2:
        return CatchCurve(numbers, first, np.empty(0))
    steps = np.arange(limb.shape[1])
    mean_age = np.exp(_log_shares(len(steps))) @ steps  # It falls as Z rises.
    return CatchCurve(numbers, first, np.interp(-limb @ steps / limb.sum(axis=1), -mean_age, _Z))


def _log_shares(classes: int) -> np.ndarray:
    return log_softmax(-_Z[:, None] * np.arange(classes), axis=1)


def _first_age(numbers: np.ndarray, from_age: int | None) -> int:
    """By default the class after the commonest, which may itself be only partly caught."""
    if from_age is not None:
        return int(from_age)
    peak = int(numbers.argmax())
    return peak + 1 if len(numbers) - peak > 3 else peak


def _known_classes(record: Record) -> np.ndarray:
    """In a file of all captures, a fish counts in each year that it was caught; elsewhere, once."""
    fish, where = record.data.fish, placed(record)
    later = (np.floor(fish["time"] + 1e-9) - where["year"]).where(fish["source"] == "captures")
    # A fish with several annuli was caught at the last of them, or at the age that its file gives.
    last = fish["age"].groupby(fish["fish"]).transform("max")
    if (
        "ages" in record.data.files
        and (header := record.data.files["ages"].columns.get("capture_age"))
        in record.data.attributes
    ):
        last = np.fmax(
            last, pd.to_numeric(record.data.attributes[header].str.rstrip("+"), errors="coerce")
        )
    since = np.floor(last - fish["age"].groupby(fish["fish"]).transform("min"))
    later = later.fillna(since.where(fish["source"] == "ages"))
    caught = pd.DataFrame({"fish": fish["fish"], "class": where["age_class"] + later.fillna(0)})
    classes = caught[where["known"]].drop_duplicates()["class"].dropna().to_numpy(int)
    return classes[classes >= 0]
