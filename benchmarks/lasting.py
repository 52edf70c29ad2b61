"""Projects Forsmark's perch to the heated basin of Biotest; and what naming a species does to food.

    python benchmarks/lasting.py SHARED [forsmark|unheated|trout|doubt ...]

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


def mean_lengths(shared):
    """[site, annulus], over the cohorts that lived wholly in Biotest's heated years."""
    fish = pd.read_csv(shared / "data/perch/fish.csv").query("1988 <= cohort <= 2007")
    cohorts = fish.groupby(["site", "cohort"])[[f"L{age}" for age in AGES]].mean()
    return cohorts.groupby("site").mean()


def forsmark(shared, priors=None):
    data = bj.read(**perch(shared, "survey", "Forsmark"))
    fit = bj.fit("ca", data, set=PERCH, priors=priors, progress=False)
    heated, means = perch(shared, "fish", "Biotest")["temperature"], mean_lengths(shared)
    keep(
        "lasting",
        converged=fit.converged,
        priors=priors,
        seen=(100 * (means.loc["Biotest"] / means.loc["Forsmark"] - 1)).round(1).tolist(),
        warm_years=changes(fit.project(AGES, temperature=heated)),
        lasting=changes(fit.project(AGES, temperature=heated, lasting=True)),
        two_degrees=changes(fit.project(3, warming=2)),
    )


def unheated(shared):
    """From the annuli of the nine other waters, by --method laplace."""
    fish, water = (pd.read_csv(shared / f"data/perch/{n}.csv") for n in ("fish", "temperature"))
    others = [table.query("site != 'Biotest'") for table in (fish, water)]
    data, settings = bj.read(ages=others[0], temperature=others[1]), PERCH | {"population": "site"}
    fit = bj.fit("ca", data, set=settings, method="laplace", progress=False)
    ages, heated = [age - PERCH["hatch"] for age in AGES], water.query("site == 'Biotest'")
    found = fit.water("new").project(ages, temperature=heated, lasting=True)
    keep(
        "lasting",
        converged=fit.converged,
        seen=mean_lengths(shared).loc["Biotest"].round().tolist(),
        lasting=found[[f"length{end}" for end in ENDS]].round().to_numpy().tolist(),
        share=fit.summary().set_index("parameter").loc["lasting", ["mean", "sd"]].tolist(),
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
    cases = {"forsmark": forsmark, "unheated": unheated, "trout": obear}
    cases["doubt"] = lambda shared: forsmark(shared, DOUBT)
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path)
    parser.add_argument("cases", nargs="*", default=list(cases))
    given = parser.parse_args()
    for case in given.cases:
        cases[case](given.shared)
