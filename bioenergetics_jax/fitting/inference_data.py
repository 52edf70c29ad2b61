"""Turns draws into the labelled arrays that ArviZ works with."""

from concurrent.futures import Executor

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array, lax
from scipy.special import softmax

from bioenergetics_jax.data import MM_PER_UNIT, Data
from bioenergetics_jax.growth.curve import Parameters
from bioenergetics_jax.inference.draws import Draws
from bioenergetics_jax.model.density import Density
from bioenergetics_jax.model.derived import derive
from bioenergetics_jax.model.joint import SHARES, JointModel
from bioenergetics_jax.support.runtime import jit

PRIOR_DRAWS = 1000
FISH_DRAWS = 100  # Over which each fish's age and R are averaged.
# The log likelihood has a value for each fish and draw. A large one keeps only every few draws.
USUAL_VALUES, MOST_VALUES, ENOUGH_DRAWS = 5_000_000, 100_000_000, 1000


def build_groups(
    density: Density,
    draws: Draws,
    data: Data,
    sampled: bool,
    rng: np.random.Generator,
    pool: Executor,
) -> dict[str, xr.Dataset]:
    prior = density.prior_quantile(rng.random((1, PRIOR_DRAWS, density.size)))
    lengths = data.fish["length"].to_numpy() / MM_PER_UNIT[data.length_unit]
    joint = jax.device_put(density.joint)
    return {
        "posterior": _parameters(density, draws.vectors, data, rng if sampled else None),
        "sample_stats": _by_draw({name: ((), s) for name, s in draws.stats.items()}),
        "prior": _parameters(density, prior, data, rng),
        "log_likelihood": _log_likelihood(joint, density, draws.vectors, pool),
        "observed_data": xr.Dataset(
            {"length": ("capture", lengths, {"units": data.length_unit})},
            coords={"capture": np.arange(len(lengths))},
        ),
        "constant_data": xr.Dataset({"fish_of_capture": ("capture", data.fish["fish"].to_numpy())}),
        "fish": _fish(joint, density, draws.vectors.reshape(-1, density.size)),
    }


def _by_draw(variables: dict[str, tuple]) -> xr.Dataset:
    dataset = xr.Dataset({n: (("chain", "draw", *dims), a) for n, (dims, a) in variables.items()})
    return dataset.assign_coords({dim: np.arange(size) for dim, size in dataset.sizes.items()})


def _parameters(
    density: Density, vectors: np.ndarray, data: Data, rng: np.random.Generator | None
) -> xr.Dataset:
    model, shape = density.joint.model, vectors.shape[:2]
    values = density.values(vectors)
    coefficients = values.pop(SHARES)
    for name, prior in model.priors.items():
        if name not in values:  # The data say nothing of it, so its posterior is its prior.
            values[name] = (
                prior.quantile(rng.random(shape)) if rng else np.full(shape, model.starts[name])
            )
    values |= derive(density.joint, values, data.surroundings)
    shares = softmax(coefficients @ np.asarray(density.joint.basis).T, axis=-1)
    variables = {name: ((), array) for name, array in values.items()}
    more = {"share": (("age_class",), shares), SHARES: (("coefficient",), coefficients)}
    return _by_draw(variables | more)


def _per_fish(values: Parameters, infer: Array, joint: JointModel) -> tuple[Array, ...]:
    """One function for both uses, so that the growth solve is compiled once."""
    log_likelihood, inference = joint.per_fish(values)
    skipped = tuple(jnp.zeros(s.shape) for s in jax.eval_shape(inference))
    return log_likelihood, *lax.cond(infer, inference, lambda: skipped)


def _log_likelihood(
    joint: JointModel, density: Density, vectors: np.ndarray, pool: Executor
) -> xr.Dataset:
    """One fish is one observation, however often it was caught."""
    chains, length, _ = vectors.shape
    # Compiled once here, not by each thread.
    fish = len(jit(_per_fish)(density.values(vectors[0, 0]), False, joint)[0])
    most = max(USUAL_VALUES // fish, min(ENOUGH_DRAWS, MOST_VALUES // fish), 1)
    kept = np.arange(0, length, -(-chains * length // most))
    table = np.empty((chains, len(kept), fish), np.float32)

    def fill(chain: int) -> None:
        for i, draw in enumerate(kept):
            table[chain, i] = jit(_per_fish)(density.values(vectors[chain, draw]), False, joint)[0]

    list(pool.map(fill, range(chains)))
    return _by_draw({"length": (("fish",), table)}).assign_coords(draw=kept)


def _fish(joint: JointModel, density: Density, vectors: np.ndarray) -> xr.Dataset:
    chosen = vectors[:: -(-len(vectors) // FISH_DRAWS)]
    chances, factors = np.zeros(()), np.zeros(())
    for vector in chosen:
        _, chance, factor = jit(_per_fish)(density.values(vector), True, joint)
        chances, factors = chances + np.asarray(chance), factors + np.asarray(factor)
    return xr.Dataset(
        {
            "age_probability": (("fish", "age_class"), (chances / len(chosen)).astype(np.float32)),
            "R": ("fish", factors / len(chosen)),
        },
        coords={"fish": np.arange(len(factors)), "age_class": np.arange(len(joint.basis))},
    )
