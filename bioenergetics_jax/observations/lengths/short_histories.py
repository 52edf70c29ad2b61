"""The sum over age classes for short histories without process error, and its derivative by hand.

A tagging study spends most of its time here. The value is that of `individual_variation.weigh` and
`age_marginalisation.marginalise`, whose automatic derivative takes about three times as long.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from bioenergetics_jax.observations.lengths.blocks import Block
from bioenergetics_jax.support.arrays import rows

LONGEST = 4  # captures
AT_A_TIME = 8  # fish, on a CPU: their terms then never leave its fastest memory


class Tables(NamedTuple):
    means: Array  # [occasion, class]
    weights: Array  # [limited or not, first-capture occasion, class]
    cv: Array
    sigma_m: Array


class _Fish(NamedTuple):
    occasion: Array  # [capture, fish]
    entry: Array  # [1, fish]: a row of the weights, with their first two axes joined
    lengths: Array  # [capture, fish, 1]
    present: Array


def _terms(
    means: list[Array], weights: Array, cv: Array, sigma_m: Array, lengths: Array, present: Array
) -> tuple[Array, list[Array], Array, Array, Array]:
    """The log density, and its derivatives by the first four arguments, each as [fish, class]."""
    precision, spread = sigma_m**-2, cv**2
    means = [seen * mean for seen, mean in zip(present, means, strict=True)]
    misses = [seen * length - m for seen, length, m in zip(present, lengths, means, strict=True)]
    rr = precision * sum(r * r for r in misses)
    mr = precision * sum(m * r for m, r in zip(means, misses, strict=True))
    mm = precision * sum(m * m for m in means)
    scale = lax.rsqrt(1 + spread * mm)
    shrink = scale * scale
    excess = spread * mr * shrink  # R - 1

    exponent = weights - 0.5 * (rr - excess * mr)
    largest = exponent.max(axis=-1, keepdims=True)
    terms = jnp.exp(exponent - largest) * scale
    total = terms.sum(axis=-1, keepdims=True)
    chances = terms * (1 / total)
    captures = present.sum(axis=0)
    value = largest + jnp.log(total) - 0.5 * captures * jnp.log(2 * math.pi / precision)

    by_means = [
        chances * precision * ((1 + excess) * (r - excess * m) - spread * shrink * m)
        for m, r in zip(means, misses, strict=True)
    ]
    by_cv = cv * chances * ((mr * shrink) ** 2 - mm * shrink)
    unexplained = rr - excess * (2 * mr - excess * mm) + spread * mm * shrink
    by_sigma = chances * (unexplained - captures) * (1 / sigma_m)
    return value[:, 0], by_means, chances, by_cv, by_sigma


@jax.custom_jvp
def marginalise(
    means: list[Array], weights: Array, cv: Array, sigma_m: Array, lengths: Array, present: Array
) -> Array:
    """`means` has a [fish, class] for each capture; the last two are [capture, fish, 1]."""
    return _terms(means, weights, cv, sigma_m, lengths, present)[0]


@marginalise.defjvp
def _jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    value, by_means, chances, by_cv, by_sigma = _terms(*primals)
    d_means, d_weights, d_cv, d_sigma, _, _ = tangents  # The data are constants.
    cells = sum((by * d for by, d in zip(by_means, d_means, strict=True)), chances * d_weights)
    return value, jnp.sum(cells + by_cv * d_cv + by_sigma * d_sigma, axis=-1)


def total(tables: Tables, block: Block, lengths: Array) -> Array:
    """The sum of `marginalise` over a block. `lengths` is [capture, fish, 1]."""
    entry = block.limited * tables.weights.shape[1] + block.entry
    fish = _Fish(*map(jnp.asarray, (block.occasion, entry[None], lengths, block.present)))
    flat = tables._replace(weights=tables.weights.reshape(-1, tables.weights.shape[-1]))
    return _total(flat, fish, block.used)


@jax.custom_jvp
def _total(tables: Tables, fish: _Fish, used: Any) -> Array:
    return _with_gradient(tables, fish, used)[0]


@_total.defjvp
def _total_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    value, gradient = _with_gradient(*primals)
    return value, sum(jnp.sum(by * d) for by, d in zip(gradient, tangents[0], strict=True))  # type: ignore[return-value]


def _with_gradient(tables: Tables, fish: _Fish, used: Any) -> tuple[Array, Tables]:
    """Both come from one pass over the fish, which leaves out any padding."""

    def nothing(count: int) -> tuple[Array, Tables]:
        """Sums along a row are slow, so the two scalars' derivatives are added up last."""
        cells = jnp.zeros((count, tables.means.shape[1]))
        return jnp.zeros(()), jax.tree.map(jnp.zeros_like, tables._replace(cv=cells, sigma_m=cells))

    def at_once() -> tuple[Array, Tables]:
        return _summed(*_added(nothing(fish.entry.shape[1]), tables, fish, rows))

    def in_turn() -> tuple[Array, Tables]:
        count = fish.entry.shape[1]
        more = (0, 0), (0, -count % AT_A_TIME), (0, 0)
        whole = _Fish(*(jnp.pad(each, more[: each.ndim]) for each in fish))

        def add(turn: Array, sums: tuple[Array, Tables]) -> tuple[Array, Tables]:
            some = (_slice(each, turn * AT_A_TIME, AT_A_TIME, 1) for each in whole)
            return _added(sums, tables, _Fish(*some), _rows_in_turn)

        turns = ((count if used is None else used) + AT_A_TIME - 1) // AT_A_TIME
        return _summed(*lax.fori_loop(0, turns, add, nothing(AT_A_TIME)))

    return lax.platform_dependent(cpu=in_turn, default=at_once)


def _summed(value: Array, gradient: Tables) -> tuple[Array, Tables]:
    return value, gradient._replace(cv=gradient.cv.sum(), sigma_m=gradient.sigma_m.sum())


def _slice(array: Array, start: Array, size: int, axis: int) -> Array:
    return lax.dynamic_slice_in_dim(array, start, size, axis, allow_negative_indices=False)


def _rows_in_turn(table: Array, index: Array) -> Array:
    """`rows`. A CPU's gather goes number by number, whereas this copies a row at once."""
    return lax.map(lambda row: _slice(table, row, 1, 0)[0], index)


def _added(
    sums: tuple[Array, Tables], tables: Tables, fish: _Fish, take: Any
) -> tuple[Array, Tables]:
    means = [take(tables.means, occasion) for occasion in fish.occasion]
    weights, real = take(tables.weights, fish.entry[0]), fish.present[0, :, 0]
    each, by_means, chances, by_cv, by_sigma = _terms(
        means, weights, tables.cv, tables.sigma_m, fish.lengths, fish.present
    )

    def scattered(table: Array, index: Array, values: Array) -> Array:
        return table.at[index].add(values, mode="promise_in_bounds", wrap_negative_indices=False)

    value, gradient = sums
    by_table = gradient.means
    for occasion, seen, by_mean in zip(fish.occasion, fish.present, by_means, strict=True):
        by_table = scattered(by_table, occasion, seen * by_mean)
    return value + jnp.sum(real * each), Tables(
        by_table,
        scattered(gradient.weights, fish.entry[0], real[:, None] * chances),
        gradient.cv + real[:, None] * by_cv,
        gradient.sigma_m + real[:, None] * by_sigma,
    )
