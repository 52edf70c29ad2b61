"""Growth and food at other temperatures or on other rations, with the physiology unchanged."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd

from bioenergetics_jax.analysis import thermal_evidence
from bioenergetics_jax.analysis.curves import COLUMNS, by_name, columns
from bioenergetics_jax.analysis.food.conditions import Conditions
from bioenergetics_jax.analysis.life import (
    Life,
    conditions_of,
    curve_draws,
    live,
    sizes_and_food,
    stacked,
    typical,
)
from bioenergetics_jax.components.groups import complete
from bioenergetics_jax.components.options import AUTO
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.data import Data, Surroundings, Temperature, read
from bioenergetics_jax.environment import thermal_regime
from bioenergetics_jax.environment.calendar import checked_cohort, differs_by_year
from bioenergetics_jax.environment.drivers import DriverOptions
from bioenergetics_jax.environment.thermal_regime import has_temperature
from bioenergetics_jax.fitting.record import INTERVAL, Record, remembered
from bioenergetics_jax.growth.bioenergetic.climate import LASTING, SHARE, compensation
from bioenergetics_jax.growth.bioenergetic.physiology import Physiology
from bioenergetics_jax.growth.curve import Sizes
from bioenergetics_jax.growth.families.bioenergetics import physiology
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.errors import InputError, checked_number, warn
from bioenergetics_jax.support.runtime import in_double_precision, jit
from bioenergetics_jax.tables.sources import Source
from bioenergetics_jax.tables.years import MIDDAYS

USUAL_WARMING = 2.0  # °C


def share_in_words(record: Record) -> str:
    said = "Lasting warmth is taken to bring about a share of the fitted response"
    if LASTING not in record.model.parameters:
        return f"{said}, {SHARE}. That is a prior from other waters: these fish say nothing of it."
    shares = stacked(record, curve_draws(record))[LASTING]
    ends = " to ".join(dict.fromkeys(f"{end:.2f}" for end in np.quantile(shares, INTERVAL)))
    return f"{said}: {ends}, which is this fit's parameter `{LASTING}`."


def table_of(record: Record, ages: np.ndarray, changed: Sizes, usual: Sizes) -> pd.DataFrame:
    """`curve`'s columns for the projection; then the baseline, and the change in percent."""
    new, old = ({name: getattr(sizes, name) for name in COLUMNS} for sizes in (changed, usual))
    change = {f"{name}_change": percent_change(new[name], old[name]) for name in COLUMNS}
    table = {"age": ages}
    for group in (new, {f"baseline_{name}": draws for name, draws in old.items()}, change):
        table |= columns(group, record.is_sampled)
    return pd.DataFrame(table)


def scenario(
    record: Record,
    ages: np.ndarray,
    warming: float,
    temperature: Temperature | None,
    food: float,
    cohort: int | None,
    lasting: bool = False,
) -> tuple[Sizes, Sizes]:
    """The projection and its baseline, from the same draws."""
    checked_number("warming", warming, -30, 30, " °C")
    checked_number("food", food, 0.01, 100, " times the fitted intake")
    fitted, draws, model = record.data.surroundings, curve_draws(record), record.model
    if not has_temperature(model) and (warming or temperature or not DriverOptions.apply_to(model)):
        lacking = "temperature" if warming or temperature else "intake"
        raise InputError(
            f"The model {model.name} has no {lacking} to change. Fit ca or srsa to project this."
        )
    thermal = bool(warming or temperature)
    changed = thermal_evidence.thermal_draws(record) if thermal else draws
    fed = [with_intake(record, draw, food) for draw in changed]
    model, other, moved = in_other_water(record, fed, temperature)

    dated_before = differs_by_year(record.model, fitted)
    hatched = checked_cohort(*((record.model, fitted) if dated_before else (model, other)), cohort)
    conditions = Conditions(model, other, hatched, warming)
    if lasting and not thermal:
        raise InputError("--lasting needs --warming or --temperature.")
    moved = compensated(record, changed, moved, conditions) if lasting else moved
    new = sizes_and_food(conditions, moved, ages)
    old = sizes_and_food(Conditions(record.model, fitted, hatched), draws, ages)
    if thermal:
        change = percent_change(*(np.asarray(each.length)[:, ages.argmax()] for each in (new, old)))
        for message in cautions(record, conditions, None if lasting else change, ages.max()):
            warn(message)
    return new, old


