"""Recurrences, arranged so that a GPU runs few kernels in sequence."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

UNROLLED = 16  # trips at a time. Each trip of a GPU's loop costs several kernels.


def short_scan(step: Callable, first: Any, rows: Any) -> tuple[Any, Any]:
    """`lax.scan`, unrolled unless on a CPU, where that would only add time to compile."""
    scan = partial(lax.scan, step, first, rows)
    if len(rows[0]) <= 2:
        return scan(unroll=True)
    return lax.platform_dependent(cpu=scan, default=partial(scan, unroll=UNROLLED))


def by_doubling(matrices: Array, pushes: Array, first: Array) -> Array:
    """x[0] = first to x[n], for x[k + 1] = matrices[k] x[k] + pushes[k].

    Matrices are [k, row, column, ...]. After each round a row has taken in twice as many of those
    before it (Hillis & Steele 1986). `lax.associative_scan` does less work, in twice the rounds.
    """
    matrices = jnp.concatenate([jnp.zeros_like(matrices[:1]), matrices])
    x, reach = jnp.concatenate([first[None], pushes]), 1
    while reach < len(x):
        x += _product(matrices, _delayed(x, reach)[:, :, None])[:, :, 0]
        matrices = _product(matrices, _delayed(matrices, reach))
        reach *= 2
    return x


def _delayed(rows: Array, by: int) -> Array:
    return jnp.pad(rows[:-by], [(by, 0)] + [(0, 0)] * (rows.ndim - 1))


def _product(left: Array, right: Array) -> Array:
    if left.shape[2] > 2:
        return jnp.sum(left[:, :, :, None] * right[:, None], axis=2)
    # Written out, a short sum fuses with what surrounds it.
    terms = [left[:, :, i, None] * right[:, None, i] for i in range(left.shape[2])]
    return sum(terms[1:], terms[0])
