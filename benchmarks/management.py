"""The time of each of a manager's questions on a saved fit, and of a thousand Wisconsin runs.

    python benchmarks/management.py FIT FB4

FIT is a fit of `ca` to dated fish of ages 1 to 6 or more, and FB4 the folder of that program's
example files. Each is a whole command: first with an empty cache of compiled code, and then again.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import keep, run_process

import bioenergetics_jax as bj


def questions(fit, fb4, work):
    fitted, rng = bj.load(fit), np.random.default_rng(0)
    last, lengths = int(fitted.data.fish["time"].max()), fitted.curve([2, 3, 4])["length"].round()
    rows = [
        (year, age, 1e6 * 0.6**age, 0.2)
        for year in range(last - 9, last + 1)
        for age in range(1, 7)
    ]
    pd.DataFrame(rows, columns=["year", "age", "number", "cv"]).to_csv(work / "n.csv", index=False)
    weights = rng.uniform(100, 1000, 1000)
    runs = pd.DataFrame({"weight": weights, "days": 365, "final_weight": 1.2 * weights})
    runs.to_csv(work / "runs.csv", index=False)
    limits = ",".join(map(str, lengths))
    asked = {
        "forecast": f"{fit} --weight 50 --start {last}-05-01 --days 365",
        "population": f"{fit} --abundance {work}/n.csv --mortality 0.5",
        "scenario": f"{fit} --natural-mortality 0.3 --fishing-mortality 0.2,0.4,0.8 "
        f"--min-length {limits}",
        "weight-at-age": f"{fit} --years {last + 1},{last + 2}",
        "figure": f"{fit} length --out {work}/length.pdf",
    } | ({"contrast": str(fit)} if fitted.model.groups else {})
    yield from ((name, [name, *text.split()]) for name, text in asked.items())
    files = {
        "physiology": "Parameters_official",
        "temperature": "Temperature",
        "diet": "Diet_prop",
        "prey-energy": "Prey_E",
    }
    options = [f"--{flag}={fb4 / name}.csv" for flag, name in files.items()]
    yield (
        "1,000 runs",
        [
            "forecast",
            "--fish",
            work / "runs.csv",
            "--by=run",
            "--species=Largemouth bass (adult)",
            *options,
        ],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("fit", type=Path)
    parser.add_argument("fb4", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        for name, arguments in questions(given.fit, given.fb4, Path(work)):
            command = [sys.executable, "-m", "bioenergetics_jax", *arguments]
            first, again = (run_process(command, Path(work) / name) for _ in range(2))
            keep(
                "management",
                question=name,
                exit=first["exit"],
                first=first["seconds"],
                again=again["seconds"],
            )
