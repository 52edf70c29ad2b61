"""Do NUTS and a long Metropolis run give the same posterior, on a simulated pikeminnow study?

python benchmarks/samplers_agree.py
"""

import warnings

import numpy as np
from measuring import keep

import bioenergetics_jax as bj
from bioenergetics_jax.arviz_compat import mixing

SETTINGS = {"max_age": 8}
METROPOLIS_DRAWS = 50_000  # a chain, each of 50 steps
CHANCES = (0.05, 0.5, 0.95)

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    study = bj.simulate("pikeminnow", set=SETTINGS, aged=200, tagged=100)
    data = bj.read(ages=study.ages, tags=study.tags)
    fits = [
        bj.fit("pikeminnow", data, set=SETTINGS, progress=False, **method)
        for method in ({"draws": 2000}, {"method": "metropolis", "draws": METROPOLIS_DRAWS})
    ]
    for name in ("H", "m", "d", "n", "Qc", "Qm", "cv"):
        draws = [fit.idata.posterior[name].to_numpy()[..., None] for fit in fits]
        # The share of each sampler's draws below NUTS's quantiles, and its Monte Carlo error.
        below = [(each < np.quantile(draws[0], CHANCES)).astype(float) for each in draws]
        variance = sum(
            np.multiply(CHANCES, 1 - np.array(CHANCES)) / mixing(b)["ess_bulk"] for b in below
        )
        gaps = (below[1].mean(axis=(0, 1)) - below[0].mean(axis=(0, 1))) / np.sqrt(variance)
        keep(
            "samplers_agree",
            parameter=name,
            means=[round(each.mean(), 4) for each in draws],
            ess=[round(mixing(each)["ess_bulk"][0]) for each in draws],
            r_hat=[round(mixing(each)["r_hat"][0], 3) for each in draws],
            gaps_in_standard_errors=gaps.round(1).tolist(),
        )
