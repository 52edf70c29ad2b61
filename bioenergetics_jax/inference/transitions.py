"""NumPyro's No-U-Turn transition, compiled to advance one chain, or many in step."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bioenergetics_jax.inference.reparameterisation.coordinates import Coordinates
from bioenergetics_jax.inference.target import POSTERIOR, LogDensity, gradient_and_value
from bioenergetics_jax.inference.tuning import TUNING
from bioenergetics_jax.support.runtime import current_device, jit


class Position(NamedTuple):
    """Of one chain; or of several, along a first axis."""

    z: Any
    potential: Any  # Infinite until the chain has made its first, empty, move.
    gradient: Any

    @classmethod
    def new(cls, z: np.ndarray) -> "Position":
        return cls(z, np.full(z.shape[:-1], np.inf), np.zeros_like(z))


class Trees(NamedTuple):
    """[draw], for all chains alike. One of depth 1 is a move of plain Hamiltonian Monte Carlo."""

    depth: Any  # at most
    steps: Any  # from each leaf to the next


class Noise(NamedTuple):
    """[any chains, draw, ...]"""

    step_size: Any
    momentum: Any
    key: Any


def advance(
    position: Position, noise: Noise, trees: Trees, coordinates: Coordinates, density: LogDensity
) -> tuple[Position, dict[str, Array]]:
    """Gives records of [any chains, draw, ...]."""
    from numpyro.infer.hmc_util import IntegratorState, build_tree, euclidean_kinetic_energy

    def step(size: Array, state: IntegratorState) -> IntegratorState:
        """It follows the standard normal part of the density exactly (Shahbaba et al. 2014).

        Only what the coordinates leave non-normal then costs accuracy, so steps can be long.
        """
        z, r, _, gradient = state
        r = r - size / 2 * (gradient - z)
        z, r = jnp.cos(size) * z + jnp.sin(size) * r, jnp.cos(size) * r - jnp.sin(size) * z
        (vector, log_jacobian), pull_back = jax.vjp(coordinates.__call__, z)
        found = gradient_and_value(vector, jnp.array(POSTERIOR), density)
        (gradient,) = pull_back((-found[:-1], -jnp.ones(())))
        return IntegratorState(
            z, r - size / 2 * (gradient - z), -found[-1] - log_jacobian, gradient
        )

    def transition(at: Position, inputs: tuple[Noise, Trees]) -> tuple[Position, dict[str, Array]]:
        (step_size, momentum, key), (depth, steps) = inputs

        def next_leaf(size: Array, mass: Array, state: tuple) -> IntegratorState:
            return lax.fori_loop(0, steps, lambda _, now: step(size, now), IntegratorState(*state))

        # A new chain learns its own potential from a step of length 0, which spares the compiler a
        # second copy of the model.
        new = jnp.isinf(at.potential)
        tree = build_tree(
            next_leaf,
            euclidean_kinetic_energy,
            IntegratorState(at.z, momentum, jnp.minimum(at.potential, 1e300), at.gradient),
            jnp.ones_like(at.z),
            jnp.where(new, 0.0, step_size),
            jax.random.wrap_key_data(key, impl="threefry2x32"),
            max_tree_depth=(jnp.where(new, 1, depth), TUNING.deepest_tree),
        )
        return Position(tree.z_proposal, tree.z_proposal_pe, tree.z_proposal_grad), {
            "z": tree.z_proposal,
            "score": -tree.z_proposal_grad,
            "diverging": tree.diverging,
            "acceptance_rate": tree.sum_accept_probs / tree.num_proposals,
            "tree_depth": tree.depth,
            "n_steps": tree.num_proposals * steps,
            "energy": tree.z_proposal_energy,
            "lp": -tree.z_proposal_pe,
            "step_size": step_size,
        }

    def chain(position: Position, noise: Noise) -> tuple[Position, dict[str, Array]]:
        return lax.scan(transition, position, (noise, trees))

    return (jax.vmap(chain) if position.z.ndim > 1 else chain)(position, noise)


class Kernel(NamedTuple):
    advance: Any  # compiled
    density: LogDensity
    batched: bool
    device: jax.Device | None


def example_arguments(density: LogDensity, batch: tuple[int, ...]) -> tuple:
    """For `advance`. They need nothing from the search, so compiling can run beside it."""
    size, draws = len(density.start), (*batch, TUNING.draws_a_call)
    noise = Noise(np.ones(draws), np.zeros((*draws, size)), np.zeros((*draws, 2), np.uint32))
    trees = Trees(*np.ones((2, TUNING.draws_a_call), np.int64))
    return Position.new(np.zeros((*batch, size))), noise, trees, Coordinates.blank(density), density


def compile_kernel(
    density: LogDensity, batch: tuple[int, ...] = (), device: jax.Device | None = None
) -> Kernel:
    """`batch` is () for one chain at a time, or (chains,)."""
    with jax.default_device(device := device or current_device()):
        compiled = jit(advance).compiled(*example_arguments(density, batch))
        return Kernel(compiled, density, bool(batch), device)
