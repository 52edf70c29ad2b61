"""Measured food: feeding trials, in which growth is known too, and field rations."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.data.measurements import Column
from bioenergetics_jax.energetics.assumptions import TYPICAL_PREY_ENERGY
from bioenergetics_jax.energetics.balance import (
    food_joules,
    growth_joules,
    metabolic_joules,
    tissue_joules,
)
from bioenergetics_jax.energetics.energies import PREY_ENERGY_RANGE
from bioenergetics_jax.energetics.metabolism_choice import assumptions_of
from bioenergetics_jax.observations.observation import Observation
from bioenergetics_jax.observations.rate_checks import TEMPERATURE, check_against_typical
from bioenergetics_jax.observations.rate_units import GRAMS, JOULES, rate_unit
from bioenergetics_jax.support.arrays import backend
from bioenergetics_jax.tables.cells import quoted
from bioenergetics_jax.tables.headers import words
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.years import DAYS_PER_YEAR

if TYPE_CHECKING:
    from numpyro.distributions import Distribution

    from bioenergetics_jax.growth.mean_fish import MeanFish

_FOOD = "food|feed|ration|consumption|consumed|intake|eaten"
_QUALIFIER = "daily|total|dry|wet|mean"
_ENERGY = "prey|food|feed|diet|energy|density|content|ed"
_LEAST_NEED = 0.05  # Of metabolism: a fish that was fed ate something, however much it shrank.
_PIECES = (np.arange(8)[:, None] + 0.5) / 8  # Of a trial, over which the weight is steady.


def _weights(first: Any, last: Any) -> Any:
    """[piece, row], g. The cube root of weight changes steadily."""
    xp = backend(first, last)
    return (xp.cbrt(first) + _PIECES * (xp.cbrt(last) - xp.cbrt(first))) ** 3


def _grams_a_day(table: Table, rows: pd.DataFrame, weight: pd.Series) -> pd.Series:
    header = table.full_header("food")
    unit = rate_unit(header, f"{_FOOD}|{_QUALIFIER}", [*GRAMS, "percent"])
    if unit is None and "dt" in table.roles and words(header) in (("food",), ("feed",)):
        table.note(f"{quoted(header)} was read as the grams that one fish ate in the whole trial.")
        unit = rate_unit("g", _FOOD, GRAMS)
    days = (unit and unit.per_days) or (1.0 if "daily" in words(header) else None)
    if unit is None or not (days or (unit.amount in GRAMS and "dt" in table.roles)):
        raise table.error(
            f"the unit of {quoted(header)} is in doubt. Give it in the header, as in 'ration "
            "(g/day)' or 'ration (% BW/day)'; or as 'food (g)' for a trial with a column `days`."
        )
    if not days:
        table.drop(rows["dt"].isna(), "no duration for its total of food", "dt")
    grams = weight / 100 if unit.amount == "percent" else GRAMS[unit.amount]
    grams = grams * (weight / unit.per_grams if unit.per_grams else 1)
    return rows["food"] * grams / (days or rows["dt"] * DAYS_PER_YEAR)


def _prey_energy(table: Table, written: pd.Series) -> pd.Series:
    """J/g. A header with no unit is in J/g."""
    header, scale = table.full_header("prey_energy"), 1.0
    if unit := rate_unit(header, _ENERGY, JOULES):
        scale = JOULES[unit.amount] / (unit.per_grams or 1)
    low, high = PREY_ENERGY_RANGE
    if (wrong := table.kept(written.notna() & ~(written * scale).between(low, high))).any():
        raise table.error(
            f"{table.example('prey_energy', wrong)}, and food holds {low:g} to {high:,g} J/g. "
            "If it is in kJ/g, say so in the header, as in 'prey energy (kJ/g)'."
        )
    return written * scale


def _finish(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """With `food` in g a day for one fish, and `weight2` only where growth was measured."""
    if not {"weight", "weight1"} & table.roles.keys():
        raise table.error("found no column for the weight. Name it with --column weight=HEADER.")
    first, last = rows["weight1"].fillna(rows["weight"]), rows["weight2"]
    table.drop(first.isna(), "no weight", "weight", "weight1")
    table.drop(last.notna() & rows["dt"].isna(), "no days between its two weights", "dt")
    weight = pd.Series(_weights(first.to_numpy(), last.fillna(first).to_numpy()).mean(axis=0))
    weight = weight.set_axis(rows.index)
    rows = rows.assign(weight1=first, food=_grams_a_day(table, rows, weight)).drop(columns="weight")
    if "prey_energy" in table.roles:
        rows["prey_energy"] = _prey_energy(table, rows["prey_energy"])
    if (unstated := table.kept(rows["prey_energy"]).isna()).any():
        dry = {"dry", "feed"}.intersection(words(table.roles["food"]))
        (table.warn if dry else table.note)(
            "Food with no prey_energy is taken to be the wild fish's prey. Dry feed holds about "
            "five times their energy, so give it a column 'prey energy (J/g)'."
        )
    upkeep = metabolic_joules(typical := assumptions_of({}), weight, rows["temperature"])
    grown = growth_joules(typical, first, last) / DAYS_PER_YEAR / rows["dt"]
    usual = food_joules(grown.clip(lower=0).fillna(0), upkeep, typical.assimilation)
    ratio = rows["food"] * rows["prey_energy"].fillna(TYPICAL_PREY_ENERGY) / usual
    advice = "Check the units of food, weight and time, and that the food is for one fish."
    check_against_typical(table, "food", ratio, advice)
    if unstated.all():
        return rows.drop(columns="prey_energy")
    return rows


def _distribution(fish: "MeanFish", rows: Mapping[str, Any]) -> "Distribution":
    import jax  # Here, so that reading a file never waits for JAX.
    import jax.numpy as jnp
    import numpyro.distributions as dist

    p, first, temperature = fish.p, rows["weight1"], rows["temperature"]
    assumed, trial = assumptions_of(p), jnp.isfinite(rows["weight2"])
    last = jnp.where(trial, rows["weight2"], first)
    days = jnp.where(trial, rows["dt"], 1.0) * DAYS_PER_YEAR
    # A fish that was weighed once grows as the mean fish of its weight does at that temperature.
    usual = fish.rates_at(first, temperature).growth / DAYS_PER_YEAR
    stated = rows.get("prey_energy", jnp.nan)
    prey = jnp.where(jnp.isfinite(stated), stated, assumed.prey_factor * TYPICAL_PREY_ENERGY)

    if "resting_rate" in p:  # Only a model with the reference metabolism has it.
        upkeep = metabolic_joules(assumed, _weights(first, last), temperature).mean(axis=0)
        tissue, stored = tissue_joules(assumed, first), growth_joules(assumed, first, last)
        grown, per_gram = jnp.where(trial, stored / days, usual * tissue), prey * p["assimilation"]
    else:  # In grams of body. For the wild prey, e includes the ratio of the energy densities.
        upkeep = fish.rates_at(_weights(first, last), temperature).metabolism.mean(axis=0)
        upkeep, grown = upkeep / DAYS_PER_YEAR, jnp.where(trial, (last - first) / days, usual)
        of_feed = prey * assumed.assimilation / assumed.fish_energy
        per_gram = jnp.where(jnp.isfinite(stated), of_feed, p["e"])
    least = _LEAST_NEED * upkeep
    need = least * (1 + jax.nn.softplus((grown + upkeep) / least - 1))
    return dist.LogNormal(jnp.log(need / per_gram), p["sigma_food"])


def _informs(reference: bool, columns: Collection[str]) -> list[str]:
    if not reference:
        return ["e"] + ["fish_energy", "assimilation"] * ("prey_energy" in columns)
    metabolism = ["resting_rate", "exponent", "q10", "activity"]
    return [*metabolism, "fish_energy", "fish_energy_exponent", "prey_energy", "assimilation"]


def _design(rng: np.random.Generator, count: int) -> dict[str, np.ndarray]:
    """Month-long trials on the wild prey."""
    first = np.round(np.exp(rng.uniform(np.log(5), np.log(100), count)), 1)
    return {
        "weight1": first,
        "weight2": np.round(first * rng.uniform(1, 1.3, count), 1),
        "dt": np.full(count, 30 / DAYS_PER_YEAR),
        "temperature": np.round(rng.uniform(4, 20, count), 1),
    }


OBSERVATION = Observation(
    description="measured food: weight (or weight1, weight2 and days), temperature, food",
    columns={
        "weight1": Column("at the start of a trial", lower=0, required=False),
        "weight2": Column("at its end", lower=0, required=False),
        "weight": Column("of a fish that was weighed once", lower=0, required=False),
        "dt": Column("the length of a trial", lower=0, required=False),
        "temperature": TEMPERATURE,
        "prey_energy": Column(
            "of the food, as weighed",
            required=False,
            synonyms="(?:prey|food|feed|diet)?(?:energy(?:density|content)?|ed)"
            "(?:[km]?(?:j|cal)(?:per)?k?g)?|(?:prey|food|feed|diet)[km]?(?:j|cal)(?:per)?k?g",
        ),
        # An unfed fish's metabolism slows, so it says little of fed ones.
        "food": Column(
            "eaten by one fish",
            lower=0,
            synonyms=f"(?:{_QUALIFIER})*(?:{_FOOD})(?!energy|type|name|item).*",
        ),
    },
    finish=_finish,
    measured="food",
    unit="g/day",
    parameters={
        "sigma_food": Parameter(
            "sd of log measured food",
            positive=True,
            interacts=False,
            prior="lognormal(-1.2, 0.6)",
            start=0.3,
        )
    },
    distribution=_distribution,
    informs=_informs,
    design=_design,
    methods="Measured food was lognormal about what the fish's growth and metabolism required.",
)
