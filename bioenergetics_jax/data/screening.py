"""Finds likely typing errors, and sizes that contradict their unit.

Only what no fish could explain is set aside. An unusual fish is data.
"""

import numpy as np
import pandas as pd

from bioenergetics_jax.data.headers import quantity_of
from bioenergetics_jax.data.table import Table

MAD_TO_SD = 1.4826
SIZE_ROLES = ("id", "age", "length", "weight", "length1", "length2", "weight1", "weight2")
_FEWEST = 8  # Fish, below which nothing can be called unusual.


def _apart(values: np.ndarray, ratio: float) -> np.ndarray:
    """The few largest values, if a jump of `ratio` parts them from the rest."""
    if len(values) < _FEWEST:
        return np.zeros(len(values), dtype=bool)
    top = np.sort(values)[-1 - max(1 + (len(values) >= 20), len(values) // 100) :]
    jumps = np.flatnonzero(top[1:] >= ratio * top[:-1])
    return values > (top[jumps[0]] if len(jumps) else np.inf)


def screen_sizes(table: Table, captures: pd.DataFrame) -> pd.DataFrame:
    """`captures` (indexed by row) without mistyped lengths, and with mistyped weights blanked."""
    length, age = captures["length"].to_numpy(), captures["age"].to_numpy()
    misfit = _weight_misfit(length, captures["weight"].to_numpy())
    confirmed = np.abs(misfit) < np.log(3)
    large, small = _apart(length, 3.0), _apart(1 / length, 4.0)
    # One adult among fry, or one fry among adults, is no error if its age says so.
    aged = np.isfinite(age)
    if (aged & ~large & ~small).any():
        others = age[aged & ~large & ~small]
        large &= ~(age > others.max()) | _apart(length, 7.0)
        small &= ~((age < others.min()) | (age == 0))
    # Beside fish of its own age, a short one is judged by their spread instead.
    small &= ~(pd.Series(age).groupby(age // 1).transform("size") >= _FEWEST).to_numpy()
    # A slipped decimal point in the length moves the expected weight a thousandfold.
    low, high = np.quantile(length, [0.01, 0.99])
    slipped = ((misfit < -np.log(200)) & (length > high)) | (
        (misfit > np.log(200)) & (length < low)
    )
    wrong = (large | small | slipped | _far_from_age_class(captures)) & ~confirmed
    reason = "likely typing error: the length is far from those of similar fish"
    table.drop(captures.index[wrong], reason, *SIZE_ROLES)

    odd = np.abs(misfit) > np.log(4)
    reason = "likely typing error: the weight does not fit the length, and is ignored"
    table.flag(captures.index[odd], reason, *SIZE_ROLES)
    captures = captures.assign(weight=captures["weight"].mask(odd))

    ancient = np.zeros(len(age), dtype=bool)
    ancient[aged] = _apart(age[aged] + 3, 3.5)
    reason = "likely typing error: the age is far above all others"
    if table.kind == "ages":
        table.drop(captures.index[ancient], reason, "age")
    else:
        table.flag(captures.index[ancient], f"{reason}, and is ignored", "age", "age1", "age2")
    return table.kept(captures.assign(age=captures["age"].mask(ancient)))


def _weight_misfit(length: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Log weight less that of an isometric fish in the file's median condition; NaN if unknown."""
    condition = np.log(weight) - 3 * np.log(length)
    if np.isfinite(condition).sum() < _FEWEST:
        return np.full(len(length), np.nan)
    return condition - np.nanmedian(condition)


def _far_from_age_class(captures: pd.DataFrame) -> np.ndarray:
    length, age_class = captures["length"].reset_index(drop=True), captures["age"].to_numpy() // 1
    median = length.groupby(age_class).transform("median")
    deviation = (length - median).abs()
    spread = MAD_TO_SD * deviation.groupby(age_class).transform("median")
    enough = length.groupby(age_class).transform("size") >= _FEWEST
    far = ((length > 4 * median) | (length < median / 4)) & (deviation > 5 * spread)
    return (far & enough & (age_class >= 1)).to_numpy()  # The first year spans any ratio.


def check_length_unit(table: Table, captures: pd.DataFrame) -> None:
    role = next(role for role in table.roles if quantity_of(role) == "length")
    unit, length = table.units[role], captures["length"]
    remedy = "in the header" if table.unit_sources[role] == "file" else "with --length-unit"
    # Fulton's K is near 1 for most fish, 0.15 for an eel and 4 for a puffer.
    fulton = (1e5 * captures["weight"] / length**3).median()
    if not 0.03 < fulton < 12 and fulton == fulton:
        weight_unit = next(u for role, u in table.units.items() if quantity_of(role) == "weight")
        table.warn(
            f"with lengths in {unit} and weights in {weight_unit}, the condition factor is "
            f"{fulton:.2g}, where most fish are near 1. Name the right unit {remedy}, or use "
            "--weight-unit."
        )
    elif fulton != fulton and (guess := _likelier_unit(length, unit, table.unit_sources[role])):
        table.warn(
            f"the lengths were read as {unit}, which makes the fish {length.min():.4g} to "
            f"{length.max():.4g} mm long. If they are in {guess}, say so {remedy}."
        )


def _likelier_unit(length: pd.Series, unit: str, source: str) -> str | None:
    if unit != "mm":
        return "mm" if length.median() > (2500 if source == "option" else 1500) else None
    if source == "option":
        return None
    # Fish are measured to the millimetre, so tenths on small numbers suggest centimetres.
    in_tenths = (length % 1 > 0).mean() > 0.3 and length.max() < 150
    return "cm or inches" if in_tenths or length.max() < 30 else None
