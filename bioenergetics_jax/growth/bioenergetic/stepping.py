"""A loop over time steps whose derivative is taken at all steps at once."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from bioenergetics_jax.support.recurrence import by_doubling

State = tuple[Array, ...]
Step = Callable[[Any, State, Any], State]

NEWTON_ROUNDS = 12  # at most
NEWTON_TOLERANCE = 1e-6  # in the last relative correction, which leaves about its square
MOST_CHANGE = 8.0  # The factor by which one round may move a state.


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def take_steps(
    step: Step, parallel_in_time: bool, constants: Any, first: State, inputs: Any
) -> State:
    """The state before each of `state = step(constants, state, inputs[k])`, stacked over k.

    `step` must work element by element, and broadcast. Differentiating the loop itself would
    repeat all its work in sequence. Here the steps' Jacobians come from one vectorised call, and
    only a small linear recurrence is left to run in order. The result is the same.
    `parallel_in_time` solves both the states and that recurrence at all steps at once, for a GPU.
    """

    def advance(state: Array, row: Any) -> tuple[Array, Array]:
        return jnp.stack(step(constants, tuple(state), row)), state

    def in_order() -> Array:
        return lax.scan(advance, jnp.stack(first), inputs)[1]

    if not parallel_in_time:
        return _parts(in_order())
    states, change, _ = by_newton(step, constants, first, inputs)
    # Under `vmap` a `cond` would always run both branches. This runs only if some chain needs it.
    with jax.named_scope("in_order"):
        states, _ = lax.while_loop(
            lambda found: ~found[1],
            lambda _: (in_order(), jnp.array(True)),
            (states, change <= NEWTON_TOLERANCE),
        )
    return _parts(states)


def by_newton(step: Step, constants: Any, first: State, inputs: Any) -> tuple[Array, Array, Array]:
    """Newton's method on the whole path of a positive state (Lim et al. 2024).

    Gives the states as [step, state, ...], the last relative correction, and the rounds taken.
    """
    start = jnp.stack(first)

    def improve(found: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        states, _, rounds = found
        ends, columns = _linearised(step, constants, _parts(states), inputs)
        gaps = jnp.stack(ends, axis=1)[:-1] - states[1:]
        correction = by_doubling(jnp.stack(columns, axis=2)[:-1], gaps, jnp.zeros_like(start))
        better = jnp.clip(states + correction, states / MOST_CHANGE, states * MOST_CHANGE)
        return better, jnp.max(jnp.abs(correction / states)), rounds + 1

    def unfinished(found: tuple[Array, Array, Array]) -> Array:
        return (found[1] > NEWTON_TOLERANCE) & (found[2] < NEWTON_ROUNDS)

    guess = jnp.broadcast_to(start, (len(jax.tree.leaves(inputs)[0]), *start.shape))
    with jax.named_scope("newton"):
        return lax.while_loop(unfinished, improve, (guess, jnp.array(jnp.inf), jnp.array(0)))


def _parts(states: Array) -> State:
    return tuple(jnp.moveaxis(states, 1, 0))


def _linearised(step: Step, constants: Any, states: State, inputs: Any) -> tuple[State, State]:
    """Each step's end, and the columns of its Jacobian, as [step, state, ...]."""
    ends, by_state = jax.linearize(lambda state: step(constants, state, inputs), states)

    def column(which: int) -> Array:
        nudge = tuple(jnp.full_like(part, i == which) for i, part in enumerate(states))
        return jnp.stack(by_state(nudge), axis=1)

    return ends, tuple(column(which) for which in range(len(states)))


@take_steps.defjvp
def _take_steps_jvp(
    step: Step, parallel_in_time: bool, primals: tuple, tangents: tuple
) -> tuple[State, State]:
    constants, _, inputs = primals
    d_constants, d_first, d_inputs = tangents
    states = take_steps(step, parallel_in_time, *primals)
    _, columns = _linearised(step, constants, states, inputs)
    _, direct = jax.jvp(
        lambda constants, inputs: jnp.stack(step(constants, states, inputs), axis=1),
        (constants, inputs),
        (d_constants, d_inputs),
    )

    def propagate(d_state: Array, row: tuple[State, Array]) -> tuple[Array, Array]:
        return row[1] + sum(column * d_state[i] for i, column in enumerate(row[0])), d_state

    if parallel_in_time:
        d_states = by_doubling(jnp.stack(columns, axis=2)[:-1], direct[:-1], jnp.stack(d_first))
    else:
        d_states = lax.scan(propagate, jnp.stack(d_first), (columns, direct))[1]
    return states, _parts(d_states)
