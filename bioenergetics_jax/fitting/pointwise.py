"""What each draw says of each fish and measurement: its likelihood, a replicate, its age."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bioenergetics_jax.model.joint import JointModel
from bioenergetics_jax.observations.lengths.length_model import Individuals
from bioenergetics_jax.observations.lengths.padding import real_fish
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.runtime import in_double_precision, jit, threads


class Pointwise(NamedTuple):
    """Arrays of [draw, fish or row], by kind of data."""

    log_likelihood: dict[str, Any]
    replicates: dict[str, Any]


def _one_draw(
    values: Parameters, seed: Array, infer: Array, joint: JointModel
) -> tuple[Pointwise, Individuals]:
    """One function for every use, so that the growth solve is compiled once."""
    sites = joint.distributions(values)
    keys, lengths = jax.random.split(jax.random.key(seed), len(sites)), sites["length"]
    others = {n: sites[n].log_prob(rows.observed) for n, rows in joint.measurements.items()}
    replicates = {name: site.sample(k) for (name, site), k in zip(sites.items(), keys, strict=True)}

    def individuals() -> Individuals:
        return joint.likelihood.individuals(lengths.fish, jnp.asarray(joint.lengths))

    skipped = jax.tree.map(lambda each: jnp.zeros(each.shape), jax.eval_shape(individuals))
    each = {
        "length": joint.likelihood.terms(lengths.fish, jnp.asarray(joint.lengths)).each,
        **others,
    }
    found = Pointwise(*({n: table[n] for n in joint.observed} for table in (each, replicates)))
    return found, lax.cond(infer, individuals, lambda: skipped)


@in_double_precision
def pointwise(
    joint: JointModel, draws: Sequence[Parameters], rng: np.random.Generator
) -> Pointwise:
    """In single precision, which halves the memory."""
    seeds, one_draw = rng.integers(2**62, size=len(draws)), compile_draw(joint, draws[0])
    rows = {name: slice(len(observed)) for name, observed in joint.observed.items()}
    real = Pointwise(
        {n: real_fish(joint.likelihood) if n == "length" else rows[n] for n in rows}, rows
    )

    def found(i: int) -> Pointwise:
        padded = one_draw(draws[i], seeds[i], np.False_)[0]
        return jax.tree.map(lambda row, kept: np.asarray(row)[kept], padded, real)

    tables = jax.tree.map(lambda row: np.empty((len(draws), *row.shape), np.float32), found(0))

    def fill(i: int) -> None:
        for table, row in zip(jax.tree.leaves(tables), jax.tree.leaves(found(i)), strict=True):
            table[i] = row

    with threads() as pool:
        list(pool.map(fill, range(len(draws))))
    return tables


@in_double_precision
def mean_individuals(joint: JointModel, draws: Sequence[Parameters]) -> Individuals:
    """Averaged over the draws."""
    one_draw, total = compile_draw(joint, draws[0]), None
    for values in draws:
        found = jax.device_get(one_draw(values, np.int64(0), np.True_)[1])
        total = found if total is None else jax.tree.map(np.add, total, found)
    return jax.tree.map(lambda each: each[real_fish(joint.likelihood)] / len(draws), total)


def compile_draw(joint: JointModel, values: Parameters) -> Callable:
    example = {name: np.zeros(np.shape(value)) for name, value in values.items()}
    return jit(_one_draw).compiled(example, np.int64(0), np.False_, joint.reusable(), fixed=1)
