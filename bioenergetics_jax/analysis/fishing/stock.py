"""A fit's fish as the cohort that `per_recruit` follows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bioenergetics_jax.analysis import thermal_evidence
from bioenergetics_jax.analysis.fishing.per_recruit import Cohort
from bioenergetics_jax.analysis.food.conditions import day_of_year
from bioenergetics_jax.analysis.food.consumption import budget, weight_years
from bioenergetics_jax.analysis.food.stated_energies import on_own_diet, with_energies
from bioenergetics_jax.analysis.life import (
    conditions_of,
    grown_to,
    length_spread,
    some_draws,
    stacked,
)
from bioenergetics_jax.analysis.projection import with_intake
from bioenergetics_jax.data import MM_PER_UNIT
from bioenergetics_jax.energetics.energies import Energies
from bioenergetics_jax.energetics.metabolism_choice import uses_reference
from bioenergetics_jax.environment.driver_factors import crowded
from bioenergetics_jax.environment.drivers import DriverOptions
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.runtime import in_double_precision

DRAWS = 200
STEPS_PER_YEAR, FEWEST_STEPS, MOST_STEPS = 12, 120, 600
LAST_SURVIVORS = 9.0  # Unless told, a cohort is followed until M has left exp(-this) of it.


class Lifetime(NamedTuple):
    edges: np.ndarray  # [step + 1], years since hatching
    natural_mortality: np.ndarray  # [step]

    @classmethod
    def between(cls, first: float, last: float, by_age: np.ndarray) -> "Lifetime":
        """`by_age` is M, with the last for all older fish."""
        steps = int(np.clip(np.ceil(STEPS_PER_YEAR * (last - first)), FEWEST_STEPS, MOST_STEPS))
        edges = np.linspace(first, last, steps + 1)
        return cls(edges, np.diff(deaths_by(edges, by_age)) / np.diff(edges))


def deaths_by(ages: np.ndarray, by_age: np.ndarray) -> np.ndarray:
    """The integral of M from hatching."""
    summed = np.interp(ages, np.arange(len(by_age) + 1), np.append(0, np.cumsum(by_age)))
    return summed + by_age[-1] * np.maximum(ages - len(by_age), 0)


def cohort_of(
    record: Record, lifetime: Lifetime, energies: Energies, warming: float, competitors: float
) -> Cohort:
    """In average years, with so many times the usual competitors."""
    draws = some_draws(thermal_evidence.draws_for(record, bool(warming)), DRAWS)
    if competitors != 1:
        draws = _among_competitors(record, draws, competitors)
    p, conditions, edges = (
        stacked(record, draws),
        conditions_of(record, warming=warming),
        lifetime.edges,
    )
    grown = grown_to(conditions, draws, edges[-1], 4 * STEPS_PER_YEAR)
    fed, years = with_energies(grown, p, conditions, energies), np.diff(edges)
    length = np.diff(fed.read(fed.integral(np.asarray(fed.sizes.length)), edges)) / years
    spent, ages = budget(fed, edges), edges[:-1] + years / 2
    day = day_of_year({"hatch": np.median(p["hatch"], keepdims=True)}, ages)[0]
    meals = energies.eaten_by(
        day, ages, np.median(length, axis=0) * MM_PER_UNIT[record.model.length_unit]
    )
    # Growth goes as a fish's weight, and metabolism as a power of it.
    exponent = p["exponent"] if uses_reference(record.model) else p.get("n", 1.0)
    stored = np.maximum(spent["growth"] + spent["spawning"], 0)
    respired = spent["metabolism"] / (spent["metabolism"] + stored + 1e-300)
    return Cohort(
        *lifetime,
        length=length,
        gain=np.diff(fed.at("length", edges)),
        sd=length_spread(record, p, length, np.asarray(fed.sizes.length)[:, :1]),
        weight=weight_years(fed, edges) / years,
        food=on_own_diet(spent["ration"], record.model, energies, day, meals),
        b=p["b"],
        food_power=1 - respired * (1 - exponent),
        prey=meals.shares[:, : len(energies.diet.prey)],
    )


@in_double_precision
def _among_competitors(
    record: Record, draws: Sequence[Parameters], competitors: float
) -> list[Parameters]:
    arena = DriverOptions.of(record.model).density == "arena"
    factors = np.asarray(
        crowded(stacked(record, draws)["crowding"][:, 0], np.array(competitors), arena)
    )
    return [with_intake(record, *each) for each in zip(draws, factors, strict=True)]
