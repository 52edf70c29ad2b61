"""Feeds a batch of fish to their target, and says where that cannot be done.

A target that takes a search is met on the median physiology. The draws then follow the same
weights, or eat the same food, and show how uncertain the other is.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

from bioenergetics_jax.energetics import forward
from bioenergetics_jax.energetics.forecast.physiologies import Course, Metabolism
from bioenergetics_jax.energetics.forward import HIGHEST_P, Feeding, Goal, Growth, Problem
from bioenergetics_jax.energetics.weighings import LEAST_WEIGHT_KEPT
from bioenergetics_jax.support.runtime import in_double_precision, jit

# Each target's unit, and the most that it may be.
TARGETS = {
    "p": ("", HIGHEST_P),
    "ration": ("% of its weight a day", 1000),
    "daily_food": (" g a day", 1e7),
    "total_food": (" g", 1e10),
    "final_weight": (" g", 1e8),
}
_MOST_TRIES = 30  # to find the largest ration that a fish can eat


class Run(NamedTuple):
    """Along the last axis, the median physiology comes first, and then the draws."""

    growth: Growth
    food: np.ndarray  # [day, fish, draw], g
    problem: np.ndarray  # [fish]: why it has no answer, or ""
    caution: np.ndarray  # [fish]: why its answer is doubtful, or ""


@in_double_precision
def run(
    course: Course,
    metabolism: Metabolism,
    draws: int,
    target: str,
    amount: np.ndarray,
    usual: np.ndarray | None = None,
) -> Run:
    """`amount` is [fish, 1]. With `usual`, the stock's weights at each day's start as [day, fish,
    draw], the fish follow those."""
    values = {n: np.append(np.median(v), v[:draws]) for n, v in metabolism.values.items()}
    central = _pose(course, metabolism, {name: each[:1] for name, each in values.items()})
    problem, prey = _pose(course, metabolism, values), course.prey_energy * values["prey_factor"]
    unmet = np.full(len(amount), "", object)

    def following(weights: np.ndarray, p: np.ndarray) -> Feeding:
        joules = problem.body.joules(weights) * problem.season
        return Feeding(p, body=np.concatenate([joules[1:], joules[-1:]]))

    def rationed(amount: np.ndarray, prey: np.ndarray) -> Feeding:
        return (
            Feeding(per_gram=amount / 100 * prey)
            if target == "ration"
            else Feeding(joules=amount * prey)
        )

    if usual is not None:
        feeding = following(usual, 0 * amount)
    elif target == "p":
        feeding = Feeding(amount)
    elif target in ("ration", "daily_food"):
        feeding = rationed(amount, prey)
        most = _largest(lambda less: _grown(central, rationed(less, prey[..., :1])), amount)
        unmet = _nearest(most < amount, target, amount, most, math.floor)
    else:
        p, miss, met = _solved(central, _goal(central, course, target, amount, prey[..., :1]))
        grams = met.eaten / prey[..., :1]
        reached = grams.sum(axis=0) if target == "total_food" else _last(met.weight, course)
        unmet = _nearest(miss < 0, target, amount, reached, math.floor)
        unmet += _nearest(miss > 0, target, amount, reached, math.ceil)
        feeding = (
            Feeding(joules=grams * prey) if target == "total_food" else following(met.weight, p)
        )
    growth = _grown(problem, feeding)
    return Run(growth, growth.eaten / prey, unmet, _cautions(course, metabolism, growth))


def _pose(course: Course, metabolism: Metabolism, values: dict[str, np.ndarray]) -> Problem:
    rates, body = metabolism.coefficients(course, values)
    first = body.joules(course.weight) * course.season[0] + 0 * values["prey_factor"]
    # As arrays, numbers of any type share one compiled run.
    problem = Problem(rates, body, course.step, course.season, course.spawning, first)
    return jax.tree.map(lambda part: np.asarray(part, float), problem)


def _grown(problem: Problem, feeding: Feeding) -> Growth:
    return jax.device_get(jit(forward.grow)(problem, feeding))


def _solved(problem: Problem, goal: Goal) -> tuple[np.ndarray, np.ndarray, Growth]:
    return jax.device_get(jit(forward.solve)(problem, goal))


def _last(daily: np.ndarray, course: Course) -> np.ndarray:
    """[fish, ...]: the value at the start of the day after each fish's last."""
    return daily[course.step.sum(axis=0)[:, 0].astype(int), np.arange(len(course.weight))]


def _goal(
    problem: Problem, course: Course, target: str, amount: np.ndarray, prey: np.ndarray
) -> Goal:
    if target == "total_food":
        return Goal(0 * amount, 1 / (prey * amount))
    return Goal(1 / (problem.body.joules(amount) * _last(course.season, course)), 0 * prey)


def _largest(grown_on: Callable[[np.ndarray], Growth], amount: np.ndarray) -> np.ndarray:
    """`amount`, or less if on that the fish would eat over `HIGHEST_P` times its maximum."""
    for _ in range(_MOST_TRIES):
        growth = grown_on(amount)
        with np.errstate(all="ignore"):
            room = HIGHEST_P * growth.most.sum(axis=0) / (growth.eaten.sum(axis=0) + 1e-300)
        if (fits := (room >= 1) | (amount == 0)).all():
            break
        # Less food also makes a smaller fish, which has more room for its weight.
        amount = np.where(fits, amount, 0.999 * amount * np.fmax(room**0.5, 0.5) * (room != 0))
    return amount


def _nearest(
    unmet: np.ndarray, target: str, amount: np.ndarray, nearest: np.ndarray, towards: Callable
) -> np.ndarray:
    """[fish]. The figure is rounded `towards` those that can be met."""
    said, (unit, _) = np.full(len(amount), "", object), TARGETS[target]
    for fish in np.flatnonzero(unmet):
        value = max(nearest[fish, 0], 0)
        digit = 10.0 ** (math.floor(math.log10(value or 1)) - 3)
        cause = (
            "a fasting fish ends heavier" if towards is math.ceil else "no fish could eat enough"
        )
        said[fish] = (
            f"a {target.replace('_', ' ')} of {amount[fish, 0]:g}{unit} cannot be met, as {cause}. "
            f"The nearest that can is {towards(value / digit) * digit:.6g}{unit}"
        )
    return said


def _cautions(course: Course, metabolism: Metabolism, growth: Growth) -> np.ndarray:
    limit = metabolism.limits[0]
    lived, weight = course.step[..., 0] > 0, growth.weight[..., 0]
    full = "the model's maximum (p is above 1)" if metabolism.has_own_answer else "fish usually can"
    cautions = {
        f"it loses over {1 - LEAST_WEIGHT_KEPT:.0%} of its weight, and would starve": (
            weight < LEAST_WEIGHT_KEPT * np.maximum.accumulate(weight)
        ).any(axis=0),
        f"the temperature passes {limit:g} °C, the species' upper limit for feeding": (
            lived & (course.temperature[..., 0] >= limit)
        ).any(axis=0),
        f"it eats more than {full}": (growth.eaten - growth.most * (1 + 1e-9))[..., 0].sum(axis=0)
        > 0,
    }
    return np.select(list(cautions.values()), list(cautions), "")
