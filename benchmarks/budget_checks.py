"""Runs every row of the Fish Bioenergetics 4 table, and times `budget` on 10,000 fish.

    python benchmarks/budget_checks.py FOLDER

FOLDER holds the program's Parameters_official.csv, Temperature.csv, Diet_prop.csv and Prey_E.csv.
"""

import argparse
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import keep, run_process

import bioenergetics_jax as bj

FISH = 10_000


def every_row(table: Path) -> None:
    """A row runs if some fish can keep its weight: the sets span larvae to adults, cold to warm."""
    grid = pd.MultiIndex.from_product([[1, 100], [5, 12, 19, 26]], names=["weight1", "temperature"])
    tags = grid.to_frame(index=False).assign(weight2=lambda fish: fish["weight1"], days=60)
    names, refused = pd.read_csv(table, encoding="cp1252")["Species"], 0
    for species in names:
        try:
            bj.budget(tags, physiology=table, species=species)
        except bj.InputError as error:
            refused += 1
            keep("budget_checks", refused=str(error))
    keep("budget_checks", rows=len(names), run=len(names) - refused)


def speed(folder: Path, scratch: Path) -> None:
    """Simulated fish, at liberty for one month to two years. Each time is the whole command's."""
    rng = np.random.default_rng(0)
    weight, days = rng.lognormal(5, 1, FISH), rng.integers(30, 730, FISH)
    start = np.datetime64("2010-01-01") + rng.integers(0, 1500, FISH)
    later = weight * np.exp(days / 365 * rng.normal(0.4, 0.2, FISH))
    tags = {"weight1": weight, "weight2": later, "date1": start, "date2": start + days}
    pd.DataFrame(tags).round({"weight1": 1, "weight2": 1}).to_csv(scratch / "t.csv", index=False)

    command = [sys.executable, "-m", "bioenergetics_jax", "budget", "--tags", scratch / "t.csv"]
    command += ["--temperature", folder / "Temperature.csv", "--diet", folder / "Diet_prop.csv"]
    command += ["--prey-energy", folder / "Prey_E.csv"]
    bass = ["--physiology", folder / "Parameters_official.csv", "--species", "Largemouth bass"]
    for model, more in (("reference", []), ("Wisconsin, cold", bass), ("Wisconsin, again", bass)):
        result = run_process(command + more, scratch / "cache")
        keep("budget_checks", model=model, rows=result.pop("output").count("\n") - 1, **result)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        speed(folder, Path(scratch))
    every_row(folder / "Parameters_official.csv")
