"""Food from two weights and a species' parameters for the Wisconsin model."""

from dataclasses import replace

import jax
import numpy as np

from bioenergetics_jax.energetics.assumptions import Draws, draw_assumptions
from bioenergetics_jax.energetics.balance import body_joules, food_joules, growth_joules
from bioenergetics_jax.energetics.energies import Energies
from bioenergetics_jax.energetics.forward import Goal, Problem, solve
from bioenergetics_jax.energetics.periods import (
    STARVED,
    Food,
    Periods,
    median_and_interval,
    padded_days,
)
from bioenergetics_jax.energetics.wisconsin.equations import body_of, rates
from bioenergetics_jax.energetics.wisconsin.parameter_table import Physiology
from bioenergetics_jax.support.runtime import in_double_precision, jit

SPREAD_DRAWS = 512  # Enough, as few assumptions vary.

# As a pytree, a physiology can be passed through `jit` and `grad`. Its name is left behind, so
# that species with the same forms share compiled code.
jax.tree_util.register_pytree_node(
    Physiology,
    lambda physiology: ([dict(physiology.values)], tuple(physiology.forms.items())),
    lambda forms, values: Physiology("", dict(forms), *values),
)


def pose(periods: Periods, energies: Energies, physiology: Physiology) -> tuple[Problem, Goal]:
    """What `solve` takes. It can be differentiated in the weights, temperatures and parameters."""
    day, diet, body = periods.day.T, energies.diet, body_of(physiology)
    first = body.joules(periods.weight1) * energies.fish_season(periods.start_day)
    last = body.joules(periods.weight2) * energies.fish_season(periods.end_day)
    coefficients = rates(
        physiology, periods.temperature.T, diet.energy(day), diet.indigestible(day)
    )
    step, season = periods.step.T.astype(float), energies.fish_season(day)
    return Problem(coefficients, body, step, season, 0 * step[:, :1], first), Goal(1 / last)


def takes_prior_energy(physiology: Physiology, energies: Energies) -> bool:
    """Whether neither the user nor the table gives the fish's energy density."""
    return energies.fish_table is None and not physiology.has_energy_density


def with_fish_energy(physiology: Physiology, energies: Energies, assumed: Draws) -> Physiology:
    """With the energy density of `assumed`, if one was stated or the table has none."""
    if energies.fish_table is None and physiology.has_energy_density:
        return physiology
    density = {"Alpha1": body_joules(assumed, 1.0), "Beta1": assumed.fish_energy_exponent}
    forms = {**physiology.forms, "PREDEDEQ": 3}
    return replace(physiology, forms=forms, values={**physiology.values, **density})


@in_double_precision
def wisconsin_food(periods: Periods, energies: Energies, physiology: Physiology) -> Food:
    """The model's food in each period, with `p`, the share of maximum feeding.

    The model has no uncertainty of its own. The interval puts the relative spread of the priors
    on its respiration, its assimilated share and unstated energies.
    """
    draws = draw_assumptions(count=SPREAD_DRAWS)._replace(**energies.fixed())
    middle, (count, length) = draws.medians(), periods.temperature.shape
    problem, goal = pose(_padded(periods), energies, with_fish_energy(physiology, energies, middle))
    p, miss, eaten, respired = (np.asarray(each) for each in jit(_solved)(problem, goal))
    p, miss, eaten, respired = (
        p[:count],
        miss[:count],
        *(d.T[:count, :length] for d in (eaten, respired)),
    )
    by_prey = energies.diet.grams(eaten, periods.day)

    joules, grams = eaten.sum(axis=1, keepdims=True), by_prey.sum(axis=1, keepdims=True)
    grown = (1 / goal.on_body - problem.first)[:count, None]
    metabolism = respired.sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):  # Rows with a problem may have eaten nothing.
        assimilated = np.where(joules > 0, (grown + metabolism) / joules, middle.assimilation)
        per_joule = np.where(
            joules > 0, grams / joules, 1 / energies.diet.energy(periods.day[:, :1])
        )
        if takes_prior_energy(physiology, energies):
            grown = growth_joules(draws, periods.weight1[:, None], periods.weight2[:, None])
        spread = food_joules(
            grown,
            metabolism * draws.activity / middle.activity,
            assimilated * draws.assimilation / middle.assimilation,
        )
        grams = _with_interval(grams, spread * per_joule / draws.prey_factor)
        joules = _with_interval(joules, spread)
    return Food(grams, joules, by_prey, *_verdicts(periods, physiology, p, miss), p)


def _solved(problem: Problem, goal: Goal) -> tuple:
    p, miss, growth = solve(problem, goal)
    return p, miss, growth.eaten, growth.respired


def _with_interval(estimate: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.hstack([estimate, median_and_interval(values)[:, 1:]])


def _padded(periods: Periods) -> Periods:
    """To one of a few shapes, since each new one is compiled."""
    count, days = len(periods.days), padded_days(periods.temperature.shape[1])
    block = 256 if days <= 3072 else 8  # Decades-long periods come a few at a time.
    return periods.padded(8 if count <= 8 else -(-count // block) * block, days)


def _verdicts(
    periods: Periods, physiology: Physiology, p: np.ndarray, miss: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each period's problem and its caution."""
    warmest = np.where(periods.step > 0, periods.temperature, -np.inf).max(axis=1)
    lethal, limit = physiology.lethal_temperature, physiology.feeding_limit
    too_warm = f"the temperature passes {limit:g} °C, the species' upper limit for feeding"
    problems = {
        f"the temperature reaches the species' lethal limit of {lethal:g} °C": warmest >= lethal,
        f"{too_warm}, and no ration gives its final weight": (miss != 0) & (warmest >= limit),
        STARVED: miss > 0,
        "it grew more than this species can on any ration of this prey": miss != 0,
    }
    cautions = {
        too_warm: warmest >= limit,
        "p is above 1, so it ate more than the model's maximum": p > 1,
    }
    problem, caution = (np.select(list(c.values()), list(c), "") for c in (problems, cautions))
    return problem, caution
