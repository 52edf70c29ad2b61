"""Food from the fitted growth and the reference metabolism, for every figure of the mean fish.

food = (change in body energy + spawning + metabolism) / assimilation / prey energy
"""

import math
from typing import NamedTuple

import numpy as np

from bioenergetics_jax.analysis.food.conditions import Conditions, across_habitats, day_of_year
from bioenergetics_jax.energetics.assumptions import Draws
from bioenergetics_jax.energetics.balance import (
    food_joules,
    growth_joules,
    metabolic_joules,
    tissue_joules,
)
from bioenergetics_jax.energetics.energies import UNSTATED, Energies
from bioenergetics_jax.environment.thermal.metabolism.q10 import REFERENCE_TEMPERATURE, q10
from bioenergetics_jax.growth.curve import Sizes
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.tables.years import DAYS_PER_YEAR


class Fed(NamedTuple):
    sizes: Sizes  # `respired` is in grams of the fish's own tissue.
    joules: np.ndarray  # [draw, age], eaten since hatching.


def reference_budget(
    ages: np.ndarray,
    sizes: Sizes,
    p: Parameters,
    assumed: Draws,
    conditions: Conditions,
    energies: Energies = UNSTATED,
) -> Fed:
    """The same growth, with its food and metabolism from the energy budget.

    Args:
        ages: Years, evenly spaced from 0 and at most a few days apart.
        sizes: [draw, age], as solved.
        p: The model's parameters, as [draw, 1] columns.
        assumed: The budget's assumptions, likewise. Stated `energies` replace them.
        conditions: What the fish lived through.
        energies: The diet, and any energy densities that were stated.
    """
    assumed, days = assumed._replace(**energies.fixed()), ages[1] * DAYS_PER_YEAR
    weight, season = np.asarray(sizes.weight), energies.fish_season(day_of_year(p, ages))
    # Each step ends before any spawning, so that what is shed is not taken for food forgone.
    start, end = weight[:, :-1], weight[:, 1:] + np.diff(sizes.spawned)
    grown = growth_joules(assumed, start, end, (season[:, :-1], season[:, 1:]))

    each_day = (np.arange(math.ceil(days)) + 0.5) / math.ceil(days) * ages[1]
    warmth = np.mean(
        [
            [q10(assumed.q10, degrees) for degrees in conditions.temperatures(p, ages[:-1] + part)]
            for part in each_day
        ],
        axis=0,
    )
    spent = days * metabolic_joules(assumed, (start + end) / 2, REFERENCE_TEMPERATURE)
    spent = spent * across_habitats(p, np.asarray(sizes.length)[:, 1:], list(warmth))
    spent = np.maximum(spent, -grown)  # A fish that loses energy faster than this has spent it.

    joules = food_joules(grown, spent, assumed.assimilation)
    prey = energies.diet.energy(day_of_year(p, ages[:-1] + ages[1] / 2)) * assumed.prey_factor
    grams, tissue = joules / prey, tissue_joules(assumed, end) * season[:, 1:]
    padded = np.pad(grams, ((0, 0), (1, 1)), "edge")
    fed = sizes._replace(
        ration=(padded[:, 1:] + padded[:, :-1]) / 2 / ages[1],
        consumed=running(grams),  # type: ignore[arg-type]
        respired=running(spent / tissue),  # type: ignore[arg-type]
    )
    return Fed(fed, running(joules))


def running(amounts: np.ndarray) -> np.ndarray:
    """[draw, age]: the totals since hatching of amounts that are [draw, step]."""
    return np.pad(np.cumsum(amounts, axis=1), ((0, 0), (1, 0)))
