"""Which temperatures a model uses: a constant, a yearly sine, or the user's series."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.components.options import AUTO, Options, option
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.populations import populations_of
from bioenergetics_jax.components.priors import lognormal
from bioenergetics_jax.components.specification import (
    GroupOptions,
    Model,
    Setting,
    indexed,
    split_name,
)
from bioenergetics_jax.data import Surroundings, Temperature, decimal_year
from bioenergetics_jax.data.populations import matched
from bioenergetics_jax.data.temperature import SHORTEST_SEASON
from bioenergetics_jax.environment.temperature_functions import (
    Constant,
    Level,
    Series,
    Sine,
    TemperatureFunction,
    yearly_sine,
)
from bioenergetics_jax.environment.thermal.metabolism.q10 import REFERENCE_TEMPERATURE
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.tables.numbers import plain_number
from bioenergetics_jax.tables.years import MIDDAYS

LONGEST_UNSEEN_SEASON = 75 / 365  # With a longer gap in every year, a series is too sparse.
SHIFT_WIDTH = 0.1  # Nine fish in ten then move between 0.74 and 1.34 times `shift_length`.
SAMPLES_PER_YEAR = 1461  # Four a day, so that resampling to even years loses nothing.

SINE_PARAMETERS = {
    "T_mean": Parameter("middle of the temperature sine, °C", lower=-50, upper=50),
    "T_max": Parameter("top of the temperature sine, °C", lower=-5, upper=50),
    "T_winter": Parameter("floor under the temperature sine, °C", 0.0, -50, 50),
    "T_offset": Parameter("phase of the temperature sine, years", 0.67),
}
LIVABLE = (-3, 45)  # °C


@dataclass(frozen=True)
class RegimeOptions(Options):
    temperature: str | float | None = option(
        "its source, or °C", AUTO, (AUTO, "sine", "series", "group"), LIVABLE
    )


def configure(model: Model, given: Collection[str]) -> Model:
    shifting = "shift_length" in model.parameters
    return model.needing("shift_width", Setting(SHIFT_WIDTH), shifting, "shift_length", given)


REGIME = Component(
    parameters={
        **SINE_PARAMETERS,
        "shift_length": Parameter(
            "length at which fish change habitat", positive=True, length_power=1
        ),
        "shift_width": Parameter("how gradual that change is, in log length", None, 0.01, 2),
    },
    options=RegimeOptions,
    configure=configure,
    automatic=lambda model, scales: {
        "shift_length": Setting(prior=lognormal(scales.typical_length, 0.5))
    },
)


def has_temperature(model: Model) -> bool:
    return RegimeOptions.apply_to(model)


def choose_temperature(model: Model, temperature: Temperature | None) -> Model:
    """The model with its `temperature` option decided, and any sine fitted to the readings."""
    if RegimeOptions.of(model).temperature == "group":
        model = _at_the_labels(model)
    choice = RegimeOptions.of(model).temperature
    if temperature is not None and not isinstance(choice, str):
        reason = "has no use for them" if choice is None else f"is fixed at {choice:g} °C"
        reason = "keeps each group at its own" if group_temperatures(model) else reason
        warn(f"The temperatures are not used: the model {model.name} {reason}.")
    if not isinstance(choice, str):
        return model
    if temperature is None:
        return model.updated({"temperature": _without_readings(model, choice)})

    season = np.asarray(decimal_year(temperature.daily.index)) % 1 + 0.5 / 365
    unseen = np.diff(np.sort(season), append=season.min() + 1).max()
    if choice == "series" or (choice == AUTO and unseen <= LONGEST_UNSEEN_SEASON):
        return model.updated({"temperature": "series"})
    if len(season) < 4 or 1 - unseen < SHORTEST_SEASON / 365:
        raise InputError(
            f"The temperatures cover {len(season)} days, in {365 * (1 - unseen):.0f} days of the "
            "year: too little to tell the seasons. Add readings from other months, or fix the "
            f"temperature with --set temperature={temperature.daily.mean():.1f}."
        )
    if choice == AUTO:
        warn(
            f"The temperatures leave {365 * unseen:.0f} days of every year unseen, so a yearly "
            "sine was fitted to them. To interpolate them instead, use --set temperature=series."
        )
    sine = _fit_sine(season, temperature.daily.to_numpy())
    free = {split_name(name)[0] for name in model.priors}
    fitted = {name: Setting(value) for name, value in sine.items() if name not in free}
    kept = {n: s for n, s in model.parameters.items() if split_name(n)[0] not in fitted}
    return model.with_parameters(kept).updated({"temperature": "sine"}, fitted)


def _at_the_labels(model: Model) -> Model:
    """Each group is kept at the temperature that its label spells."""
    if not model.groups:
        raise InputError(
            "temperature=group needs the column that holds each fish's °C: --set group=HEADER. "
            "With no data, list the groups, as in --set group_shares=4:1,8:1."
        )
    levels = {}
    for label in model.groups:
        levels[label] = plain_number(label.replace("_", "."))
        if not LIVABLE[0] <= levels[label] <= LIVABLE[1]:
            raise InputError(
                f"temperature=group reads {GroupOptions.of(model).group} as °C, and {label!r} "
                f"is not a number from {LIVABLE[0]} to {LIVABLE[1]}. Choose another column with "
                "group=."
            )
    mean = round(sum(levels[label] * share for label, share in model.groups.items()), 4)
    own = {indexed("T_mean", label): Setting(level) for label, level in levels.items()}
    return model.updated({"temperature": mean}, {"T_mean": Setting(mean), **own})


def group_temperatures(model: Model) -> dict[str, float]:
    """Each group's constant temperature, if they have their own."""
    if "T_mean" not in model.varied or isinstance(RegimeOptions.of(model).temperature, str):
        return {}
    starts = model.starts
    return {g: starts.get(indexed("T_mean", g), starts["T_mean"]) for g in model.groups}


