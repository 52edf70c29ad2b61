"""Food from two weights and a species' parameters for the Wisconsin model."""

from dataclasses import replace

import jax
import numpy as np

from bioenergetics_jax.energetics.assumptions import Draws, draw_assumptions
from bioenergetics_jax.energetics.balance import body_joules, food_joules
from bioenergetics_jax.energetics.energies import Energies
from bioenergetics_jax.energetics.periods import STARVED, Food, Periods, median_and_interval
from bioenergetics_jax.energetics.wisconsin.equations import Body, Rates, body_of, rates
from bioenergetics_jax.energetics.wisconsin.feeding_level import Problem, solve
from bioenergetics_jax.energetics.wisconsin.parameter_table import Physiology
from bioenergetics_jax.support.runtime import in_double_precision, jit

# As a pytree, a physiology can be passed through `jit` and `grad`. Its name is left behind, so
# that species with the same forms share compiled code.
jax.tree_util.register_pytree_node(
    Physiology,
    lambda physiology: ([dict(physiology.values)], tuple(physiology.forms.items())),
    lambda forms, values: Physiology("", dict(forms), *values),
)


def pose(periods: Periods, energies: Energies, physiology: Physiology) -> Problem:
    """What `solve` takes. It can be differentiated in the weights, temperatures and parameters."""
    day, diet = periods.day.T, energies.diet
    conditions = periods.temperature.T, diet.energy(day), diet.indigestible(day)
    ends = [
        (periods.weight1, energies.fish_season(periods.start_day)),
        (periods.weight2, energies.fish_season(periods.end_day)),
    ]
    coefficients, body, (first, last) = jax.jit(_coefficients)(physiology, conditions, ends)
    step, season = jax.device_put((periods.step.T.astype(float), energies.fish_season(day)))
    return Problem(coefficients, body, step, season, first, last)


def _coefficients(
    physiology: Physiology, conditions: tuple, ends: list[tuple]
) -> tuple[Rates, Body, list[jax.Array]]:
    body = body_of(physiology)
    joules = [body.joules(weight) * season for weight, season in ends]
    return rates(physiology, *conditions), body, joules


@in_double_precision
def wisconsin_food(
    periods: Periods, energies: Energies, physiology: Physiology, draws: Draws | None = None
) -> Food:
    """The model's food in each period, with `p`, the share of maximum feeding.

    The model has no uncertainty of its own. The interval puts the relative spread of `draws`
    (by default, of the priors) on its respiration, its assimilated share and unstated energies.
    """
    draws = (draw_assumptions() if draws is None else draws)._replace(**energies.fixed())
    middle, (count, length) = draws.medians(), periods.temperature.shape
    guessed = energies.fish_table is None and not physiology.has_energy_density
    if guessed or energies.fish_table is not None:
        density = {"Alpha1": body_joules(middle, 1.0), "Beta1": middle.fish_energy_exponent}
        forms = {**physiology.forms, "PREDEDEQ": 3}
        physiology = replace(physiology, forms=forms, values={**physiology.values, **density})

    problem = pose(_padded(periods), energies, physiology)
    solved, miss, growth = jit(solve)(problem)
    p, miss = np.asarray(solved)[:count], np.asarray(miss)[:count]
    eaten, respired = (np.asarray(daily).T[:count, :length] for daily in growth[1:])
    by_prey = energies.diet.grams(eaten, periods.day)

    joules, grams = eaten.sum(axis=1, keepdims=True), by_prey.sum(axis=1, keepdims=True)
    grown = (np.asarray(problem.last) - np.asarray(problem.first))[:count, None]
    metabolism = respired.sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):  # Rows with a problem may have eaten nothing.
        assimilated = np.where(joules > 0, (grown + metabolism) / joules, middle.assimilation)
        per_joule = np.where(
            joules > 0, grams / joules, 1 / energies.diet.energy(periods.day[:, :1])
        )
        if guessed:
            grown = body_joules(draws, periods.weight2[:, None])
            grown = grown - body_joules(draws, periods.weight1[:, None])
        spread = food_joules(
            grown,
            metabolism * draws.activity / middle.activity,
            assimilated * draws.assimilation / middle.assimilation,
        )
        grams = _with_interval(grams, spread * per_joule / draws.prey_factor)
        joules = _with_interval(joules, spread)
    return Food(grams, joules, by_prey, *_verdicts(periods, physiology, p, miss), p)


def _with_interval(estimate: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.hstack([estimate, median_and_interval(values)[:, 1:]])


def _padded(periods: Periods) -> Periods:
    """To one of a few shapes, since each new one is compiled. A year fits the second length."""
    count, length = periods.temperature.shape
    days = 128 if length <= 128 else 384 * 2 ** max(0, int(np.ceil(np.log2(length / 384))))
    block = 256 if days <= 3072 else 8  # Decades-long periods come a few at a time.
    rows = 8 if count <= 8 else -(-count // block) * block
    temperature = np.pad(periods.temperature, ((0, rows - count), (0, days - length)), "edge")
    each = (np.pad(np.asarray(part, float), (0, rows - count), "edge") for part in periods[:4])
    return Periods._make([*each, temperature])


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