@in_double_precision
def compensated(
    record: Record, fitted: Sequence[Parameters], moved: Sequence[Parameters], other: Conditions
) -> list[Parameters]:
    """`moved`, with the change in each rate's yearly mean raised to the power of the share.

    Seasons and single years keep their whole effect: only the lasting difference is discounted.
    """
    chances = np.random.default_rng(2).permutation((np.arange(len(moved)) + 0.5) / len(moved))
    drives = []
    for conditions, draws in (
        (other._replace(cohort=np.nan), moved),
        (conditions_of(record), fitted),
    ):
        p = by_name(conditions.model, draws, dated=False)
        p = {name: values[:, None] for name, values in p.items()}
        celsius = conditions.temperatures(p, 1 + MIDDAYS)[0]
        drive = jit(Physiology.forcing)(physiology(record.model), p, celsius, p["hatch"] + MIDDAYS)
        drives.append(jax.device_get(drive))
    factors = compensation(drives[0], drives[1], p.get(LASTING, SHARE.quantile(chances)[:, None]))
    return [
        {**draw, **{rate: factor[i, 0] * p[rate] for rate, factor in factors.items()}}
        for i, draw in enumerate(moved)
        for p in [complete(other.model, draw)]
    ]


def with_intake(record: Record, draw: Parameters, food: float) -> dict[str, Any]:
    """With H multiplied by `food`; or Linf by what follows, in a curve that is written with it."""
    model, p = record.model, complete(record.model, draw)
    name = "H" if "H" in model.parameters else "Linf"
    if name == "Linf" and "d" in p:
        food **= 1 / (p["b"] * (1 - p["d"]))
    return {**draw, name: food * p[name]}


def series_of(source: Source | Data | None) -> Temperature | None:
    if source is None:
        return None
    data = source if isinstance(source, Data) else read(temperature=source)
    if data.temperature is None:
        raise InputError('These data hold no temperatures. Use read(temperature="water.csv").')
    return data.temperature


def cautions(
    record: Record, conditions: Conditions, change: np.ndarray | None, age: float
) -> list[str]:
    """On a projection to other temperatures, under which length at `age` has this `change` (%)."""
    p = conditions.model.starts | {n: typical(record)[n] for n in conditions.model.priors}
    days = np.arange(0, age + 1 / 365, 1 / 365)
    met = conditions.temperatures({name: np.full((1, 1), value) for name, value in p.items()}, days)
    said = (
        thermal_evidence.beyond_the_data(record, np.concatenate(met, axis=None)),
        share_in_words(record)
        if change is None
        else thermal_evidence.reliance(record, change, age),
    )
    return [message for message in said if message]


def percent_change(new: Any, old: Any) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return 100 * (new / old - 1)


@remembered
def warmer_life(record: Record) -> Life:
    """At the usual warming."""
    return live(record, thermal_evidence.thermal_draws(record), warming=USUAL_WARMING)


@remembered
def lastingly_warmer_life(record: Record) -> Life:
    draws, warmer = (
        thermal_evidence.thermal_draws(record),
        conditions_of(record, warming=USUAL_WARMING),
    )
    return live(record, compensated(record, draws, draws, warmer), warming=USUAL_WARMING)


def in_other_water(
    record: Record, draws: Sequence[Parameters], series: Temperature | None
) -> tuple[Model, Surroundings, Sequence[Parameters]]:
    """The fit's model, surroundings and draws under another series, if there is one."""
    model, around = record.model, record.data.surroundings
    if series is None:
        return model, around, draws
    sine = thermal_regime.SINE_PARAMETERS
    constants = {name: Setting(model.starts[name]) for name in sine if name in model.priors}
    model = model.updated({"temperature": AUTO}, constants)
    draws = [{name: value for name, value in draw.items() if name not in sine} for draw in draws]
    return (
        thermal_regime.choose_temperature(model, series),
        around._replace(temperature=series),
        draws,
    )
