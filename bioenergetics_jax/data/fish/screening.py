"""Finds likely typing errors, and sizes that contradict their unit.

Only what no fish could explain is set aside. An unusual fish is data.
"""

import numpy as np
import pandas as pd

from bioenergetics_jax.tables.headers import dimension_of
from bioenergetics_jax.tables.table import Table

MAD_TO_SD = 1.4826
SIZE_ROLES = (
    "id",
    "increment",
    *(name + stage for stage in ("", "1", "2") for name in ("age", "length", "weight")),
)
_FEWEST = 8  # Fish, below which nothing can be called unusual.


def _apart(values: np.ndarray, ratio: float) -> np.ndarray:
    """The few largest values, if a jump of `ratio` parts them from the rest."""
    if len(values) < _FEWEST:
        return np.zeros(len(values), dtype=bool)
    top = np.sort(values)[-1 - max(1 + (len(values) >= 20), len(values) // 100) :]
    jumps = np.flatnonzero(top[1:] >= ratio * top[:-1])
    return values > (top[jumps[0]] if len(jumps) else np.inf)


def screen_sizes(table: Table, captures: pd.DataFrame) -> pd.DataFrame:
    """`captures` (indexed by row) without the lengths, weights and ages that look mistyped."""
    age = captures["age"].to_numpy()
    misfit = _weight_misfit(captures["length"].to_numpy(), captures["weight"].to_numpy())
    odd_length = _odd_lengths(captures, misfit)
    odd_weight = np.abs(misfit) > np.log(4)
    odd_age = np.zeros(len(age), dtype=bool)
    odd_age[np.isfinite(age)] = _apart(age[np.isfinite(age)] + 3, 3.5)

    for name, odd, fault in (
        ("length", odd_length, "is far from those of similar fish"),
        ("weight", odd_weight, "does not fit the length"),
        ("age", odd_age, "is far above all others"),
    ):
        rows, reason = captures.index[odd], f"likely typing error: the {name} {fault}"
        if table.options.keep_outliers:
            table.flag(rows, reason, *SIZE_ROLES)
        elif name == "length" or (name, table.kind) == ("age", "ages"):
            table.drop(rows, reason, *SIZE_ROLES)
        else:
            table.flag(rows, f"{reason}, and is ignored", *SIZE_ROLES)
            captures = captures.assign(**{name: captures[name].mask(odd)})
    return table.kept(captures)


def _odd_lengths(captures: pd.DataFrame, weight_misfit: np.ndarray) -> np.ndarray:
    length, age = captures["length"].to_numpy(), captures["age"].to_numpy()
    large, small = _apart(length, 3.0), _apart(1 / length, 4.0)
    # One adult among fry, or one fry among adults, is no error if its age says so.
    others = age[np.isfinite(age) & ~large & ~small]
    if len(others):
        large &= ~(age > others.max()) | _apart(length, 7.0)
        small &= ~((age < others.min()) | (age == 0))
    # Beside fish of its own age, a short one is judged by their spread instead.
    small &= ~(pd.Series(age).groupby(age // 1).transform("size") >= _FEWEST).to_numpy()

    # A slipped decimal point moves the length tenfold from the fish's own, and the expected
    # weight a thousandfold. The length is to blame only if it is also extreme in the file.
    low = np.quantile(length, 0.01, method="higher")
    high = np.quantile(length, 0.99, method="lower")
    own = captures.groupby("fish")["length"]
    large |= (weight_misfit < -np.log(200)) & (length > high)
    small |= (weight_misfit > np.log(200)) & (length < low)
    large |= (length > 7 * own.transform("min").to_numpy()) & (length > 1.5 * high)
    small |= (length < own.transform("max").to_numpy() / 7) & (length < low / 1.5)
    confirmed = np.abs(weight_misfit) < np.log(3)
    return (large | small | _far_from_age_class(captures)) & ~confirmed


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
    role = next(role for role in table.units if dimension_of(role) == "length")
    unit, length = table.units[role], captures["length"]
    remedy = "in the header" if table.unit_sources[role] == "file" else "with --length-unit"
    # Fulton's K is near 1 for most fish, 0.15 for an eel and 4 for a puffer.
    fulton = (1e5 * captures["weight"] / length**3).dropna().median()
    if not 0.03 < fulton < 12 and fulton == fulton:
        weight_unit = next(u for role, u in table.units.items() if dimension_of(role) == "weight")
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
    elif _units_assumed(table) and _like_centimetres(captures):
        # A fish in cm and kg has the same condition factor as one in mm and g.
        both = " and --weight-unit kg" if fulton == fulton else ""
        table.warn(
            f"no unit is given, so the fish were read as {length.min():.4g} to "
            f"{length.max():.4g} mm long. If they are in cm, use --length-unit cm{both}; if "
            "not, --length-unit mm."
        )


def _units_assumed(table: Table) -> bool:
    sizes = (role for role in table.units if dimension_of(role) in ("length", "weight"))
    return all(table.unit_sources[role] == "default" for role in sizes)


def _like_centimetres(captures: pd.DataFrame) -> bool:
    """Whether the fish are small for their ages, or weighed and measured to a tenth."""
    length, age = captures["length"], captures["age"].dropna()
    in_tenths = captures["weight"].notna().any() and (length % 1 > 0).mean() > 0.3
    old = len(age) > 0 and age.quantile(0.9) >= 5
    return bool(length.quantile(0.95) < (250 if in_tenths else 130 if old else 30))


def _likelier_unit(length: pd.Series, unit: str, source: str) -> str | None:
    if " or " in unit:  # Each row has its own.
        return None
    if unit != "mm":
        return "mm" if length.median() > (2500 if source == "option" else 1500) else None
    if source == "option":
        return None
    # Fish are measured to the millimetre, so tenths on small numbers suggest centimetres.
    in_tenths = (length % 1 > 0).mean() > 0.3 and length.max() < 150
    return "cm or inches" if in_tenths or length.max() < 30 else None
