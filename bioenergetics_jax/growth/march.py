"""A loop over time steps whose derivative is taken at all steps at once."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

State = tuple[Array, ...]
Step = Callable[[Any, State, Any], State]


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def march(step: Step, constants: Any, first: State, inputs: Any) -> State:
    """The state before each of `state = step(constants, state, inputs[k])`, stacked over k.

    `step` must work element by element, and broadcast. Differentiating the loop itself would
    repeat all its work in sequence. Here the steps' Jacobians come from one vectorised call, and
    only a small linear recurrence is left to run in order. The result is the same.
    """

    def advance(state: Array, row: Any) -> tuple[Array, Array]:
        return jnp.stack(step(constants, tuple(state), row)), state

    return tuple(jnp.moveaxis(lax.scan(advance, jnp.stack(first), inputs)[1], 1, 0))


@march.defjvp
def _march_jvp(step: Step, primals: tuple, tangents: tuple) -> tuple[State, State]:
    constants, _, inputs = primals
    d_constants, d_first, d_inputs = tangents
    states = march(step, *primals)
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

    d_states = lax.scan(propagate, jnp.stack(d_first), (columns, direct))[1]
    return states, tuple(jnp.moveaxis(d_states, 1, 0))
