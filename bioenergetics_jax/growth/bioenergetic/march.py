"""A loop over time steps whose derivative is taken at all steps at once."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

State = tuple[Array, ...]
Step = Callable[[Any, State, Any], State]


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def march(step: Step, shallow: bool, constants: Any, first: State, inputs: Any) -> State:
    """The state before each of `state = step(constants, state, inputs[k])`, stacked over k.

    `step` must work element by element, and broadcast. Differentiating the loop itself would
    repeat all its work in sequence. Here the steps' Jacobians come from one vectorised call, and
    only a small linear recurrence is left to run in order. The result is the same.
    If `shallow`, that recurrence is solved in a logarithmic number of rounds, which suits a GPU.
    """

    def advance(state: Array, row: Any) -> tuple[Array, Array]:
        return jnp.stack(step(constants, tuple(state), row)), state

    return tuple(jnp.moveaxis(lax.scan(advance, jnp.stack(first), inputs)[1], 1, 0))


@march.defjvp
def _march_jvp(step: Step, shallow: bool, primals: tuple, tangents: tuple) -> tuple[State, State]:
    constants, _, inputs = primals
    d_constants, d_first, d_inputs = tangents
    states = march(step, shallow, *primals)
    _, by_state = jax.linearize(lambda state: step(constants, state, inputs), states)
    _, direct = jax.jvp(
        lambda constants, inputs: jnp.stack(step(constants, states, inputs), axis=1),
        (constants, inputs),
        (d_constants, d_inputs),
    )

    def column(which: int) -> Array:  # [step, state, ...]
        nudge = tuple(jnp.full_like(part, i == which) for i, part in enumerate(states))
        return jnp.stack(by_state(nudge), axis=1)

    columns = tuple(column(which) for which in range(len(states)))

    def propagate(d_state: Array, row: tuple[State, Array]) -> tuple[Array, Array]:
        return row[1] + sum(column * d_state[i] for i, column in enumerate(row[0])), d_state

    if shallow:
        d_states = _by_doubling(jnp.stack(columns, axis=2), direct, jnp.stack(d_first))
    else:
        d_states = lax.scan(propagate, jnp.stack(d_first), (columns, direct))[1]
    return states, tuple(jnp.moveaxis(d_states, 1, 0))


def _by_doubling(matrices: Array, pushes: Array, first: Array) -> Array:
    """x[k] for x[k + 1] = matrices[k] x[k] + pushes[k], with matrices [k, row, column, ...]."""

    def compose(earlier: tuple[Array, Array], later: tuple[Array, Array]) -> tuple[Array, Array]:
        matrix = jnp.sum(later[0][:, :, :, None] * earlier[0][:, None], axis=2)
        return matrix, jnp.sum(later[0] * earlier[1][:, None], axis=2) + later[1]

    shifted = jnp.roll(matrices, 1, axis=0), jnp.concatenate([first[None], pushes[:-1]])
    return lax.associative_scan(compose, shifted)[1]
