"""The Wisconsin model's food for the fitted weights, as a cross-check."""

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.food.conditions import Conditions, across_habitats, day_of_year
from bioenergetics_jax.analysis.life import Life
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.energetics.budget_options import read_species
from bioenergetics_jax.energetics.energies import Energies
from bioenergetics_jax.energetics.periods import Periods
from bioenergetics_jax.energetics.tag_budget import food_columns
from bioenergetics_jax.energetics.wisconsin.wisconsin_budget import wisconsin_food
from bioenergetics_jax.environment.thermal_regime import has_temperature
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.tables.sources import Source
from bioenergetics_jax.tables.years import DAYS_PER_YEAR


def require_temperature(model: Model) -> None:
    if not has_temperature(model):
        raise InputError(
            f"The Wisconsin model needs temperatures, and the model {model.name} has none. Fit ca "
            "or srsa, or use `budget`."
        )


def wisconsin_check(
    lived: Life,
    p: Parameters,
    conditions: Conditions,
    edges: np.ndarray,
    energies: Energies,
    physiology: Source,
    species: str,
) -> pd.DataFrame:
    """`budget`'s columns for each period between these ages, from the median weights.

    What a fish sheds at spawning counts as weight that it had to gain.
    """
    require_temperature(conditions.model)
    chosen = read_species(physiology, species, energies)
    p = {name: np.median(column, keepdims=True) for name, column in p.items()}
    weight, spawned = (np.median(lived.at(name, edges), axis=0) for name in ("weight", "spawned"))
    days = np.diff(edges) * DAYS_PER_YEAR
    ages = np.ravel(edges[:-1, None] + (np.arange(np.ceil(days.max())) + 0.5) / DAYS_PER_YEAR)
    length = lived.read(np.median(lived.sizes.length, axis=0), ages)
    degrees = across_habitats(p, length, conditions.temperatures(p, ages)).reshape(len(days), -1)
    start = day_of_year(p, edges[:-1])[0]
    periods = Periods(weight[:-1], weight[1:] + np.diff(spawned), start, days, degrees)
    food = wisconsin_food(periods, energies, chosen)

    for messages, verdict in ((food.problem, "has no answer"), (food.caution, "is doubtful")):
        for message in np.unique(messages[messages != ""]):
            first = edges[1:][messages == message][0]
            warn(f"The Wisconsin model {verdict} in the period to age {first:.3g}: {message}.")
    table = pd.DataFrame(food_columns(food, energies.diet.prey))
    table.loc[food.problem != ""] = np.nan
    return table.assign(problem=food.problem)
