"""Each tagged fish's food, back-calculated from its own growth (Walters & Essington 2010).

food = (weight gained + metabolism + spawning) / e, or the same in joules under the reference
metabolism.
"""

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.curves import columns
from bioenergetics_jax.analysis.exposure import increments, metabolic_factor
from bioenergetics_jax.analysis.food.conditions import across_habitats
from bioenergetics_jax.analysis.food.stated_energies import fitted_food
from bioenergetics_jax.analysis.life import (
    curve_draws,
    fitted_life,
    likeliest_ages,
    normal_weight,
    stacked,
    typical,
)
from bioenergetics_jax.components.groups import captures_of, membership
from bioenergetics_jax.data import calendar_date
from bioenergetics_jax.energetics.balance import food_joules, growth_joules, metabolic_joules
from bioenergetics_jax.energetics.diet import YEAR
from bioenergetics_jax.energetics.energies import Energies
from bioenergetics_jax.energetics.metabolism_choice import assumptions_of, uses_reference
from bioenergetics_jax.environment.thermal.metabolism.q10 import REFERENCE_TEMPERATURE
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


def rations(record: Record, energies: Energies) -> pd.DataFrame:
    """A row for each interval between two captures.

    If a fish shrank much, `food` is 0, or negative under the fitted metabolism.
    """
    pairs, fish = increments(record), record.data.fish
    if pairs.empty:
        raise InputError("No fish was recaptured, so none has a ration of its own.")
    chosen = slice(None, None, -(-len(curve_draws(record)) // RATION_DRAWS))
    parts, rng = [], np.random.default_rng(0)
    for start in range(0, len(pairs), CHUNK):
        quantities = _in_own_groups(record, pairs[start : start + CHUNK], chosen, rng, energies)
        names = (f"food_{prey}" for prey in energies.diet.prey)
        by_prey = {name: quantities.pop(name).mean(axis=0) for name in names}
        table, whole = columns(quantities, record.is_sampled), sum(by_prey.values())
        for name, part in by_prey.items():
            table[name] = table["food"] * part / np.where(whole > 0, whole, np.inf)
        parts.append(pd.DataFrame(table))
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
    record: Record, pairs: pd.DataFrame, chosen: slice, rng: np.random.Generator, energies: Energies
) -> dict[str, np.ndarray]:
    """[draw, recapture]. A fish of unknown group is put in one afresh for each draw."""
    if not record.model.varied:
        return _back_calculate(record, pairs, chosen, rng, energies)
    groups, chances = _groups(record)
    chances = chances[record.data.fish["fish"].to_numpy()[pairs["first"]]]
    shape = len(curve_draws(record)[chosen]), len(pairs)
    picked = np.sum(np.cumsum(chances, axis=1)[:, :-1] <= rng.random((*shape, 1)), axis=-1)
    if not record.is_sampled:
        picked = chances.argmax(axis=1)[None]
    found: dict[str, np.ndarray] = {}
    for number in np.unique(picked):
        some = (picked == number).any(axis=0)
        eaten = _back_calculate(groups[number], pairs[some], chosen, rng, energies)
        for name, own in eaten.items():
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
    energies: Energies,
) -> dict[str, np.ndarray]:
    """[draw, recapture]."""
    lived, dt = fitted_life(record), pairs["dt"].to_numpy()
    first, p = pairs["first"].to_numpy(), stacked(record, curve_draws(record)[chosen])
    age = likeliest_ages(record)[first]
    start, end = _weights(record, pairs, p, chosen, rng)

    # The cube root of weight goes from one capture to the next in a straight line.
    through = (np.arange(PIECES)[:, None, None] + 0.5) / PIECES
    weight = (np.cbrt(start) + through * (np.cbrt(end) - np.cbrt(start))) ** 3
    mean_weight = weight.mean(axis=0)
    length = pairs["length1"].to_numpy() + through * (pairs["rate"] * dt).to_numpy()
    habitats = (False, True) if "shift_length" in p else (False,)
    factors = [_conditions(record, pairs, p, later) for later in habitats]

    # It spawns the same share of its weight as the mean fish of its age does.
    ends = np.nan_to_num([age, age + dt])
    shed = np.diff(lived.at("spawned", ends)[chosen], axis=1)[:, 0]
    usual = lived.at("weight", ends)[chosen].mean(axis=1)
    spawning = np.divide(shed * mean_weight, usual, out=np.zeros_like(shed), where=shed > 0)

    edges = 1 + YEAR * (_edges(record, pairs) % 1)[:, None]
    day = 1 + YEAR * (_edges(record, pairs, 2 * PIECES)[1::2, None] % 1)
    if uses_reference(record.model):
        assumed = assumptions_of(p)._replace(**energies.fixed())
        daily = metabolic_joules(assumed, weight, REFERENCE_TEMPERATURE)
        daily = daily * across_habitats(p, length, factors)
        grown = growth_joules(assumed, start, end + spawning, energies.fish_season(edges[[0, -1]]))
        spent = daily * dt * DAYS_PER_YEAR / PIECES
        joules = food_joules(grown, spent.sum(axis=0), assumed.assimilation) * _shares(spent)
        grams = joules / (energies.diet.energy(day) * assumed.prey_factor)
    else:
        upkeep = _fitted_metabolism(record, p, chosen, weight, length, factors)
        eaten = (end - start + upkeep.mean(axis=0) * dt + spawning) / p["e"]
        grams, joules = fitted_food(eaten * _shares(upkeep), day, p, energies)

    food, shares = grams.sum(axis=0), np.moveaxis(energies.diet.shares(day), -1, 0)
    found = {
        "food": food,
        "ration": food / dt,
        "percent_per_day": 100 * food / dt / DAYS_PER_YEAR / mean_weight,
    }
    if uses_reference(record.model) or energies.prey_stated or energies.fish_table is not None:
        found["joules"] = joules.sum(axis=0)
    for prey, share in zip(energies.diet.prey, shares, strict=False):
        found[f"food_{prey}"] = np.sum(np.abs(grams) * share, axis=0)
    return found


