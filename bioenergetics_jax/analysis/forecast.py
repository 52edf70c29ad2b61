"""What a fit gives a forecast: its physiology, its temperatures, and the growth of its stock."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from bioenergetics_jax.analysis import thermal_evidence
from bioenergetics_jax.analysis.checks.advice import warn_of_no_temperature
from bioenergetics_jax.analysis.curves import by_name, shared_horizon
from bioenergetics_jax.analysis.food.stated_energies import check_efficiency
from bioenergetics_jax.analysis.life import conditions_of, curve_draws, oldest_age, stacked, typical
from bioenergetics_jax.analysis.projection import in_other_water, with_intake
from bioenergetics_jax.data import MM_PER_UNIT, Temperature
from bioenergetics_jax.data.temperature import daily_series
from bioenergetics_jax.energetics.assumptions import draw_assumptions
from bioenergetics_jax.energetics.daily_budget import Body, Rates
from bioenergetics_jax.energetics.diet import YEAR
from bioenergetics_jax.energetics.energies import Energies
from bioenergetics_jax.energetics.forecast.forecasting import Stock, Usual
from bioenergetics_jax.energetics.forecast.physiologies import (
    Course,
    Metabolism,
    Values,
    plain_rates,
)
from bioenergetics_jax.energetics.metabolism_choice import assumptions_of, uses_reference
from bioenergetics_jax.energetics.schedule import DAY_ONE
from bioenergetics_jax.environment.calendar import Request
from bioenergetics_jax.environment.thermal_regime import RegimeOptions, has_temperature
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.growth.bioenergetic.fixed_step import Bioenergetics
from bioenergetics_jax.growth.bioenergetic.gonads import gonad_share
from bioenergetics_jax.growth.curve import OLDEST
from bioenergetics_jax.growth.family import build_curve
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.support.runtime import in_double_precision, jit
from bioenergetics_jax.tables.years import DAYS_PER_YEAR, MIDDAYS


@dataclass(frozen=True)
class FittedMetabolism(Metabolism):
    """The model's own metabolism and efficiency e, as `consumption` uses them."""

    curve: Any
    energies: Energies

    @property
    def _in_joules(self) -> bool:
        return self.energies.prey_stated and self.energies.fish_table is not None

    @property
    def terms(self) -> tuple[str, ...]:
        return super().terms if self._in_joules else ()

    def coefficients(self, course: Course, values: Values) -> tuple[Rates, Body]:
        density = self.energies.fixed().get("fish_energy", assumptions_of({}).fish_energy)
        of_a_gram, exponent = _power_law(self.curve, values, course.temperature)
        kept = values["e"] * (1 if self._in_joules else density / course.prey_energy)
        rates = plain_rates(course, density * of_a_gram / DAYS_PER_YEAR, exponent, kept)
        return rates, Body.power_law(density, 0.0)


