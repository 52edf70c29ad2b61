"""The physiologies to grow a fish on, each as draws of the daily budget's coefficients."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bioenergetics_jax.energetics.assumptions import Draws, draw_assumptions
from bioenergetics_jax.energetics.balance import (
    JOULES_PER_GRAM_OF_OXYGEN,
    body_joules,
    metabolic_joules,
)
from bioenergetics_jax.energetics.daily_budget import Body, Days, Rates
from bioenergetics_jax.energetics.energies import Energies
from bioenergetics_jax.energetics.metabolism_choice import assumptions_of
from bioenergetics_jax.energetics.wisconsin import equations
from bioenergetics_jax.energetics.wisconsin.parameter_table import Physiology
from bioenergetics_jax.energetics.wisconsin.wisconsin_budget import SPREAD_DRAWS, with_fish_energy

# Without a maximum of its own, a fish's p is 1 at this many times a typical fish's maintenance.
FULL_RATION = 4.0

Values = Mapping[str, np.ndarray]  # of [draw]


class Course(NamedTuple):
    """What some fish live through. Arrays are [day, fish, 1], with a day to spare at the end."""

    weight: np.ndarray  # [fish, 1], g at the start.
    step: np.ndarray  # 1 on each fish's own days, and then 0.
    time: np.ndarray  # Decimal years, at midday.
    temperature: np.ndarray  # °C
    prey_energy: np.ndarray  # J/g of the mixed diet.
    indigestible: np.ndarray
    season: np.ndarray  # See `Problem`,
    spawning: np.ndarray  # likewise.


@dataclass(frozen=True)
class Metabolism:
    """The reference physiology, which the others change."""

    values: Values
    # Whether the answer is that of the median values, and not the median of the draws' answers.
    has_own_answer = False

    @property
    def terms(self) -> tuple[str, ...]:
        """The uses of energy that it knows."""
        return "respiration", "waste", "spawning", "growth"

    @classmethod
    def of(cls, assumed: Draws, energies: Energies, **more: Any) -> "Metabolism":
        """Stated energies replace their draws."""
        each = np.broadcast_arrays(*map(np.ravel, assumed._replace(**energies.fixed())))
        return cls(dict(zip(Draws._fields, each, strict=True)), **more)

    def coefficients(self, course: Course, values: Values) -> tuple[Rates, Body]:
        assumed = Draws(**values)
        respiration = metabolic_joules(assumed, 1.0, course.temperature)
        rates = plain_rates(course, respiration, assumed.exponent, assumed.assimilation)
        return rates, Body.power_law(body_joules(assumed, 1.0), assumed.fish_energy_exponent)

    @property
    def limits(self) -> tuple[float, float]:
        """°C: where feeding is beyond its equation, and where the fish dies."""
        return np.inf, np.inf

    @property
    def oxycalorific(self) -> float:
        return JOULES_PER_GRAM_OF_OXYGEN


def plain_rates(course: Course, respiration: np.ndarray, exponent: Any, kept: Any) -> Rates:
    """Of a fish that respires so many J a day at 1 g, and keeps that share of what it eats."""
    typical, zero = assumptions_of({}), np.zeros(course.step.shape)
    intake = (
        FULL_RATION
        * metabolic_joules(typical, 1.0, np.nan_to_num(course.temperature, nan=15))
        / typical.assimilation
    )
    days = Days(intake, respiration, zero, 1 - kept + zero, zero, zero)
    return Rates(days, (typical.exponent - 1, exponent - 1, 0.0))


@dataclass(frozen=True)
class Wisconsin(Metabolism):
    """It has no uncertainty of its own, and takes the priors' relative spread, as `budget` does."""

    species: Physiology
    energies: Energies
    has_own_answer = True

    @property
    def terms(self) -> tuple[str, ...]:
        return "respiration", "digestion", "egestion", "excretion", "spawning", "growth"

    @classmethod
    def for_species(cls, species: Physiology, energies: Energies) -> Metabolism:
        drawn = Metabolism.of(draw_assumptions(count=SPREAD_DRAWS), energies).values
        return cls(drawn, species, energies)

    def coefficients(self, course: Course, values: Values) -> tuple[Rates, Body]:
        species = with_fish_energy(self.species, self.energies, Draws(**values))
        active, kept = (values[n] / values[n][0] for n in ("activity", "assimilation"))
        prey = course.prey_energy * values["prey_factor"]
        rates = equations.rates(species, course.temperature, prey, course.indigestible)
        days = rates.days._replace(
            respiration=rates.days.respiration * active,
            egested=rates.days.egested * kept,
            egested_offset=rates.days.egested_offset * kept + 1 - kept,
        )
        return rates._replace(days=days), equations.body_of(species)

    @property
    def limits(self) -> tuple[float, float]:
        return self.species.feeding_limit, self.species.lethal_temperature

    @property
    def oxycalorific(self) -> float:
        return equations.oxycalorific(self.species)
