"""Food inferred by `budget` with its default priors, against food measured in feeding trials.

    python benchmarks/rations.py trials.csv

A group is one study of one species. The budget is told the weights, days, temperature and the
energy densities that the file gives, and never the food. A group's fish share their physiology,
so the ends of its interval are the sums of its fish's.
"""

import argparse
import warnings

import pandas as pd
from measuring import keep

import bioenergetics_jax as bj
from bioenergetics_jax.data import species

FOOD = ["food", "food_lower", "food_upper"]
ENERGIES = {"prey_energy": "food_kJ_per_g", "fish_energy": "fish_kJ_per_g"}


def inferred(trials: pd.DataFrame, named: bool) -> pd.DataFrame:
    parts = []
    for (name, *stated), rows in trials.groupby(["species", *ENERGIES.values()], dropna=False):
        joules = {name: 1000 * kj for name, kj in zip(ENERGIES, stated, strict=True) if kj > 0}
        tags = rows[["weight1_g", "weight2_g", "days", "temperature"]]
        listed = named and name in set(species.table()["scientific"])
        parts.append(
            bj.budget(tags, species=name if listed else None, **joules)[FOOD].set_axis(rows.index)
        )
    return pd.concat(parts)


def totals(fish: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    groups = fish.groupby(by)
    table = groups[["food_g", *FOOD]].sum(skipna=False)
    return table.assign(
        rows=groups.size(),
        ratio=(table["food"] / table["food_g"]).where(table["food_g"] > 0),
        span=table["food_upper"] / table["food_lower"],  # Infinite if it reaches zero.
        inside=table["food_g"].between(table["food_lower"], table["food_upper"]),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file")
    warnings.simplefilter("ignore")
    parser.add_argument("--species", action="store_true", help="name those that are in the table")
    trials = pd.read_csv((given := parser.parse_args()).file)
    fish = trials.join(inferred(trials, given.species))
    groups = totals(fish, ["study", "species"])
    polar_cod = totals(fish[fish["species"] == "Boreogadus saida"], ["species", "temperature"])
    for table in (groups, polar_cod):
        for row in table.round(2).reset_index().to_dict("records"):
            keep("rations", **row)
    keep(
        "rations",
        groups=len(groups),
        inside=int(groups["inside"].sum()),
        median_span=round(groups["span"].median(), 2),
        median_span_when_fed=round(groups.loc[groups["food_g"] > 0, "span"].median(), 2),
    )
