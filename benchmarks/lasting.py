"""Projects Forsmark's perch to the heated basin of Biotest; and what naming a species does to food.

    python benchmarks/lasting.py SHARED [forsmark|trout|doubt ...]

Biotest informs the prior of `--lasting`, so the first is no blind test. `doubt` fits again with
priors on g and Qm, which are otherwise fixed.
"""

import argparse
from pathlib import Path

import pandas as pd
from measuring import keep
from panel import PERCH, TROUT, perch, trout

import bioenergetics_jax as bj

AGES, ENDS = [1, 3, 5], ("", "_lower", "_upper")
DOUBT = {"g": "lognormal(-1.39, 0.5)", "Qm": "lognormal(0.69, 0.15)"}


def changes(table):
    return table[[f"length_change{end}" for end in ENDS]].round(1).to_numpy().tolist()


def forsmark(shared, priors=None):
    fit = bj.fit(
        "ca",
        bj.read(**perch(shared, "survey", "Forsmark")),
        set=PERCH,
        priors=priors,
        progress=False,
    )
    heated, fish = (
        perch(shared, "fish", "Biotest")["temperature"],
        pd.read_csv(shared / "data/perch/fish.csv"),
    )
    cohorts = fish.assign(cohort=fish["year"] - fish["age"]).query("1988 <= cohort <= 2007")
    means = (
        cohorts.groupby(["site", "cohort"])[[f"L{age}" for age in AGES]]
        .mean()
        .groupby("site")
        .mean()
    )
    keep(
        "lasting",
        converged=fit.converged,
        priors=priors,
        seen=(100 * (means.loc["Biotest"] / means.loc["Forsmark"] - 1)).round(1).tolist(),
        warm_years=changes(fit.project(AGES, temperature=heated)),
        lasting=changes(fit.project(AGES, temperature=heated, lasting=True)),
        two_degrees=changes(fit.project(3, warming=2)),
    )


def obear(shared):
    fit = bj.fit(
        "ca", bj.read(**trout(shared, "obear")), set=TROUT, species="brook trout", progress=False
    )
    for energies in ({}, {"fish_energy": 5000, "prey_energy": 3700}):
        row = fit.consumption(**energies).iloc[2]
        span = row["consumed_upper"] / row["consumed_lower"]
        keep(
            "lasting",
            converged=fit.converged,
            **energies,
            food=round(row["consumed"]),
            span=round(span, 2),
        )


if __name__ == "__main__":
    cases = {"forsmark": forsmark, "trout": obear, "doubt": lambda shared: forsmark(shared, DOUBT)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path)
    parser.add_argument("cases", nargs="*", default=list(cases))
    given = parser.parse_args()
    for case in given.cases:
        cases[case](given.shared)
