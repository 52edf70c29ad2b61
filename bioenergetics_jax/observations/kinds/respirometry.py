"""Metabolic rates of the study's own species, as oxygen or as power."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.data.measurements import Column
from bioenergetics_jax.energetics.balance import JOULES_PER_GRAM_OF_OXYGEN, metabolic_joules
from bioenergetics_jax.energetics.metabolism_choice import assumptions_of
from bioenergetics_jax.observations import rate_layouts
from bioenergetics_jax.observations.observation import Observation
from bioenergetics_jax.observations.rate_checks import TEMPERATURE, check_against_typical
from bioenergetics_jax.observations.rate_units import GRAMS, JOULES, rate_unit
from bioenergetics_jax.tables.cells import quoted
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.years import DAYS_PER_YEAR

if TYPE_CHECKING:
    from numpyro.distributions import Distribution

    from bioenergetics_jax.growth.mean_fish import MeanFish

_MOLE, _LITRE = 31.998, 1.429  # g of oxygen; the gas is at 0 °C and one atmosphere.
_OXYGEN = GRAMS | {"l": _LITRE, "ml": _LITRE / 1e3, "ul": _LITRE / 1e6}
_OXYGEN |= {"mol": _MOLE, "mmol": _MOLE / 1e3, "umol": _MOLE / 1e6, "nmol": _MOLE / 1e9}
_AMOUNTS = {name: grams * JOULES_PER_GRAM_OF_OXYGEN for name, grams in _OXYGEN.items()}
_AMOUNTS |= {name: joules for name, joules in JOULES.items() if name != "mj"}  # Or millijoules?
_POWERS = {"w": 86_400.0, "mw": 86.4, "uw": 0.0864}  # J a day
_QUALIFIER = "resting|standard|routine|basal|field|metabolic|mass|specific|absolute"
_NAME = "rate|[mv]?o2|[sbrf]?mr|oxygen|power|respiration|metabolism"
_LABEL = f"{_QUALIFIER}|{_NAME}|consumption|uptake|in"


def _joules_a_day(written: str, weight: pd.Series) -> pd.Series | None:
    """What 1 of the written unit is for fish of these weights; None if it is not a rate's unit."""
    unit = rate_unit(written, _LABEL, _AMOUNTS | _POWERS)
    if unit is None or (unit.amount in _POWERS) == bool(unit.per_days):
        return None
    size = _AMOUNTS[unit.amount] / unit.per_days if unit.per_days else _POWERS[unit.amount]
    return size * (weight / unit.per_grams if unit.per_grams else weight**0)


def _scale(table: Table, weight: pd.Series) -> pd.Series:
    """From the header, or else from a column of units."""
    header, column = (
        table.full_header("rate"),
        next(iter(table.headed("rateunits?") + table.headed("units?")), None),
    )
    if (scale := _joules_a_day(header, weight)) is not None:
        return scale
    if column is None:
        raise table.error(
            f"the unit of {quoted(header)} is in doubt. Give it in the header, with the time and "
            "any body mass, as in 'MO2 (mg/kg/h)', 'MO2 (umol/h)', 'rate (mW)' or 'rate (J/day)'; "
            "or with --rate-unit."
        )
    scale = table.blank()
    for written, some in weight.groupby(table.cells[column]):
        if (known := _joules_a_day(str(written), some)) is not None:
            scale[some.index] = known
    table.drop(scale.isna(), f"the unit under {quoted(column)} is not one such as mg/kg/h or mW")
    return scale


def _finish(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """With `rate` in J a day for one whole fish, and a column `field` if any row is from there."""
    rate_layouts.keep_still_fish(table)
    (number, summed), field = rate_layouts.fish_in_chamber(table), rate_layouts.in_field(table)
    weight = rows["weight"] / number if summed else rows["weight"]
    rows = rows.assign(weight=weight, rate=rows["rate"] * _scale(table, number * weight) / number)
    used, typical = table.kept(rows), assumptions_of({"activity": 1.0})
    ratio = used["rate"] / metabolic_joules(typical, used["weight"], used["temperature"])
    advice = "Check the unit in the header, whether it is per body mass, and the unit of weight."
    check_against_typical(table, "rate", ratio, advice)
    table.note("Rates were converted to J a day, and are of resting fish unless marked as field.")
    return rows.assign(field=field.astype(float)) if table.kept(field).any() else rows


def _distribution(fish: "MeanFish", rows: Mapping[str, Any]) -> "Distribution":
    import jax.numpy as jnp  # Here, so that reading a file never waits for JAX.
    import numpyro.distributions as dist

    p, weight, temperature = fish.p, rows["weight"], rows["temperature"]
    if "resting_rate" in p:  # Only a model with the reference metabolism has it.
        active = metabolic_joules(assumptions_of(p), weight, temperature)
    else:
        active = fish.rates_at(weight, temperature).metabolism * p["fish_energy"] / DAYS_PER_YEAR
    at_rest = 1 - rows.get("field", 0.0)
    return dist.LogNormal(jnp.log(active) - at_rest * jnp.log(p["activity"]), p["sigma_rate"])


def _informs(reference: bool, columns: Collection[str]) -> list[str]:
    if reference:
        return ["resting_rate", "exponent", "q10"] + ["activity"] * ("field" in columns)
    return ["activity", "fish_energy"]


OBSERVATION = Observation(
    description="metabolic rates: weight, temperature, and oxygen or power with its unit",
    columns={
        "weight": Column("of the fish", lower=0),
        "temperature": TEMPERATURE,
        "rate": Column(
            "of metabolism",
            lower=0,
            synonyms=f"(?:{_QUALIFIER})*(?:{_NAME})(?!.*(?:sat|conc|max|type|state|units?$)).*"
            "|[mu]?(?:g|l|mol)o2.*",
        ),
    },
    recognise=rate_layouts.recognise,
    prepare=rate_layouts.as_uptake,
    finish=_finish,
    measured="rate",
    unit="J/day",
    parameters={
        "sigma_rate": Parameter(
            "sd of log metabolic rate between fish",
            positive=True,
            interacts=False,
            prior="lognormal(-1.5, 0.6)",
            start=0.2,
        )
    },
    distribution=_distribution,
    informs=_informs,
    design=lambda rng, count: {
        "weight": np.round(np.exp(rng.uniform(np.log(2), np.log(200), count)), 1),
        "temperature": np.round(rng.uniform(4, 20, count), 1),
    },
    methods="Metabolic rates were lognormal about the resting rate, at 13.56 J per mg of oxygen.",
)