def _shares(metabolism: np.ndarray) -> np.ndarray:
    """[piece, ...]: a fish is taken to eat as it respires, which decides what prey it meets."""
    weights = np.maximum(metabolism, 1e-300)
    return weights / weights.sum(axis=0)


def _fitted_metabolism(
    record: Record,
    p: dict[str, np.ndarray],
    chosen: slice,
    weight: np.ndarray,
    length: np.ndarray,
    factors: list[np.ndarray],
) -> np.ndarray:
    """[piece, draw, recapture], g a year. There are `factors` on m for each habitat."""
    if not has_temperature(record.model):  # In the classic curves, it is in proportion to weight.
        lived = fitted_life(record)
        carried = lived.integral(np.asarray(lived.sizes.weight)[chosen])[:, -1:]
        return weight * factors[0] * np.asarray(lived.sizes.respired)[chosen, -1:] / carried
    first, *later = (Forcing(factor, factor) for factor in factors)
    drive = first._replace(later=later[0] if later else None)
    state = np.cbrt(weight), np.cbrt(normal_weight(record, p, length))
    return np.asarray(jit(Physiology.rates)(physiology(record.model), p, state, drive).metabolism)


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
    ages, lived = likeliest_ages(record)[rows], fitted_life(record)
    usual_length, usual_weight = (
        np.moveaxis(lived.at(name, np.nan_to_num(ages))[chosen], 1, 0)
        for name in ("length", "weight")
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = usual_weight * (length / usual_length) ** p["b"]
    aged = np.isfinite(ages)[:, None] & np.isfinite(scaled)
    inferred = np.where(aged, scaled, normal_weight(record, p, length))
    return np.where(np.isfinite(measured).all(axis=0), measured, inferred)


def _edges(record: Record, pairs: pd.DataFrame, pieces: int = PIECES) -> np.ndarray:
    """[piece + 1, recapture], decimal years. An undated fish is placed by its age."""
    by_age = typical(record)["hatch"] + np.nan_to_num(likeliest_ages(record)[pairs["first"]])
    through = np.linspace(0, 1, pieces + 1)[:, None]
    return np.where(pairs["time"].notna(), pairs["time"], by_age) + pairs["dt"].to_numpy() * through


def _conditions(
    record: Record, pairs: pd.DataFrame, p: dict[str, np.ndarray], later: bool
) -> np.ndarray:
    """[piece, draw, recapture]: the mean factor on metabolism."""
    dated, dt = pairs["time"].notna().to_numpy(), pairs["dt"].to_numpy()
    edges, means = _edges(record, pairs), np.empty((PIECES, len(p["e"]), len(pairs)))
    for which, real in ((dated, True), (~dated, False)):
        if not which.any():
            continue
        ends = edges[:, which]
        days = np.arange(ends.min() - 1 / 365, ends.max() + 2 / 365, 1 / 365)
        daily = metabolic_factor(record, p, days - 0.5 / 365, real, later)
        for draw, total in enumerate(np.cumsum(daily, axis=1) / 365):
            means[:, draw, which] = np.diff(np.interp(ends, days, total), axis=0)
    return means * PIECES / dt
