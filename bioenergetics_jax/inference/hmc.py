"""NumPyro's Hamiltonian Monte Carlo, compiled to advance one chain, or many in step."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bioenergetics_jax.inference import shallow
from bioenergetics_jax.inference.reparameterisation.coordinates import Coordinates, blank
from bioenergetics_jax.inference.target import LogDensity
from bioenergetics_jax.support.runtime import jit

DRAWS_A_CALL = 5


class Position(NamedTuple):
    """Of one chain; or of several, along a first axis."""

    z: Any
    potential: Any  # Infinite until the chain has made its first, empty, move.
    gradient: Any

    @classmethod
    def new(cls, z: np.ndarray) -> "Position":
        return cls(z, np.full(z.shape[:-1], np.inf), np.zeros_like(z))


class Moves(NamedTuple):
    """All chains take the same number of steps, so none waits for another."""

    steps: Any  # [draw]
    step_size: Any  # [draw, any chains]
    key: Any  # [draw, any chains, 2]


class Kernel(NamedTuple):
    advance: Any  # compiled
    density: LogDensity
    batch: tuple[int, ...]  # () for one chain at a time, or (chains,)
    device: jax.Device


def compile_kernel(density: LogDensity, batch: tuple[int, ...], device: jax.Device) -> Kernel:
    with jax.default_device(device):
        compiled = jit(advance).compiled(*example_arguments(density, batch))
        return Kernel(compiled, jax.device_put(density, device), batch, device)


def example_arguments(density: LogDensity, batch: tuple[int, ...]) -> tuple:
    """For `advance`. They need nothing from the search, so compiling can run beside it."""
    z, shape = np.zeros((*batch, len(density.start))), (DRAWS_A_CALL, *batch)
    moves = Moves(np.ones(shape[0], np.int64), np.ones(shape), np.zeros((*shape, 2), np.uint32))
    return Position.new(z), moves, np.ones(z.shape[-1]), blank(density), density


def advance(
    position: Position, moves: Moves, variance: Array, coordinates: Coordinates, density: LogDensity
) -> tuple[Position, dict[str, Array]]:
    """Gives records of [draw, any chains, ...]. The `variance` of z is the inverse mass matrix."""
    from numpyro.infer.hmc import hmc
    from numpyro.infer.util import ParamInfo

    batched = position.z.ndim > 1

    def potential(z: Array) -> Array:
        vector, log_jacobian = coordinates(z, shallow.scan) if batched else coordinates(z)
        return -(density.terms(vector).sum() + log_jacobian)

    def move(at: Position, moves: Moves) -> tuple[Position, dict[str, Array]]:
        start, transition = hmc(shallow.arranged(potential) if batched else potential, algo="HMC")
        # A new chain learns its own potential from steps of length 0, which spares the compiler a
        # second copy of the model.
        state = start(
            ParamInfo(at.z, jnp.minimum(at.potential, 1e300), at.gradient),
            num_warmup=0,
            step_size=jnp.where(jnp.isinf(at.potential), 0.0, moves.step_size),
            inverse_mass_matrix=variance,
            adapt_step_size=False,
            adapt_mass_matrix=False,
            num_steps=moves.steps,
            trajectory_length=None,
            rng_key=jax.random.wrap_key_data(moves.key, impl="threefry2x32"),
        )
        state = transition(state)
        return Position(state.z, state.potential_energy, state.z_grad), {
            "z": state.z,
            "diverging": state.diverging,
            "acceptance_rate": state.accept_prob,
            "n_steps": state.num_steps,
            "energy": state.energy,
            "lp": -state.potential_energy,
            "step_size": moves.step_size,
        }

    return lax.scan(jax.vmap(move, (0, Moves(None, 0, 0))) if batched else move, position, moves)
