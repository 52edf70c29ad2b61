"""NumPyro's No-U-Turn transition, compiled to advance chains by a batch of draws."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bioenergetics_jax.inference.reparameterisation.coordinates import Coordinates
from bioenergetics_jax.inference.target import LogDensity

DEEPEST_TREE = 9
# In a standard normal a trajectory turns at pi. Three long steps just pass it, as do seven
# middling ones; a step between the two takes seven as well, and is less accurate.
LONGEST_STEP, MIDDLING_STEP = 1.15, 0.55


class Position(NamedTuple):
    """Of one chain; or of several, along a first axis."""

    z: Any
    potential: Any  # Infinite until the chain has made its first, empty, step.
    gradient: Any


class State(NamedTuple):
    position: Position
    averaging: Any  # Of the step size's dual averaging, which chains run together share.


class StaticMoves(NamedTuple):
    """The draws between one tree and the next, by static HMC: trajectories of set length.

    A tree takes about twice the steps to move as far, but finds its own length, as a tail may need.
    """

    draws: Any
    steps: Any
    step_size: Any
    force: Any  # 1; or 0 to feel only the normal part of the density.

    @classmethod
    def of(cls, draws: int, steps: int, step_size: float, force: float = 1) -> "StaticMoves":
        return cls(np.int64(draws), np.int64(steps), np.float64(step_size), np.float64(force))


ONLY_TREES = StaticMoves.of(0, 1, 0)


class Tuning(NamedTuple):
    covariance: Any  # Of z, which is the inverse mass matrix.
    momentum_factor: Any  # A square root of the mass matrix.
    step_size: Any  # 0 while it is being adapted.
    target_accept: Any
    frequency: Any  # 1 to follow a normal density exactly; near 0, a step is the plain leapfrog.
    tree_depth: Any  # At most `DEEPEST_TREE`.
    static: StaticMoves = ONLY_TREES


def split_step(potential: Callable[[Array], Array], tuning: Tuning) -> Callable:
    """A leapfrog step that follows the normal part of the density exactly (Shahbaba et al. 2014).

    Only what the coordinates leave non-normal then costs accuracy, so steps can be long.
    """
    from numpyro.infer.hmc_util import IntegratorState

    frequency = tuning.frequency
    pull = frequency**2 * tuning.momentum_factor @ tuning.momentum_factor.T

    def step(size: Array, covariance: Array, state: tuple, force: Array) -> IntegratorState:
        z, r, _, gradient = state
        kick = force * size / 2
        r = r - kick * (gradient - pull @ z)
        cos, sin = jnp.cos(frequency * size), jnp.sin(frequency * size) / frequency
        z, r = cos * z + sin * (covariance @ r), cos * r - sin * (pull @ z)
        value, gradient = jax.value_and_grad(potential)(z)
        return IntegratorState(z, r - kick * (gradient - pull @ z), value, gradient)

    return step


def advance(
    state: State,
    noise: tuple[Array, Array],
    tuning: Tuning,
    coordinates: Coordinates,
    density: LogDensity,
) -> tuple[State, dict[str, Array]]:
    """`noise` is a standard normal vector and a random key's data, for each draw (and chain)."""
    from numpyro.infer.hmc_util import (
        IntegratorState,
        build_tree,
        dual_averaging,
        euclidean_kinetic_energy,
    )

    def potential(z: Array) -> Array:
        vector, log_jacobian = coordinates(z)
        return -(density.terms(vector).sum() + log_jacobian)

    step, (_, average) = split_step(potential, tuning), dual_averaging()

    def move(at: Position, noise: tuple, step_size: Array, is_tree: Array) -> tuple[Position, dict]:
        # A tree of depth 1, whose one step is several, is a plain Hamiltonian move.
        steps = jnp.where(is_tree, 1, tuning.static.steps)
        force = jnp.where(is_tree, 1.0, tuning.static.force)

        def several(size: Array, covariance: Array, state: tuple) -> IntegratorState:
            start = IntegratorState(*state)
            return lax.fori_loop(0, steps, lambda _, at: step(size, covariance, at, force), start)

        # A new chain learns its own potential from one step of length 0, which spares the
        # compiler a second copy of the model.
        new, momentum = jnp.isinf(at.potential), tuning.momentum_factor @ noise[0]
        tree = build_tree(
            several,
            euclidean_kinetic_energy,
            IntegratorState(at.z, momentum, jnp.minimum(at.potential, 1e300), at.gradient),
            tuning.covariance,
            jnp.where(new, 0.0, step_size),
            jax.random.wrap_key_data(noise[1], impl="threefry2x32"),
            max_tree_depth=(jnp.where(new | ~is_tree, 1, tuning.tree_depth), DEEPEST_TREE),
        )
        accepted = tree.sum_accept_probs / tree.num_proposals
        return Position(tree.z_proposal, tree.z_proposal_pe, tree.z_proposal_grad), {
            "z": tree.z_proposal,
            "diverging": tree.diverging,
            "acceptance_rate": jnp.where(new, tuning.target_accept, accepted),
            "n_steps": tree.num_proposals * steps,
            "energy": tree.z_proposal_energy,
            "lp": -tree.z_proposal_pe,
            "step_size": step_size,
            "is_tree": is_tree,
        }

    move_all = move if state.position.z.ndim == 1 else jax.vmap(move, in_axes=(0, 0, None, None))

    def transition(state: State, inputs: tuple) -> tuple[State, dict[str, Array]]:
        noise, is_tree = inputs
        adapted = jnp.minimum(jnp.exp(state.averaging[0]), LONGEST_STEP)
        step_size = jnp.where(tuning.step_size > 0, tuning.step_size, adapted)
        step_size = jnp.where(is_tree, step_size, tuning.static.step_size)
        position, record = move_all(state.position, noise, step_size, is_tree)
        shortfall = tuning.target_accept - record["acceptance_rate"].mean()
        return State(position, average(shortfall, state.averaging)), record

    is_tree = jnp.arange(len(noise[0])) % (tuning.static.draws + 1) == 0
    return lax.scan(transition, state, (noise, is_tree))
