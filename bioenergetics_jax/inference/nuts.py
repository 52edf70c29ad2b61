"""NumPyro's No-U-Turn transition, compiled to advance one chain by a batch of draws."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from numpyro.infer.hmc_util import (
    IntegratorState,
    build_tree,
    dual_averaging,
    euclidean_kinetic_energy,
    velocity_verlet,
)

from bioenergetics_jax.inference.coordinates import Coordinates
from bioenergetics_jax.inference.target import Density

BATCH = 25
DEEPEST_TREE = 9


class Chain(NamedTuple):
    z: Any
    potential: Any  # Infinite until the chain has made its first, empty, step.
    gradient: Any
    averaging: Any  # The state of the step size's dual averaging.


class Tuning(NamedTuple):
    inverse_mass: Any
    momentum_factor: Any  # A square root of the mass matrix.
    step_size: Any  # 0 while the chain is adapting it.
    target_accept: Any
    depth: Any


def advance(
    chain: Chain,
    noise: tuple[Array, Array],
    tuning: Tuning,
    coordinates: Coordinates,
    density: Density,
) -> tuple[Chain, dict[str, Array]]:
    """`noise` is a standard normal vector and a random key's data, for each draw."""

    def potential(z: Array) -> Array:
        vector, log_jacobian = coordinates(z)
        return -(density.terms(vector).sum() + log_jacobian)

    _, leapfrog = velocity_verlet(potential, euclidean_kinetic_energy)
    _, average = dual_averaging()

    def transition(chain: Chain, noise: tuple[Array, Array]) -> tuple[Chain, dict[str, Array]]:
        # A new chain learns its own potential from one step of length 0, which spares the
        # compiler a second copy of the model.
        new = jnp.isinf(chain.potential)
        step_size = jnp.where(tuning.step_size > 0, tuning.step_size, jnp.exp(chain.averaging[0]))
        tree = build_tree(
            leapfrog,
            euclidean_kinetic_energy,
            IntegratorState(
                chain.z,
                tuning.momentum_factor @ noise[0],
                jnp.minimum(chain.potential, 1e300),
                chain.gradient,
            ),
            tuning.inverse_mass,
            jnp.where(new, 0.0, step_size),
            jax.random.wrap_key_data(noise[1], impl="threefry2x32"),
            max_tree_depth=(jnp.where(new, 1, tuning.depth), DEEPEST_TREE),
        )
        accepted = tree.sum_accept_probs / tree.num_proposals
        averaging = average(jnp.where(new, 0.0, tuning.target_accept - accepted), chain.averaging)
        record = {
            "z": tree.z_proposal,
            "diverging": tree.diverging,
            "acceptance_rate": accepted,
            "n_steps": tree.num_proposals,
            "energy": tree.z_proposal_energy,
            "lp": -tree.z_proposal_pe,
            "step_size": step_size,
        }
        return Chain(tree.z_proposal, tree.z_proposal_pe, tree.z_proposal_grad, averaging), record

    return lax.scan(transition, chain, noise)
