"""Each tagged fish's food, back-calculated from its own growth (Walters & Essington 2010).

food = (weight gained + metabolism + spawning) / e
"""

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.curves import columns
from bioenergetics_jax.analysis.exposure import increments, metabolic_factor
from bioenergetics_jax.analysis.life import (
    curve_draws,
    life,
    likeliest_ages,
    normal_weight,
    stacked,
    typical,
)
from bioenergetics_jax.components.groups import captures_of, membership
from bioenergetics_jax.data import calendar_date
from bioenergetics_jax.environment.thermal_regime import has_temperature
from bioenergetics_jax.fitting.pointwise import mean_individuals
from bioenergetics_jax.fitting.record import Record, remembered
from bioenergetics_jax.fitting.subgroups import with_values_of
from bioenergetics_jax.growth.bioenergetic.physiology import Forcing, Physiology
from bioenergetics_jax.growth.families.bioenergetics import physiology
from bioenergetics_jax.model.joint import joint_of
from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.support.runtime import in_double_precision, jit
from bioenergetics_jax.tables.years import DAYS_PER_YEAR

RATION_DRAWS, GROUP_DRAWS = 200, 20
PIECES = 12  # of each interval, over which the weight is taken to be steady
CHUNK = 1000  # recaptures at a time, to bound memory


