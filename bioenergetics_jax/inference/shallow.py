"""The sampled density's gradient, arranged for a GPU: few kernels in sequence, and repeatable."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import ClosedJaxpr, Primitive, jaxpr_as_fun

from bioenergetics_jax.support.recurrence import by_doubling

SHORT_LOOP = 16  # trips. Each trip of a loop costs several kernels, so one this short is unrolled.


def arranged(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """The same scalar function, whose gradient is that of `value_and_gradient`."""
    same = jax.custom_vjp(function)
    same.defvjp(partial(value_and_gradient, function), lambda gradient, by: (by * gradient,))
    return same


def value_and_gradient(function: Callable[[Array], Array], z: Array) -> tuple[Array, Array]:
    """With short loops unrolled, and the derivatives of look-ups summed in integers."""
    value, gradient = _as_function(jax.make_jaxpr(jax.value_and_grad(function))(z))(z)
    return value, gradient


def _as_function(traced: ClosedJaxpr) -> Callable[..., list[Array]]:
    rewritten = traced.jaxpr.replace(eqns=[_rewritten(each) for each in traced.jaxpr.eqns])
    return jaxpr_as_fun(traced.replace(jaxpr=rewritten))


def _rewritten(equation: Any) -> Any:
    settings = equation.params
    if equation.primitive is lax.scatter_add_p and not settings["unique_indices"]:
        return equation.replace(primitive=_IntegerScatter("integer_scatter_add"))
    if equation.primitive is lax.scan_p and 0 < settings["length"] <= SHORT_LOOP:
        return equation.replace(params=settings | {"unroll": settings["length"]})
    if equation.primitive is lax.cond_p:  # As for `lax.platform_dependent`.
        branches = (jax.make_jaxpr(_as_function(b))(*b.in_avals) for b in settings["branches"])
        return equation.replace(params=settings | {"branches": tuple(branches)})
    return equation


class _IntegerScatter(Primitive):
    """A GPU adds a scatter's terms in any order, which changes a sum of floats but not of integers.

    XLA's own remedy sorts the terms, and takes over ten kernels for each scatter.
    """

    def bind(self, *arrays: Any, **settings: Any) -> Array:
        table, indices, terms = arrays
        terms = jnp.asarray(terms, float)
        # No sum can overflow. It is NaN if any term is, and so then is the result.
        unit = jnp.max(jnp.abs(terms), initial=1e-200) * (terms.size / 2**62)
        sums = lax.scatter_add(
            jnp.zeros(table.shape, jnp.int64),
            indices,
            jnp.round(terms / unit).astype(jnp.int64),
            settings["dimension_numbers"],
            mode=settings["mode"],
        )
        return table + (sums * unit).astype(table.dtype)


def scan(step: Callable, carry: Array, rows: tuple) -> Any:
    """`box.scan`, where only as many rows as the carry has entries may change it."""
    rows = tuple(map(jnp.asarray, rows))
    changing = min(len(carry), len(rows[0]) - 1)
    carries = carry[None]
    if changing:
        carries = _carries(step, carry, tuple(row[:changing] for row in rows))
    unchanged = jnp.broadcast_to(carries[-1], (len(rows[0]) - len(carries), len(carry)))
    return jax.vmap(step)(jnp.concatenate([carries, unchanged]), rows)[1]


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _carries(step: Callable, first: Array, rows: tuple) -> Array:
    later = lax.scan(lambda carry, row: (step(carry, row)[0],) * 2, first, rows, unroll=True)[1]
    return jnp.concatenate([first[None], later])


@_carries.defjvp
def _carries_jvp(step: Callable, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    def onward(carry: Array, row: tuple) -> Array:
        return step(carry, row)[0]

    carries, rows = _carries(step, *primals), primals[1]
    matrices = jax.vmap(jax.jacfwd(onward))(carries[:-1], rows)
    _, pushes = jax.jvp(partial(jax.vmap(onward), carries[:-1]), (rows,), (tangents[1],))
    return carries, by_doubling(matrices, pushes, tangents[0])
