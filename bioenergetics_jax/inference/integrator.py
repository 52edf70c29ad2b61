"""The path from one leaf of a tree to the next, in steps that are halved where they must be.

Coordinates fit worst in their tails, and a step that suited those would be too short elsewhere. So
each leaf takes the fewest steps that keep its energy, as in WALNUTS (Bou-Rabee et al. 2025). The
draws stay exact if the way back would take as many. If it would not, the tree ends there.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from bioenergetics_jax.inference.tuning import TUNING

DIVERGENT = 1000.0  # A rise in energy, as in Stan and NumPyro.
Potential = Callable[[Array], tuple[Array, Array]]  # From z, with its gradient.


class Phase(NamedTuple):
    """A point in phase space."""

    z: Array
    momentum: Array
    potential: Array
    gradient: Array

    @property
    def energy(self) -> Array:
        return self.potential + self.momentum @ self.momentum / 2


class Leg(NamedTuple):
    end: Phase
    gradients: Array  # that it took, failed tries included
    reversible: Array


def step(potential: Potential, size: Array, start: Phase) -> Phase:
    """It follows the standard normal part of the density exactly (Shahbaba et al. 2014).

    Only what the coordinates leave non-normal then costs accuracy, so steps can be long.
    """
    z, r = start.z, start.momentum - size / 2 * (start.gradient - start.z)
    z, r = jnp.cos(size) * z + jnp.sin(size) * r, jnp.cos(size) * r - jnp.sin(size) * z
    value, gradient = potential(z)
    return Phase(z, r - size / 2 * (gradient - z), value, gradient)


def _choose(condition: Array, first: Any, second: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), first, second)


def follow(potential: Potential, start: Phase, size: Array, steps: Array, halvings: Array) -> Leg:
    """So many `steps` of that `size`; or twice as many of half of it, at most `halvings` times.

    One loop makes the tries forward and then the coarser ones back, so that the model is compiled
    only once.
    """

    def attempt(carry: tuple) -> tuple:
        leg, level, back, _ = carry
        origin, short = _choose(back, leg.end, start), jnp.where(back, -size, size) / 2**level
        count = steps * 2**level
        end = lax.fori_loop(0, count, lambda _, now: step(potential, short, now), origin)
        kept = jnp.abs(end.energy - origin.energy) < TUNING.energy_error
        leg = Leg(_choose(back, leg.end, end), leg.gradients + count, ~(back & kept))
        finest = ~back & (level == halvings)
        done = ~leg.reversible | (finest & ~(end.energy - start.energy < DIVERGENT))
        back |= kept | finest
        level += jnp.where(back, -1, 1)
        return leg, level, back, done | (level < 0)

    no, none = jnp.array(False), jnp.zeros_like(steps)
    first = Leg(start, none, ~no), none, no, no
    return lax.while_loop(lambda carry: ~carry[-1], attempt, first)[0]