@in_double_precision
def _power_law(curve: Any, p: Parameters, temperature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The metabolism of a 1 g fish, in g a year, and its exponent of weight."""
    if isinstance(curve, Bioenergetics):
        return np.asarray(jit(_metabolism)(curve, p, temperature)), np.asarray(p["n"])
    ages = 1 + MIDDAYS[:, None]  # A seasonal curve's is taken over a year.
    low, high = (np.mean(curve.metabolism(p, 0, ages, w + 0 * ages), axis=0) for w in (1.0, np.e))
    return low + np.zeros(temperature.shape), np.log(high / low)


def _metabolism(curve: Bioenergetics, p: Parameters, temperature: Array) -> Array:
    return curve.rates_at(p, 1.0, temperature).metabolism


def metabolism_of(record: Record, energies: Energies) -> Metabolism:
    """Its draws are those of `stock_of`. A curve that has none takes the reference physiology."""
    p = stacked(record, curve_draws(record))
    if uses_reference(record.model):
        return Metabolism.of(assumptions_of(p), energies)
    values = {name: column[:, 0] for name, column in p.items()}
    curve = build_curve(record.model, Request(np.array([np.nan]), 2.0, record.data.surroundings))
    if (
        not has_temperature(record.model)
        and np.isnan(_power_law(curve, values, np.zeros(1))[0]).any()
    ):
        warn(f"The model {record.model.name} has no metabolism, so the reference one is used.")
        usual = draw_assumptions(count=len(p["e"])) if record.is_sampled else assumptions_of({})
        return Metabolism.of(usual, energies)
    if energies.fish_table is not None:
        check_efficiency(p)
    return FittedMetabolism(values | {"prey_factor": np.ones(len(p["e"]))}, curve, energies)


def length_weight(record: Record) -> tuple[float, float]:
    return typical(record)["a"], typical(record)["b"]


def own_water(record: Record, metabolism: Metabolism) -> Temperature | float | None:
    """The temperatures that the model was fitted at, or else any that the data hold."""
    if isinstance(metabolism, FittedMetabolism) and not has_temperature(record.model):
        return np.nan  # Nothing depends on it.
    if RegimeOptions.of(record.model).temperature == "series" or not has_temperature(record.model):
        return record.data.temperature
    warn_of_no_temperature(record, metabolism.has_own_answer)
    p = {name: np.full((1, 1), value) for name, value in typical(record).items()}
    year = conditions_of(record).temperatures(p, 1 + MIDDAYS - p["hatch"][0])[0].ravel()
    return _every_year(year) if np.ptp(year) else float(year[0])


def _every_year(daily: np.ndarray) -> Temperature:
    return Temperature(daily_series(DAY_ONE + np.arange(YEAR), daily), dated=False)


def stock_of(record: Record, water: Temperature | float | None, day_one: str | None) -> Stock:
    """How its mean fish grow from any weight, in other `water` or else their own."""
    water = water if has_temperature(record.model) else None
    draws = thermal_evidence.draws_for(record, water is not None)
    if isinstance(water, float):
        water = _every_year(np.full(YEAR, water))
    model, around, used = in_other_water(record, draws, water)

    @in_double_precision
    def usual(course: Course, dated: np.ndarray, count: int, intake: float) -> Usual:
        if (
            isinstance(water, Temperature)
            and not water.dated
            and (day_one or len(water.daily) > YEAR + 1)
        ):
            raise InputError("A fitted stock needs temperatures with dates, or by day of the year.")
        if "shift_length" in model.parameters:
            warn("The forecast's metabolism is that of the first habitat, at any length.")
        if water is not None and (
            said := thermal_evidence.beyond_the_data(record, course.temperature[course.step > 0])
        ):
            warn(said)
        start, days = course.time[0, :, 0] - 0.5 / YEAR, len(course.step)
        # Each fish is put in the cohort of the year before, only so as to have its calendar.
        hatched = np.floor(start + 1e-9) - 1
        years, cohort = np.unique(np.where(dated, hatched, np.nan), return_inverse=True)
        horizon = shared_horizon(max(oldest_age(record), 2 + days / DAYS_PER_YEAR))
        curve: Any = build_curve(model, Request(years, horizon, around))
        if isinstance(curve, Bioenergetics):
            curve = replace(curve, interval_steps=days)
        p = by_name(
            model, [with_intake(record, d, intake) for d in used[:count]], bool(dated.any())
        )
        fish = course.weight[:, 0], cohort, start - hatched
        edges, mm = np.arange(days + 1)[:, None] / DAYS_PER_YEAR, MM_PER_UNIT[model.length_unit]
        found = jit(_grown)(p, curve, edges, np.array(mm), *fish)
        each = (np.moveaxis(np.asarray(part), 0, -1) for part in found)
        return Usual(*(np.concatenate([np.median(x, -1, keepdims=True), x], -1) for x in each))

    return usual


def _grown(p: Parameters, *others: Any) -> Usual:
    return jax.vmap(lambda p: _one_draw(p, *others))(p)


def _one_draw(
    p: Parameters, curve: Any, edges: Array, mm: Array, weight: Array, cohort: Array, clock: Array
) -> Usual:
    """In years, `edges` are the midnights, and `clock` the start since the cohort's 1 January."""
    age, elapsed, days = clock - p["hatch"], edges[:-1], len(edges) - 1

    def from_length(length: Array) -> Usual:
        if not isinstance(curve, Bioenergetics):
            lengths = curve.advance(p, length + 0 * elapsed, cohort, age, elapsed + 0 * age)
            return Usual(p["a"] * (mm * lengths) ** p["b"], lengths, 0 * lengths)  # type: ignore[arg-type]
        states, kept = curve.grown(p, length, cohort, age, edges[-1] + 0 * age)
        body, lengths, shed = (
            states[0][:days] ** 3,
            curve.physiology.length(p, states)[:days],
            1 - kept[:days] ** 3,
        )
        if curve.gonads:
            share, rate = gonad_share(p, OLDEST + age + edges)
            began = jnp.maximum(edges - share / (rate + 1e-300), 0) * DAYS_PER_YEAR
            # It is mature if, as ripening begins, it is nearer in length to mature fish than not.
            then = jnp.take_along_axis(lengths, jnp.minimum(began.round().astype(int), days - 1), 0)
            ripe = 1 + share * (
                then >= curve.solve(p)(cohort, jnp.maximum(p["maturity_age"] - 1, 0) + 0 * age)
            )
            body, shed = body * ripe[:-1], jnp.maximum(1 - ripe[1:] / ripe[:-1], 0)
        return Usual(body, lengths, shed)  # type: ignore[arg-type]

    length = (weight / p["a"]) ** (1 / p["b"]) / mm
    usual = from_length(length)
    if isinstance(curve, Bioenergetics) and (
        curve.gonads or curve.physiology.allocation != "continuous"
    ):
        usual = from_length(
            length * (weight / usual.weight[0]) ** (1 / p["b"])
        )  # for its condition
    return usual._replace(weight=usual.weight * weight / usual.weight[0])