def _without_readings(model: Model, choice: str) -> str | float:
    if choice == "series":
        raise InputError("This model runs on a temperature series. Give it with --temperature.")
    given = {"T_mean", "T_max"} & model.parameters.keys()
    if len(given) == 2:
        return "sine"
    if choice == "sine" or "T_max" in given or "T_mean" in model.priors:
        raise InputError("A temperature sine needs both T_mean and T_max, or --temperature.")
    return model.starts.get("T_mean", REFERENCE_TEMPERATURE)


def _fit_sine(time: np.ndarray, readings: np.ndarray) -> dict[str, float]:
    from scipy.optimize import least_squares

    freezing = min(0.0, readings.min())

    def misses(values: np.ndarray) -> np.ndarray:
        p = dict(zip(SINE_PARAMETERS, values, strict=True))
        # The faint last term decides a floor that no reading touches.
        return np.append(yearly_sine(p, time) - readings, 1e-3 * (p["T_winter"] - freezing))

    peak = time[readings.argmax()]
    bounds = [-50, -5, freezing - 1e-6, -np.inf], [50, 50, 50, np.inf]
    fits = (
        least_squares(misses, [readings.mean(), readings.max(), floor, 0.25 - peak], bounds=bounds)
        for floor in (freezing, np.quantile(readings, 0.25))
    )
    best = dict(zip(SINE_PARAMETERS, min(fits, key=lambda fit: fit.cost).x, strict=True))
    best["T_offset"] %= 1
    return {name: round(float(value), 4) for name, value in best.items()}


def typical_year(model: Model, temperature: Temperature | None) -> np.ndarray:
    """[365] daily temperatures under a model whose temperature has been chosen."""
    choice = RegimeOptions.of(model).temperature
    if choice == "series":
        assert temperature is not None
        return temperature.seasonal_mean()
    if choice == "sine":
        return yearly_sine(model.starts, MIDDAYS)
    return np.full(365, choice, float)


def usual_temperatures(model: Model, surroundings: Surroundings) -> np.ndarray:
    """Those that the fish meet in an average year, in any group or habitat."""
    year = typical_year(model, surroundings.temperature)
    if levels := group_temperatures(model):
        year = np.array(list(levels.values()))
    later = surroundings.temperature2 if "shift_length" in model.parameters else None
    return np.append(year, later.seasonal_mean() if later else [])


def warmest_usual(model: Model, surroundings: Surroundings) -> float:
    """The highest of `usual_temperatures`, in any of a model's waters."""
    series = populations_of(model) and RegimeOptions.of(model).temperature == "series"
    own = [each.seasonal_mean() for each in surroundings.temperatures.values()] if series else []
    return float(np.append(usual_temperatures(model, surroundings), own).max())


def is_constant(temperatures: np.ndarray) -> bool:
    """Whether they vary too little to show how growth responds to them."""
    return bool(np.ptp(temperatures) < 0.5)


def has_dated_series(model: Model, temperature: Temperature | None) -> bool:
    series = RegimeOptions.of(model).temperature == "series"
    return series and temperature is not None and temperature.dated


def with_second_habitat(model: Model, later: Temperature | None) -> Model:
    """Given a second series, fish move to it at a length that is estimated."""
    if later is None or "shift_length" in model.parameters:
        return model
    if not has_temperature(model):
        warn(f"The second temperatures are not used: the model {model.name} has no use for them.")
        return model
    shift = {"shift_length": Setting(1.0, automatic=True), "shift_width": Setting(SHIFT_WIDTH)}
    return model.updated(parameters=shift)


def build(model: Model, temperature: Temperature | None, years: np.ndarray) -> TemperatureFunction:
    """For these calendar years, among which NaN is an average one."""
    choice = RegimeOptions.of(model).temperature
    if group_temperatures(model):
        return Level()
    if choice != "series":
        return Sine() if choice == "sine" else Constant(float(str(choice)))
    assert temperature is not None
    return _series(temperature, years)


def build_by_population(
    model: Model, surroundings: Surroundings, years: np.ndarray, waters: np.ndarray | None
) -> TemperatureFunction:
    """As `build`, for a calendar in which each year may be of one of many waters."""
    common, own = surroundings.temperature, surroundings.temperatures
    if waters is None or common is None or RegimeOptions.of(model).temperature != "series":
        return build(model, common, years)
    labels, values = populations_of(model), np.empty((len(years), len(MIDDAYS)))
    spelling = matched(labels, own)
    for water in np.unique(waters):
        series = own[spelling[labels[water]]] if own else common
        values[waters == water] = _series(series, years[waters == water], len(MIDDAYS)).values
    return Series(values)


def build_later(
    model: Model, later: Temperature | None, years: np.ndarray
) -> TemperatureFunction | None:
    if "shift_length" not in model.parameters:
        return None
    if later is None:
        raise InputError(
            "shift_length needs the second habitat's temperatures: give --temperature2."
        )
    return _series(later, years)


def _series(temperature: Temperature, years: np.ndarray, samples: int = SAMPLES_PER_YEAR) -> Series:
    within, real = np.arange(samples) / samples, years[~np.isnan(years)]
    average = np.interp(within, MIDDAYS, temperature.seasonal_mean(), period=1)[None]
    if not len(real) or not temperature.dated:
        return Series(average)
    time, value, _ = temperature.filled(int(real[0]), int(real[-1]))
    values = np.interp(real[:, None] + within, time, value)
    return Series(np.concatenate([values, np.repeat(average, len(years) - len(real), axis=0)]))