def rations(record: Record, prey_energy: float | None) -> pd.DataFrame:
    """A row for each interval between two captures. `food` is negative if a fish shrank much."""
    pairs, fish = increments(record), record.data.fish
    if pairs.empty:
        raise InputError("No fish was recaptured, so none has a ration of its own.")
    chosen = slice(None, None, -(-len(curve_draws(record)) // RATION_DRAWS))
    parts, rng = [], np.random.default_rng(0)
    for start in range(0, len(pairs), CHUNK):
        quantities = _in_own_groups(record, pairs[start : start + CHUNK], chosen, rng)
        if prey_energy is not None:
            quantities["joules"] = quantities["food"] * prey_energy
        parts.append(pd.DataFrame(columns(quantities, record.is_sampled)))
    first, weights = pairs["first"].to_numpy(), fish["weight"].to_numpy()
    described = {
        "id": fish["id"].to_numpy()[first],
        "date1": np.where(pairs["time"].notna(), calendar_date(pairs["time"]).astype(str), ""),
        "days": pairs["dt"] * DAYS_PER_YEAR,
        "length1": pairs["length1"],
        "length2": pairs["length2"],
        "weighed": np.isfinite(weights[first] + weights[first + 1]),
    }
    return pd.concat([pd.DataFrame(described), pd.concat(parts, ignore_index=True)], axis=1)


def _in_own_groups(
    record: Record, pairs: pd.DataFrame, chosen: slice, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """[draw, recapture]. A fish of unknown group is put in one afresh for each draw."""
    if not record.model.varied:
        return _back_calculate(record, pairs, chosen, rng)
    groups, chances = _groups(record)
    chances = chances[record.data.fish["fish"].to_numpy()[pairs["first"]]]
    shape = len(curve_draws(record)[chosen]), len(pairs)
    picked = np.sum(np.cumsum(chances, axis=1)[:, :-1] <= rng.random((*shape, 1)), axis=-1)
    if not record.is_sampled:
        picked = chances.argmax(axis=1)[None]
    found: dict[str, np.ndarray] = {}
    for number in np.unique(picked):
        some = (picked == number).any(axis=0)
        for name, own in _back_calculate(groups[number], pairs[some], chosen, rng).items():
            table = found.setdefault(name, np.empty(shape))
            table[:, some] = np.where(picked[:, some] == number, own, table[:, some])
    return found


@remembered
def _groups(record: Record) -> tuple[list[Record], np.ndarray]:
    """The fit with each group's values, and each [fish, group] chance given the fish's lengths."""
    model = record.model
    chances = membership(captures_of(record.data, model), model).T
    if (chances.max(axis=1) < 1).any():
        inferred = mean_individuals(joint_of(model, record.data), record.draws(GROUP_DRAWS))
        chances = np.asarray(inferred.group)
    return [with_values_of(record, label) for label in model.groups], chances


@in_double_precision
def _back_calculate(
    record: Record,
    pairs: pd.DataFrame,
    chosen: slice,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """[draw, recapture]."""
    lived, dt = life(record), pairs["dt"].to_numpy()
    first, p = pairs["first"].to_numpy(), stacked(record, curve_draws(record)[chosen])
    age = likeliest_ages(record)[first]
    start, end = _weights(record, pairs, p, chosen, rng)

    # The cube root of weight goes from one capture to the next in a straight line.
    through = (np.arange(PIECES)[:, None, None] + 0.5) / PIECES
    weight = (np.cbrt(start) + through * (np.cbrt(end) - np.cbrt(start))) ** 3
    conditions = _conditions(record, pairs, p)
    if has_temperature(record.model):
        body, drive = physiology(record.model), Forcing(conditions, conditions)
        if "shift_length" in p:
            later = _conditions(record, pairs, p, later=True)
            drive = drive._replace(later=Forcing(later, later))
        length = pairs["length1"].to_numpy() + through * (pairs["rate"] * dt).to_numpy()
        state = np.cbrt(weight), np.cbrt(normal_weight(record, p, length))
        upkeep = np.asarray(jit(Physiology.rates)(body, p, state, drive).metabolism)
    else:  # In the classic curves, metabolism is in proportion to weight.
        carried = lived.integral(np.asarray(lived.sizes.weight)[chosen])[:, -1:]
        upkeep = weight * conditions * np.asarray(lived.sizes.respired)[chosen, -1:] / carried
    mean_weight, metabolism = weight.mean(axis=0), upkeep.mean(axis=0) * dt

    # It spawns the same share of its weight as the mean fish of its age does.
    ends = np.nan_to_num([age, age + dt])
    shed = np.diff(lived.at("spawned", ends)[chosen], axis=1)[:, 0]
    usual = lived.at("weight", ends)[chosen].mean(axis=1)
    spawning = np.divide(shed * mean_weight, usual, out=np.zeros_like(shed), where=shed > 0)

    food = (end - start + metabolism + spawning) / p["e"]
    return {
        "food": food,
        "ration": food / dt,
        "percent_per_day": 100 * food / dt / DAYS_PER_YEAR / mean_weight,
    }


def _weights(
    record: Record,
    pairs: pd.DataFrame,
    p: dict[str, np.ndarray],
    chosen: slice,
    rng: np.random.Generator,
) -> np.ndarray:
    """[2, draw, recapture]: as weighed both times, or else from length and the usual condition."""
    rows = pairs["first"].to_numpy() + np.arange(2)[:, None]
    measured = record.data.fish["weight"].to_numpy()[rows][:, None]
    length = pairs[["length1", "length2"]].to_numpy().T[:, None]
    if record.is_sampled:
        error = rng.normal(size=(2, len(p["e"]), len(pairs))) * p.get("sigma_m", 0.0)
        length = np.maximum(length + error, length / 10)
    ages, lived = likeliest_ages(record)[rows], life(record)
    usual_length, usual_weight = (
        np.moveaxis(lived.at(name, np.nan_to_num(ages))[chosen], 1, 0)
        for name in ("length", "weight")
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = usual_weight * (length / usual_length) ** p["b"]
    aged = np.isfinite(ages)[:, None] & np.isfinite(scaled)
    inferred = np.where(aged, scaled, normal_weight(record, p, length))
    return np.where(np.isfinite(measured).all(axis=0), measured, inferred)


def _conditions(
    record: Record, pairs: pd.DataFrame, p: dict[str, np.ndarray], later: bool = False
) -> np.ndarray:
    """[piece, draw, recapture]: the mean factor on m. An undated fish is placed by its age."""
    dated, dt = pairs["time"].notna().to_numpy(), pairs["dt"].to_numpy()
    by_age = typical(record)["hatch"] + np.nan_to_num(likeliest_ages(record)[pairs["first"]])
    edges = np.where(dated, pairs["time"], by_age) + dt * np.linspace(0, 1, PIECES + 1)[:, None]
    means = np.empty((PIECES, len(p["e"]), len(pairs)))
    for which, real in ((dated, True), (~dated, False)):
        if not which.any():
            continue
        ends = edges[:, which]
        days = np.arange(ends.min() - 1 / 365, ends.max() + 2 / 365, 1 / 365)
        daily = metabolic_factor(record, p, days - 0.5 / 365, real, later)
        for draw, total in enumerate(np.cumsum(daily, axis=1) / 365):
            means[:, draw, which] = np.diff(np.interp(ends, days, total), axis=0)
    return means * PIECES / dt
