"""The sum over age classes for short histories without process error, and its derivative by hand.

A tagging study spends most of its time here. The value is that of `individual_variation.weigh` and
`age_marginalisation.marginalise`, whose automatic derivative takes about three times as long.
"""

import math

import jax
import jax.numpy as jnp
from jax import Array, lax

LONGEST = 4  # captures


def _terms(
    means: list[Array], weights: Array, cv: Array, sigma_m: Array, lengths: Array, present: Array
) -> tuple[Array, list[Array], Array, Array, Array]:
    """The log density, and its derivatives by the first four arguments."""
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
    by_cv = cv * jnp.sum(chances * ((mr * shrink) ** 2 - mm * shrink), axis=-1)
    unexplained = rr - excess * (2 * mr - excess * mm) + spread * mm * shrink
    by_sigma = (jnp.sum(chances * unexplained, axis=-1) - captures[:, 0]) / sigma_m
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
    return value, cells.sum(axis=-1) + by_cv * d_cv + by_sigma * d_sigma
