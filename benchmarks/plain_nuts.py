"""NumPyro's NUTS on `diffeqsolve`, with none of our coordinates: what one would write first.

    python benchmarks/plain_nuts.py STUDY [--seconds N]

It starts at the true values with a dense mass matrix, and is stopped when its time is up. The later
half of each chain then counts as draws, even if warm-up has not ended.
"""

import argparse
import json
import time
from pathlib import Path

import jax
import numpy as np
from numpyro.infer import NUTS, init_to_value

import bioenergetics_jax as bj
from bioenergetics_jax.model.joint import standard_normals
from bioenergetics_jax.support.diagnostics import mixing
from bioenergetics_jax.support.runtime import cores, in_double_precision, threads

NAMES = ("H", "m", "d", "n", "Qc", "Qm")
WARM_UP = 250


@in_double_precision
def run(study: Path, seconds: float) -> dict:
    began = time.perf_counter()
    data = bj.read(ages=study / "ages.csv", tags=study / "tags.csv")
    model = bj.numpyro_model(bj.load_model("pikeminnow", set={"solver": "adaptive"}), data)
    zeros = {name: np.zeros(size) for name, size in standard_normals(model.model).items()}
    starts = init_to_value(values=model.model.starts | zeros)
    kernel = NUTS(model, dense_mass=True, init_strategy=starts, max_tree_depth=8)
    first = kernel.init(jax.random.PRNGKey(0), WARM_UP, model_args=(), model_kwargs={})
    step = jax.jit(lambda state: kernel.sample(state, (), {})).lower(first).compile()
    ready = time.perf_counter()

    def chain(seed: int) -> np.ndarray:
        state, rows = first._replace(rng_key=jax.random.PRNGKey(seed)), []
        while time.perf_counter() < ready + seconds:
            state = step(state)
            rows.append([int(state.num_steps), *(float(state.z[name]) for name in NAMES)])
        return np.array(rows)

    with threads() as pool:
        chains = list(pool.map(chain, range(cores())))
    length = min(map(len, chains))
    found = mixing(np.array([rows[length // 2 : length, 1:] for rows in chains]))
    return {
        "seconds": time.perf_counter() - began,
        "min_ess": found["ess_bulk"].min(),
        "max_rhat": found["r_hat"].max(),
        "gradients": int(sum(rows[:, 0].sum() for rows in chains)),
        "compile_seconds": ready - began,
        "iterations": length,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", type=Path, help="a folder with ages.csv and tags.csv")
    parser.add_argument("--seconds", type=float, default=60)
    print(json.dumps(run(**vars(parser.parse_args()))))
