"""NumPyro's No-U-Turn transition, compiled to advance one chain, or many in step."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bioenergetics_jax.inference.integrator import DIVERGENT, Phase, follow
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
    halvings: Any  # of those, at most


class Noise(NamedTuple):
    """[any chains, draw, ...]"""

    step_size: Any
    momentum: Any
    key: Any


class _Leaf(NamedTuple):
    """What NumPyro's tree carries for us, in the place of a gradient."""

    potential: Array
    gradient: Array
    gradients: Array  # taken since the root
    reversible: Array


def advance(
    position: Position, noise: Noise, trees: Trees, coordinates: Coordinates, density: LogDensity
) -> tuple[Position, dict[str, Array]]:
    """Gives records of [any chains, draw, ...]."""
    from numpyro.infer.hmc_util import IntegratorState, build_tree, euclidean_kinetic_energy

    def potential(z: Array) -> tuple[Array, Array]:
        (vector, log_jacobian), pull_back = jax.vjp(coordinates.__call__, z)
        found = gradient_and_value(vector, jnp.array(POSTERIOR), density)
        return -found[-1] - log_jacobian, pull_back((-found[:-1], -jnp.ones(())))[0]

    def transition(at: Position, inputs: tuple[Noise, Trees]) -> tuple[Position, dict[str, Array]]:
        (step_size, momentum, key), (depth, steps, halvings) = inputs
        # A new chain learns its own potential from a step of length 0, which spares the compiler a
        # second copy of the model.
        new = jnp.isinf(at.potential)

        def next_leaf(size: Array, mass: Array, state: tuple) -> IntegratorState:
            z, r, _, last = state
            start = Phase(z, r, last.potential, last.gradient)
            end, gradients, reversible = follow(potential, start, size, steps, halvings * ~new)
            leaf = _Leaf(end.potential, end.gradient, last.gradients + gradients, reversible)
            weighed = jnp.where(reversible, end.potential, jnp.inf)  # Which ends the tree.
            return IntegratorState(end.z, end.momentum, weighed, leaf)

        root = _Leaf(jnp.minimum(at.potential, 1e300), at.gradient, 0 * steps, jnp.array(True))
        tree = build_tree(
            next_leaf,
            euclidean_kinetic_energy,
            IntegratorState(at.z, momentum, root.potential, root),
            jnp.ones_like(at.z),
            jnp.where(new, 0.0, step_size),
            jax.random.wrap_key_data(key, impl="threefry2x32"),
            max_delta_energy=DIVERGENT,
            max_tree_depth=(jnp.where(new, 1, depth), TUNING.deepest_tree),
        )
        left, right, drawn = tree.z_left_grad, tree.z_right_grad, tree.z_proposal_grad
        return Position(tree.z_proposal, drawn.potential, drawn.gradient), {
            "z": tree.z_proposal,
            "score": -drawn.gradient,
            "diverging": tree.diverging & left.reversible & right.reversible,
            "acceptance_rate": tree.sum_accept_probs / tree.num_proposals,
            "tree_depth": tree.depth,
            "n_steps": left.gradients + right.gradients,
            "energy": tree.z_proposal_energy,
            "lp": -drawn.potential,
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
    trees = Trees(*np.ones((3, TUNING.draws_a_call), np.int64))
    return Position.new(np.zeros((*batch, size))), noise, trees, Coordinates.blank(density), density


def compile_kernel(
    density: LogDensity, batch: tuple[int, ...] = (), device: jax.Device | None = None
) -> Kernel:
    """`batch` is () for one chain at a time, or (chains,)."""
    with jax.default_device(device := device or current_device()):
        compiled = jit(advance).compiled(*example_arguments(density, batch))
        return Kernel(compiled, density, bool(batch), device)
