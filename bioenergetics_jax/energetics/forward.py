"""The forward run of an energy budget, a day at a time; and the feeding level that meets a goal."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.energetics.daily_budget import Body, Rates

HIGHEST_P = 5.0
_DEAD = 1e-6  # The share of its first energy at which a starving fish stops being followed.
_MOST_ITERATIONS = 60


class Problem(NamedTuple):
    """Arrays by day, those of `rates` among them, are [day, ...], and broadcast to `first`."""

    rates: Rates
    body: Body
    step: Any  # How much of each day the fish lives through.
    season: Any  # A factor on its energy density, at each day's start.
    spawning: Any  # The share of its weight that it sheds on each day.
    first: Any  # J in its body at the start.


class Feeding(NamedTuple):
    """What a fish eats: `p` times its maximum, unless one of the others is given, by day."""

    p: Any = 0.0
    joules: Any = None  # Just so many,
    per_gram: Any = None  # or so many for each gram of its body,
    body: Any = None  # or what brings its body to so many by the day's end. `p` then sets waste.


class Growth(NamedTuple):
    """All but `last` are [day, ...], and from `eaten` on they are in J."""

    last: Any  # J in the body at the end.
    weight: Any  # g, at each day's start.
    most: Any  # What it would eat at p = 1.
    eaten: Any
    egested: Any
    excreted: Any
    digestion: Any
    respired: Any
    spawned: Any


def grow(problem: Problem, feeding: Feeding) -> Growth:
    rates, floor = problem.rates, _DEAD * problem.first

    def one_day(joules: Array, day: tuple) -> tuple[Array, tuple[Array, ...]]:
        today, step, season, spawning, (ration, per_gram, aim) = day
        log_weight = problem.body.log_weight(joules / season)
        weight, p = jnp.exp(log_weight), jnp.asarray(feeding.p)
        most, respired = rates.most_intake(today, log_weight), rates.respiration(today, log_weight)
        eaten, spawned = p * most, spawning * joules
        if ration is not None or per_gram is not None:
            eaten = per_gram * weight if ration is None else ration
            p = jnp.minimum(eaten / (most + 1e-300), HIGHEST_P)
        losses = rates.losses(today, p)
        kept = 1 - sum(losses)
        if aim is not None:  # A fish that loses energy faster than it respires has spent it.
            respired = jnp.maximum(respired, joules - spawned - aim)
            eaten = (aim - joules + spawned + respired) / kept
        after = joules + step * (kept * eaten - respired - spawned)
        after = jnp.where(joules > floor, jnp.maximum(after, floor), floor)
        terms = most, eaten, *(share * eaten for share in losses), respired, spawned
        return after, (weight, *(step * term + 0 * joules for term in terms))

    days = rates.days, problem.step, problem.season, problem.spawning, feeding[1:]
    last, daily = jax.lax.scan(one_day, problem.first, days)
    return Growth(last, *daily)


class Goal(NamedTuple):
    """It is met when the body's last joules and the joules eaten, so weighted, add up to 1."""

    on_body: Any
    on_food: Any = None  # [day, ...]

    def reached(self, problem: Problem, p: Array) -> Array:
        """The cube root of that sum, which is nearly linear in p."""
        growth = grow(problem, Feeding(p))
        food = 0.0 if self.on_food is None else jnp.sum(self.on_food * growth.eaten, axis=0)
        return jnp.cbrt(self.on_body * growth.last + food)


def solve(problem: Problem, goal: Goal) -> tuple[Array, Array, Growth]:
    """The smallest p that meets each fish's goal, what it misses by, and the growth.

    The miss is positive if a fasting fish ends too heavy, and negative if no ration is enough; p
    is then the nearest. Otherwise it is 0, and p and the growth can be differentiated.
    """
    p, miss, slope = _search(*jax.lax.stop_gradient((problem, goal)))
    # Adds 0 to p, but gives it the derivative that the implicit function theorem does.
    reached = goal.reached(problem, p)
    p = p - (reached - jax.lax.stop_gradient(reached)) / jnp.where(slope > 0, slope, jnp.inf)
    return p, jnp.where(jnp.abs(miss) < 1e-6, 0.0, miss), grow(problem, Feeding(p))


def _search(problem: Problem, goal: Goal) -> tuple[Array, Array, Array]:
    """Newton's method from p = 0, with bisection wherever it leaves the bracket."""

    def iterate(state: tuple) -> tuple:
        count, p, low, high, active, _, _ = state
        miss, slope = jax.jvp(lambda p: goal.reached(problem, p) - 1, (p,), (jnp.ones_like(p),))
        # Egestion can rise so steeply with p that growth peaks, and the root is before the peak.
        too_low = (miss < 0) & ((slope > 0) | (p < 1))
        low, high = jnp.where(too_low, p, low), jnp.where(too_low, high, p)
        active &= ~(jnp.abs(miss) < 1e-12) & (high - low > 1e-8)
        newton = p - miss / slope
        following = jnp.where((newton > low) & (newton < high), newton, (low + high) / 2)
        return count + 1, jnp.where(active, following, p), low, high, active, miss, slope

    zero = jnp.zeros_like(problem.first)
    start = 0, zero, zero, zero + HIGHEST_P, zero == 0, zero, zero
    _, p, _, _, _, miss, slope = jax.lax.while_loop(
        lambda state: state[4].any() & (state[0] < _MOST_ITERATIONS), iterate, start
    )
    return p, miss, slope
