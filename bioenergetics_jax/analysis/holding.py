"""Projections that hold food, or growth, as it is: the Wisconsin literature's two questions.

Both rest on the energy budget's metabolism alone, and not on how feeding follows temperature.
"""

import numpy as np

from bioenergetics_jax.analysis.food.conditions import Conditions, across_habitats
from bioenergetics_jax.analysis.food.reference_food import running
from bioenergetics_jax.analysis.forecast import metabolism_of
from bioenergetics_jax.analysis.life import (
    conditions_of,
    curve_draws,
    grown_to,
    sizes_and_food,
    stacked,
)
from bioenergetics_jax.analysis.projection import in_other_water
from bioenergetics_jax.data import Temperature
from bioenergetics_jax.energetics import forward
from bioenergetics_jax.energetics.assumptions import TYPICAL_PREY_ENERGY
from bioenergetics_jax.energetics.energies import UNSTATED
from bioenergetics_jax.energetics.forecast.physiologies import Course
from bioenergetics_jax.energetics.forward import Feeding, Problem
from bioenergetics_jax.environment.calendar import checked_cohort
from bioenergetics_jax.environment.thermal_regime import has_temperature
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.growth.curve import Sizes
from bioenergetics_jax.support.errors import InputError, checked_number, unknown_name, warn
from bioenergetics_jax.support.runtime import in_double_precision, jit
from bioenergetics_jax.tables.years import DAYS_PER_YEAR

HELD = ("ration", "growth")
STARVED = 0.05  # of the baseline's weight


@in_double_precision
def held(
    record: Record,
    ages: np.ndarray,
    what: str,
    warming: float,
    series: Temperature | None,
    cohort: int | None,
) -> tuple[Sizes, Sizes]:
    """The projection and its baseline. A held ration is the same grams on each day of life."""
    if what not in HELD:
        raise unknown_name("thing to hold called", what, HELD)
    if not has_temperature(record.model):
        raise InputError(
            f"The model {record.model.name} has no temperature to change. Fit ca or srsa."
        )
    checked_number("warming", warming, -30, 30, " °C")
    draws, hatched = (
        curve_draws(record),
        checked_cohort(record.model, record.data.surroundings, cohort),
    )
    usual, other = (
        conditions_of(record, hatched),
        Conditions(*in_other_water(record, draws, series)[:2], hatched, warming),
    )
    baseline, lived = sizes_and_food(usual, draws, ages), grown_to(usual, draws, ages.max())
    p, metabolism = stacked(record, draws), metabolism_of(record, UNSTATED)
    weight, length = (np.asarray(each) for each in (lived.sizes.weight, lived.sizes.length))
    shed = (np.diff(lived.sizes.spawned, append=np.asarray(lived.sizes.spawned)[:, -1:]) / weight).T
    days = np.full((len(lived.ages), 1), lived.ages[1] * DAYS_PER_YEAR)

    def problem(conditions: Conditions) -> Problem:
        """Its days are the steps of the grid, and its fish are the draws."""
        celsius = across_habitats(
            p, length, conditions.temperatures(p, lived.ages + lived.ages[1] / 2)
        ).T
        course = Course(
            weight[:, 0],
            days,
            0 * days,
            celsius,
            0 * days + TYPICAL_PREY_ENERGY,
            0 * days,
            1 + 0 * days,
            shed,
        )
        rates, body = metabolism.coefficients(course, metabolism.values)
        per_step = rates.days._replace(respiration=rates.days.respiration * days)
        return Problem(
            rates._replace(days=per_step),
            body,
            1 + 0 * days,
            course.season,
            shed,
            body.joules(course.weight),
        )

    before, after = problem(usual), problem(other)
    joules = before.body.joules(weight.T)
    following = Feeding(body=np.concatenate([joules[1:], joules[-1:]]))
    eaten = np.asarray(jit(forward.grow)(before, following).eaten)

    def ratio(new: np.ndarray, old: np.ndarray) -> np.ndarray:
        return (lived.read(new, ages) + 1e-300) / (lived.read(old, ages) + 1e-300)

    if what == "growth":
        needed = np.asarray(jit(forward.grow)(after, following).eaten)
        more = ratio(running(needed.T[:, :-1]), running(eaten.T[:, :-1]))
        now = ratio(*(np.concatenate([each[:-1], each[-2:-1]]).T for each in (needed, eaten)))
        return baseline._replace(
            consumed=baseline.consumed * more, ration=baseline.ration * now
        ), baseline
    new, old = (
        np.asarray(jit(forward.grow)(each, Feeding(joules=eaten)).weight).T
        for each in (after, before)
    )
    if (starving := np.mean((new / old).min(axis=1) < STARVED)) > 0.05:
        warn(f"On today's food, the fish starves in {starving:.0%} of the draws.")
    share = ratio(new, old)
    return baseline._replace(
        weight=baseline.weight * share, length=baseline.length * share ** (1 / p["b"])
    ), baseline
