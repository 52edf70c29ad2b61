"""Do 90% intervals for the effect of warming cover the truth, when fish share their years?

    python benchmarks/warming_coverage.py [TRUTH:FIT ...] [--replicates 60]

Everything is simulated: trout like West Brook's, sampled in every season for ten years. TRUTH and
FIT are each `shared` or `independent`. Replicates are saved as they finish, and a run resumes.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from measuring import RESULTS, keep

import bioenergetics_jax as bj

KNOWN = {"hatch": 0.25, "L0": 22, "max_age": 3}
TROUT = {"H": 6.2, "m": 1.1, "d": 0.57, "Qc": 3, "Tm": 20, "u": 0.45, "v": -0.15}  # O'Bear's
SPREADS = {"shared": {"sigma_season": 0.33, "sigma_cohort": 0.2}, "independent": {}}
RUNS = [f"{truth}:{fit}" for truth in SPREADS for fit in SPREADS]


def stream() -> pd.DataFrame:
    """Daily °C, with warm and cold spells that last about two months."""
    days, rng = pd.date_range("2002-01-01", "2015-12-31"), np.random.default_rng(0)
    spells = np.convolve(rng.normal(size=len(days) + 59), np.full(60, 60**-0.5), "valid")
    usual = 8 - 8 * np.cos(2 * np.pi * (days.day_of_year - 25) / 365.25)
    return pd.DataFrame({"date": days, "temperature": np.maximum(usual + 1.2 * spells, 0)})


def run(truth: str, fit: str, replicates: int, workers: int | None) -> None:
    spreads = SPREADS[truth]
    found = bj.study(
        "ca",
        set=KNOWN | {"shared_variation": fit == "shared"},
        true=TROUT | spreads | ({"shared_variation": True} if spreads else {}),
        aged=800,
        tagged=400,
        months=(3, 6, 9, 12),
        years=10,
        surroundings=bj.read(temperature=stream()),
        at=2,
        replicates=replicates,
        workers=workers,
        out=RESULTS / "warming_coverage" / f"{truth}-{fit}",
    )
    rows = found.replicates().query("quantity == 'warming_effect_at_2'")
    keep(
        "warming_coverage",
        truth=truth,
        fit=fit,
        replicates=len(rows),
        converged=int((rows["status"] == "converged").sum()),
        covered=int(rows["truth"].between(rows["lower"], rows["upper"]).sum()),
        true_effect=round(rows["truth"].mean(), 1),
        median_width=round((rows["upper"] - rows["lower"]).median(), 1),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("runs", nargs="*", default=RUNS, metavar="TRUTH:FIT")
    parser.add_argument("--replicates", type=int, default=60)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for each in arguments.runs:
        run(*each.split(":"), arguments.replicates, arguments.workers)
