"""Does a species' own respirometry narrow the interval of food, and does it still cover the truth?

    python benchmarks/own_respirometry.py [--replicates 100]

Everything is simulated. Each replicate draws an energy budget from the priors, as if it were
another species, and is fitted with and without its metabolic rates. Growth has only H free, which
keeps the fits cheap; it supplies almost none of the uncertainty in food.
"""

import argparse
import time
import warnings

from measuring import keep

import bioenergetics_jax as bj

KNOWN = {"d": 0.67, "Qc": 2.5, "Tm": 24, "u": 0, "v": 0, "L0": 20, "m": 2, "max_age": 3}
KNOWN |= {"cv": 0.1, "sigma_m": 2, "sigma_g": 0, "T_mean": 9, "T_max": 17}
KNOWN |= {"metabolism": "reference", "shared_variation": False}
ENERGIES = {"fish_energy": 5000, "fish_energy_exponent": 0, "prey_energy": 3700}
CASES = {
    "lengths": ({}, None),
    "respirometry": ({}, {"respirometry": 30}),
    "respirometry-and-energies": (ENERGIES, {"respirometry": 30}),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--replicates", type=int, default=100)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for case in arguments.cases:
        (stated, measurements), start = CASES[case], time.process_time()
        found = bj.study(
            "ca",
            set=KNOWN | stated,
            aged=60,
            tagged=0,
            measurements=measurements,
            replicates=arguments.replicates,
            chains=2,
            draws=1000,
            workers=1,
            progress=False,
        )
        rows = found.replicates()
        for quantity, each in rows.groupby("quantity"):
            if quantity in ("consumed_by_3", "resting_rate", "exponent", "q10"):
                keep(
                    "own_respirometry",
                    case=case,
                    quantity=quantity,
                    replicates=len(each),
                    converged=int((each["status"] == "converged").sum()),
                    covered=int(each["truth"].between(each["lower"], each["upper"]).sum()),
                    median_span=round((each["upper"] / each["lower"]).median(), 2),
                    median_ratio=round((each["estimate"] / each["truth"]).median(), 2),
                    cpu_seconds=round(time.process_time() - start),
                )
