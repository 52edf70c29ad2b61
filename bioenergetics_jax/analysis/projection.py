"""Growth and food at other temperatures or on other rations, with the physiology unchanged."""

from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.curves import COLUMNS, columns
from bioenergetics_jax.analysis.exposure import dated_temperature, fitted_year, temperatures_seen
from bioenergetics_jax.analysis.food.conditions import Conditions
from bioenergetics_jax.analysis.life import curve_draws, sizes_and_food, typical
from bioenergetics_jax.components.groups import complete
from bioenergetics_jax.components.options import AUTO
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.data import Data, Temperature, read
from bioenergetics_jax.environment import thermal_regime
from bioenergetics_jax.environment.calendar import checked_cohort, differs_by_year
from bioenergetics_jax.environment.drivers import DriverOptions
from bioenergetics_jax.environment.thermal_regime import has_temperature
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.growth.curve import Sizes
from bioenergetics_jax.support.errors import InputError, checked_number, warn
from bioenergetics_jax.tables.sources import Source

USUAL_WARMING = 2.0  # °C
LEEWAY = 0.25  # °C beyond the temperatures seen, before a warning


def project(
    record: Record,
    ages: np.ndarray,
    warming: float,
    temperature: Temperature | None,
    food: float,
    cohort: int | None,
) -> pd.DataFrame:
    """`curve`'s columns for the projection; then the baseline, and the change in percent."""
    changed, usual = scenario(record, ages, warming, temperature, food, cohort)
    new, old = ({name: getattr(sizes, name) for name in COLUMNS} for sizes in (changed, usual))
    with np.errstate(divide="ignore", invalid="ignore"):
        change = {f"{name}_change": 100 * (new[name] / old[name] - 1) for name in COLUMNS}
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
    other, changed = fitted, [_fed(record, draw, food) for draw in draws]
    year = fitted_year(record) if has_temperature(model) else np.zeros(0)
    if temperature is not None:
        model, other = (
            _with_other_series(model, temperature),
            fitted._replace(temperature=temperature),
        )
        changed = [
            {n: v for n, v in draw.items() if n not in thermal_regime.SINE_PARAMETERS}
            for draw in changed
        ]
        year = thermal_regime.typical_year(model, temperature)

    dated_before = differs_by_year(record.model, fitted)
    hatched = checked_cohort(*((record.model, fitted) if dated_before else (model, other)), cohort)
    if (
        (series := other.temperature)
        and thermal_regime.has_dated_series(model, series)
        and hatched > 0
    ):
        days = np.arange(0, ages.max() + 1 / 365, 1 / 365)
        year = dated_temperature(series, hatched + typical(record)["hatch"] + days)
    if has_temperature(model) and (message := beyond_the_data(record, year + warming)):
        warn(message)
    return (
        sizes_and_food(Conditions(model, other, hatched, warming), changed, ages),
        sizes_and_food(Conditions(record.model, fitted, hatched), draws, ages),
    )


def _fed(record: Record, draw: dict[str, Any], food: float) -> dict[str, Any]:
    """With H multiplied by `food`; or Linf by what follows, in a curve that is written with it."""
    model, p = record.model, complete(record.model, draw)
    name = "H" if "H" in model.parameters else "Linf"
    if name == "Linf" and "d" in p:
        food **= 1 / (p["b"] * (1 - p["d"]))
    return draw | {name: food * p[name]}


def series_of(source: Source | Data | None) -> Temperature | None:
    if source is None:
        return None
    data = source if isinstance(source, Data) else read(temperature=source)
    if data.temperature is None:
        raise InputError('These data hold no temperatures. Use read(temperature="water.csv").')
    return data.temperature


def beyond_the_data(record: Record, projected: np.ndarray) -> str:
    """A warning if these daily temperatures leave the range that the fit saw, or else ""."""
    low, high = temperatures_seen(record)
    outside = (projected < low - LEEWAY) | (projected > high + LEEWAY)
    if not outside.any():
        return ""
    return (
        f"The projected temperature ({projected.min():.1f} to {projected.max():.1f} °C) is "
        f"outside the temperatures that the fit saw ({low:.1f} to {high:.1f} °C) on "
        f"{max(1, round(365 * outside.mean()))} days a year. Growth on those days rests on the "
        "model's form and priors, and the intervals understate the doubt."
    )


def _with_other_series(model: Model, temperature: Temperature) -> Model:
    constants = {
        name: Setting(model.starts[name])
        for name in thermal_regime.SINE_PARAMETERS
        if name in model.priors
    }

    return thermal_regime.choose_temperature(
        model.updated({"temperature": AUTO}, constants), temperature
    )
