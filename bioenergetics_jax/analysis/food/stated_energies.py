"""The mean fish's food in grams, in joules and by prey, given what a user states of energies."""

import numpy as np

from bioenergetics_jax.analysis.food.conditions import Conditions, day_of_year
from bioenergetics_jax.analysis.food.reference_food import running
from bioenergetics_jax.analysis.life import Life, with_reference_food
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.energetics.diet import Diet, on_day
from bioenergetics_jax.energetics.energies import Energies, Meals
from bioenergetics_jax.energetics.metabolism_choice import uses_reference
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.errors import InputError


def with_energies(grown: Life, p: Parameters, conditions: Conditions, energies: Energies) -> Life:
    """`grown` has the food of the fitted m and e, and `p` its parameters as [draw, 1] columns."""
    if uses_reference(conditions.model):
        return with_reference_food(grown, p, conditions, energies)
    if not energies.prey_stated and energies.fish_table is None:
        return grown
    grams, joules = fitted_food(np.diff(grown.sizes.consumed), _days(grown, p), p, energies)
    sizes = grown.sizes._replace(consumed=running(grams))  # type: ignore[arg-type]
    return Life(grown.ages, sizes, running(joules))


def on_own_diet(
    food: np.ndarray, model: Model, energies: Energies, day: np.ndarray, meals: Meals
) -> np.ndarray:
    """Grams of these `meals`, for the grams of the first diet that `with_energies` gives."""
    from_joules = uses_reference(model) or (
        energies.prey_stated and energies.fish_table is not None
    )
    return food * energies.diet.energy(day) / meals.energy if from_joules else food


def fitted_food(
    food: np.ndarray, day: np.ndarray, p: Parameters, energies: Energies
) -> tuple[np.ndarray, np.ndarray]:
    """Grams and joules, for the `food` (g) that the fitted m and e give on each `day` of the year.

    The prey's energy alone only converts. With the fish's too, e is the assimilated share.
    """
    if energies.fish_table is None:
        return food, food * energies.diet.energy(day)
    check_efficiency(p)
    joules = food * on_day(energies.fish_table, day)
    return joules / energies.diet.energy(day) if energies.prey_stated else food, joules


def check_efficiency(p: Parameters) -> None:
    """Before the fish's energy density is used with the fitted e."""
    if np.median(p["e"]) > 1:
        raise InputError(
            "This fit's e is above 1, so it already allows for the energy densities of fish and "
            "prey. Leave --fish-energy out."
        )


def prey_shares(lived: Life, p: Parameters, diet: Diet, edges: np.ndarray) -> dict[str, np.ndarray]:
    """[period]: each prey's share of the grams eaten between these ages, over all the draws."""
    grams, day = np.diff(lived.sizes.consumed), _days(lived, p)
    eaten = {}
    for name, share in zip(diet.prey, diet.share_table.T, strict=False):
        total = running(np.mean(grams * on_day(share, day), axis=0, keepdims=True))
        eaten[name] = np.diff(lived.read(total[0], edges))
    whole = sum(eaten.values())
    return {name: part / np.where(whole > 0, whole, np.inf) for name, part in eaten.items()}


def _days(lived: Life, p: Parameters) -> np.ndarray:
    return day_of_year(p, lived.ages[:-1] + lived.ages[1] / 2)
