"""van Poorten & Walters' (2016, CJFAS) simulation, and the cost of assuming that d is 2/3.

python benchmarks/feeding_exponent.py
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from measuring import keep

import bioenergetics_jax as bj
from bioenergetics_jax.batch.scoring import estimates, score, true_values
from bioenergetics_jax.data import Surroundings
from bioenergetics_jax.fitting.sampling import Settings, sample_posterior
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.support.progress import Progress

THEIRS = {"H": 8, "m": 0.8, "d": 0.67}
KNOWN = {"L0": 25, "sigma_m": 1, "e": 0.6, "a": 1e-5}  # The paper gives none of these.
AGES = 2 + np.arange(200) % 9
SCORED_AGES = (1, 5, 10)


def replicates(truth, model, method, count):
    """Each replicate's scores. The fish come from the paper's equation 10, not from `simulate`."""
    p, rng, rows = truth.starts, np.random.default_rng(0), []
    gap = (p["H"] / p["m"] - (1e-5 * 25**3) ** (1 - p["d"])) * np.exp(-p["m"] * (1 - p["d"]) * AGES)
    mean = ((p["H"] / p["m"] - gap) ** (1 / (1 - p["d"])) / 1e-5) ** (1 / 3)
    true = true_values(truth, SCORED_AGES, Surroundings())
    for number in range(count):
        lengths = rng.normal(mean, np.hypot(0.1 * mean, 1))
        data = bj.read(ages=pd.DataFrame({"age": AGES, "length": lengths}), keep_outliers=True)
        model = adapt(model, data)  # The first replicate sets any "auto" for all.
        found = sample_posterior(model, data, Settings(method, seed=number), Progress(False))
        scores = score(estimates(found, SCORED_AGES, Surroundings(), rng), true)
        rows += [each | {"converged": not found.problems} for each in scores]
    table = pd.DataFrame(rows)
    return table.assign(error=100 * (table["estimate"] / table["truth"] - 1))


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__.splitlines()[0]).parse_args()
    warnings.simplefilter("ignore")
    broad = {"H": "lognormal(2, 2)", "m": "lognormal(0, 2)"}
    truth = bj.load_model("generalised", set=THEIRS | KNOWN)
    model = bj.load_model("generalised", set=KNOWN, priors=broad)
    for method, count in (("ml", 200), ("nuts", 100)):  # The paper's estimates are the former.
        for name, each in replicates(truth, model, method, count).groupby("quantity", sort=False):
            inside = each["rank"].between(0.05, 0.95).sum() if method == "nuts" else None
            keep(
                "feeding_exponent",
                method=method,
                quantity=name,
                converged=int(each["converged"].sum()),
                error_quartiles=each["error"].quantile([0.25, 0.5, 0.75]).round(1).tolist(),
                covered=inside,
            )

    ordinary = bj.load_model("vonbertalanffy", set={n: v for n, v in KNOWN.items() if n != "L0"})
    for d in (0.3, 0.4, 0.5, 0.6, 0.67, 0.8, 0.9):
        # The same K and final weight as in their simulation.
        m = 0.8 * 0.33 / (1 - d)
        values = {"d": d, "m": m, "H": m * 10 ** ((1 - d) / 0.33)}
        table = replicates(bj.load_model("generalised", set=values | KNOWN), ordinary, "ml", 20)
        errors = table[table["quantity"].str.contains("food|consumed")].groupby("quantity")["error"]
        keep("feeding_exponent", d=d, **errors.median().round())
