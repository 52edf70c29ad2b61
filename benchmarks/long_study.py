"""A simulated study like West Brook's: brook trout, tagged in every season for ten years.

    python benchmarks/long_study.py

Other benchmarks import `long_study`. Run alone, it describes one such study.
"""

import argparse
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

import bioenergetics_jax as bj
from bioenergetics_jax.analysis.simulation import simulate_study
from bioenergetics_jax.batch.scoring import true_values

KNOWN = {"hatch": 0.25, "L0": 22}  # To `set` in the fit.
TROUT = KNOWN | {"H": 7, "m": 3, "Qc": 2.5, "Tm": 20, "u": 0.5, "v": -0.3, "max_age": 3}
SHARED = {"sigma_season": 0.2, "sigma_cohort": 0.12}
INDEPENDENT = dict.fromkeys(SHARED, 0)
AGE_SHARES = np.array([0.45, 0.35, 0.15, 0.05])


class LongStudy(NamedTuple):
    data: bj.Data  # Every fish has its age.
    truth: dict[str, float]  # Each parameter, `length_at_2`, and `warming_effect_at_2` in percent.


def stream(years: int, seed: int) -> pd.DataFrame:
    """Daily °C to the end of 2015, with warm and cold spells that last about two months."""
    days, rng = pd.date_range(f"{2016 - years}-01-01", "2015-12-31"), np.random.default_rng(seed)
    spells = np.convolve(rng.normal(size=len(days) + 59), np.full(60, 60**-0.5), "valid")
    usual = 8 - 8 * np.cos(2 * np.pi * (days.day_of_year - 25) / 365.25)
    return pd.DataFrame({"date": days, "temperature": np.maximum(usual + 1.2 * spells, 0)})


def long_study(
    seed: int,
    true: dict[str, float] = SHARED,
    *,
    years: int = 10,
    aged: int = 1000,
    tagged: int = 2000,
    temperature: bj.Data | None = None,
) -> LongStudy:
    """`true` changes `TROUT`. `temperature` is from `read`; by default, always the same stream."""
    around = (temperature or bj.read(temperature=stream(years + len(AGE_SHARES), 0))).surroundings
    model = bj.load_model("ca", set=TROUT | true)
    study = simulate_study(model, aged, tagged, (3, 6, 9, 12), around, seed, AGE_SHARES, {}, years)
    tables = {"ages": study.ages, "tags": study.tags.assign(age1=study.true_ages["age"])}
    data = bj.read(**{kind: rows for kind, rows in tables.items() if len(rows)}, keep_outliers=True)
    return LongStudy(replace(data, **around._asdict()), true_values(study.truth, [2], around))


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    data, truth = long_study(0)
    print(data.describe(), pd.Series(truth).to_string(), sep="\n\n")
