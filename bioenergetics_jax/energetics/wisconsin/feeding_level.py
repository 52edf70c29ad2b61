"""Grows fish a day at a time, and solves for the share of maximum feeding that they had."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.energetics.wisconsin.equations import Body, Days, Rates, daily_budget

HIGHEST_P = 5.0
_DEAD = 1e-6  # The share of its first energy at which a starving fish stops being followed.
_MOST_ITERATIONS = 60


class Problem(NamedTuple):
    """Arrays by day, those of `rates` among them, are [day, fish]."""

    rates: Rates
    body: Body
    step: Array  # How much of each day the fish lives through.
    season: Array  # A factor on its energy density, by day.
    first: Array  # [fish]: J in its body at the start.
    last: Array  # [fish]: J at the end.


class Growth(NamedTuple):
    last: Array  # [fish]: J in the body at the end.
    eaten: Array  # [day, fish], J.
    respired: Array  # [day, fish], J.


def grow(problem: Problem, p: Array) -> Growth:
    """Daily steps at the share `p` [fish] of maximum feeding."""
    floor = _DEAD * problem.first

    def one_day(joules: Array, day: tuple[Days, Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        today, step, season = day
        log_weight = problem.body.log_weight(joules / season)
        eaten, respired, grown = daily_budget(problem.rates, today, p, log_weight)
        after = jnp.where(joules > floor, jnp.maximum(joules + step * grown, floor), floor)
        return after, (step * eaten, step * respired)

    days = problem.rates.days, problem.step, problem.season
    last, daily = jax.lax.scan(one_day, problem.first, days)
    return Growth(last, *daily)


def _miss(problem: Problem, p: Array) -> tuple[Array, Array]:
    """By how much growth overshoots, and the slope of that in p. The cube root is nearly linear."""
    return jax.jvp(
        lambda p: jnp.cbrt(grow(problem, p).last / problem.last) - 1, (p,), (jnp.ones_like(p),)
    )


def solve(problem: Problem) -> tuple[Array, Array, Growth]:
    """The smallest p that meets each fish's final energy, what it misses by, and the growth.

    The miss is positive if a fasting fish ends too heavy, and negative if no ration is enough.
    Otherwise it is 0, and p and the growth can be differentiated with respect to `problem`.
    """
    p, miss, slope = _search(jax.lax.stop_gradient(problem))
    # Adds 0 to p, but gives it the derivative that the implicit function theorem does.
    reached = jnp.cbrt(grow(problem, p).last / problem.last)
    p = p - (reached - jax.lax.stop_gradient(reached)) / jnp.where(slope > 0, slope, jnp.inf)
    return p, jnp.where(jnp.abs(miss) < 1e-6, 0.0, miss), grow(problem, p)


def _search(problem: Problem) -> tuple[Array, Array, Array]:
    """Newton's method from p = 0, with bisection wherever it leaves the bracket."""

    def iterate(state: tuple) -> tuple:
        count, p, low, high, active, _, _ = state
        miss, slope = _miss(problem, p)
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
