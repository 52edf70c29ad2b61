"""Do 90% intervals for the effect of warming cover the truth, when fish share their years?

    python benchmarks/warming_coverage.py [shared|independent] [--first 0] [--replicates 40]

Everything is simulated, by long_study.py. With `shared`, the truth has West Brook's shared
variation. With `independent` it has none. Each study is fitted with shared variation and without.
"""

import argparse
import warnings

from long_study import INDEPENDENT, KNOWN, SHARED, long_study
from measuring import keep

import bioenergetics_jax as bj

TRUTHS = {"shared": SHARED, "independent": INDEPENDENT}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("truth", choices=TRUTHS)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--replicates", type=int, default=40)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for seed in range(arguments.first, arguments.first + arguments.replicates):
        data, truth = long_study(seed, TRUTHS[arguments.truth])
        for shared in (True, False):
            fit = bj.fit("ca", data, set=KNOWN | {"shared_variation": shared}, progress=False)
            found = fit.project(2, warming=2).iloc[0]
            keep(
                "warming_coverage",
                truth=arguments.truth,
                seed=seed,
                shared_variation=shared,
                converged=fit.converged,
                true=truth["warming_effect_at_2"],
                lower=found["length_change_lower"],
                upper=found["length_change_upper"],
            )
