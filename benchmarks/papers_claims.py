"""Two findings of the 2010 papers, tried on simulated studies since their data are not available.

python benchmarks/papers_claims.py
"""

import argparse
import itertools
import warnings

import pandas as pd
from measuring import RESULTS, health, keep

import bioenergetics_jax as bj

NAMES = ["H", "m", "d", "n", "Qm", "Qc"]
BOUNDS = {"H": (0.1, 50), "m": (0.05, 20), "d": (0.3, 1), "Qc": (1, 14)}
FREED = {"n": (0.5, 1.2), "Qm": (1, 8)}
# Walters & Essington's Table 3: fish aged and tagged. Then our count of replicates.
SAMPLES = {
    "pygmy-pikeminnow": (2621, 2032, 20),
    "flathead-catfish": (114, 127, 30),
    "bass-chassowiska": (63, 22, 30),
}


def correlations():
    """Beside Taylor & Walters' Table 1."""
    study = bj.simulate("pikeminnow")
    data = bj.read(ages=study.ages, tags=study.tags)
    fit = bj.fit("pikeminnow", data, draws=2000, progress=False)
    found = pd.DataFrame({n: fit.idata.posterior[n].to_numpy().ravel() for n in NAMES}).corr()
    pairs = {f"{a}-{b}": round(found[a][b], 2) for a, b in itertools.combinations(NAMES, 2)}
    keep("papers_claims", **health(fit), **pairs)


def freeing(name, aged, tagged, replicates):
    """Lifetime consumption by maximum likelihood, with n and Qm freed over that with them fixed."""
    eaten = {}
    for way, bounds in (("fixed", BOUNDS), ("freed", BOUNDS | FREED)):
        table = bj.study(
            f"{name}-constrained",
            priors={each: f"uniform{ends}" for each, ends in bounds.items()},
            set={"sigma_g": 0, "sigma_m": 5},
            aged=aged,
            tagged=tagged,
            replicates=replicates,
            method="ml",
            out=RESULTS / f"papers_claims_{name}_{way}",
        ).replicates()
        eaten[way] = table[table["quantity"].str.startswith("consumed", na=False)].set_index(
            "replicate"
        )
    ratio = eaten["freed"]["estimate"] / eaten["fixed"]["estimate"]
    keep(
        "papers_claims",
        population=name,
        replicates=int(ratio.count()),
        converged=[int((each["status"] == "converged").sum()) for each in eaten.values()],
        ratio=ratio.quantile([0, 0.5, 1]).round(2).tolist(),
        within_10_percent=int(ratio.between(0.9, 1.1).sum()),
        fixed_over_truth=(eaten["fixed"]["estimate"] / eaten["fixed"]["truth"])
        .quantile([0, 0.5, 1])
        .round(2)
        .tolist(),
    )


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__.splitlines()[0]).parse_args()
    warnings.simplefilter("ignore")
    correlations()
    for name, sample in SAMPLES.items():
        freeing(name, *sample)
