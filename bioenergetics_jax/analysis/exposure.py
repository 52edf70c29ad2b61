"""What the fish went through: the intervals between captures, and the temperature."""

import math

import jax
import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.life import (
    lengths,
    likeliest_ages,
    placed_pseudo_observations,
    typical,
)
from bioenergetics_jax.components.specification import Setting
from bioenergetics_jax.data import Temperature
from bioenergetics_jax.energetics.metabolism_choice import uses_reference
from bioenergetics_jax.environment import drivers
from bioenergetics_jax.environment.thermal.metabolism.q10 import q10
from bioenergetics_jax.environment.thermal_regime import (
    group_temperatures,
    has_dated_series,
    has_temperature,
    typical_year,
)
from bioenergetics_jax.fitting.record import Record, remembered
from bioenergetics_jax.growth.families.bioenergetics import responses
from bioenergetics_jax.observations.lengths.declaration import by_increments
from bioenergetics_jax.support.runtime import in_double_precision
from bioenergetics_jax.tables.years import MIDDAYS

SHORTEST_LIBERTY = 14 / 365  # Over less, a growth rate is mostly measurement error.
RARE = 0.005  # A temperature met on fewer days than this has taught the fit nothing.


@remembered
def increments(record: Record) -> pd.DataFrame:
    """A row for each two captures in a row of one fish. `first` is a row of `Data.fish`."""
    fish, length = record.data.fish, lengths(record)
    first = np.flatnonzero((np.diff(fish["fish"]) == 0) & (np.diff(fish["elapsed"]) > 0))
    dt, change = np.diff(fish["elapsed"])[first], np.diff(length)[first]
    return pd.DataFrame(
        {
            "first": first,
            "time": fish["time"].to_numpy()[first],
            "dt": dt,
            "length1": length[first],
            "length2": length[first + 1],
            "rate": change / dt,
            "long_enough": dt >= min(SHORTEST_LIBERTY, np.median(dt) / 4 if len(dt) else 0),
        }
    )


@remembered
def fitted_year(record: Record) -> np.ndarray:
    """[365] temperatures of the average year, with any free parameter of the sine at its median."""
    medians = {name: Setting(typical(record)[name]) for name in record.model.priors}
    return typical_year(record.model.updated(parameters=medians), record.data.temperature)


def temperature_at(record: Record, time: np.ndarray) -> np.ndarray:
    """°C at decimal years."""
    temperature = record.data.temperature
    if temperature is None or not has_dated_series(record.model, temperature):
        return np.interp(time, MIDDAYS, fitted_year(record), period=1)
    return dated_temperature(temperature, time)


def dated_temperature(temperature: Temperature, time: np.ndarray) -> np.ndarray:
    days, values, _ = temperature.filled(math.floor(time.min()), math.floor(time.max()))
    return np.interp(time, days, values)


@in_double_precision
def metabolic_factor(
    record: Record, p: dict[str, np.ndarray], time: np.ndarray, real: bool, later: bool
) -> np.ndarray:
    """[draw, time]: what temperature and drivers multiply m by, for `p` of [draw, 1].

    Unless `real`, the years are average ones. If `later`, the temperature is the second habitat's.
    Where food is from the reference metabolism, the factor is that one's Q10 alone.
    """
    factor, second = np.ones((len(p["e"]), len(time))), record.data.temperature2
    if has_temperature(record.model):
        if later and second:
            average = np.interp(time, MIDDAYS, second.seasonal_mean(), period=1)
            degrees = dated_temperature(second, time) if real else average
        else:
            average = np.interp(time, MIDDAYS, fitted_year(record), period=1)
            degrees = temperature_at(record, time) if real else average
        if uses_reference(record.model):
            return q10(p["q10"], degrees)
        factor *= np.asarray(responses(record.model)[1].multiplier(p, degrees))
    years = np.arange(np.floor(time.min()), time.max() + 1)
    if driving := drivers.build(record.model, record.data.covariates, years * (real or np.nan)):
        each = jax.vmap(lambda p: driving.at(p, time - years[0])[1])
        factor *= np.asarray(each({name: column[:, 0] for name, column in p.items()}))
    return factor


def mean_temperature(record: Record, start: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The mean temperature over each interval."""
    days = np.arange(start.min() - 2 / 365, (start + years).max() + 2 / 365, 1 / 365)
    total = np.cumsum(temperature_at(record, days + 0.5 / 365)) / 365
    ends = np.interp([start, start + years], days + 1 / 365, total)
    return (ends[1] - ends[0]) / years


@remembered
def temperatures_seen(record: Record) -> tuple[float, float]:
    """The lowest and highest temperatures that the fish grew in, leaving out the rarest days.

    One group of a fit draws on what all the groups met.
    """
    record = record.part_of[0] if record.part_of else record
    if levels := list(group_temperatures(record.model).values()):
        return min(levels), max(levels)
    days, undated = _days_lived(record)
    seen = [fitted_year(record)] if undated else []
    later = record.data.temperature2 if "shift_length" in record.model.parameters else None
    seen += [later.seasonal_mean()] if later and undated else []
    if len(days):
        lived = [temperature_at(record, days), *([dated_temperature(later, days)] if later else [])]
        seen += [np.quantile(each, [RARE, 1 - RARE]) for each in lived]
    return float(min(map(np.min, seen))), float(max(map(np.max, seen)))


def _days_lived(record: Record) -> tuple[np.ndarray, bool]:
    """Each day, in decimal years, with growth that was fitted; and whether any fish has no date."""
    fish = record.data.fish
    time, span = fish["time"].to_numpy(), np.nan_to_num(likeliest_ages(record)).clip(0)
    if by_increments(record.model):  # Only the time at liberty is then fitted.
        span = np.where(fish["source"] == "ages", span, fish["elapsed"])
    if len(others := placed_pseudo_observations(record)):
        time = np.append(time, others["time"])
        span = np.append(span, others["age"].fillna(others["elapsed"]).clip(0))
    dated = np.isfinite(time)
    if not dated.any():
        return np.zeros(0), True
    starts, ends = np.sort((time - span)[dated]), np.sort(time[dated])
    days = np.arange(starts[0], ends[-1] + 1 / 365, 1 / 365)
    alive = starts.searchsorted(days, "right") > ends.searchsorted(days)
    return days[alive], not (dated.all() and alive.any())
