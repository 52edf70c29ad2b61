"""Derives the figures behind the energy budget's priors, and prints each beside its prior.

    python benchmarks/reference_priors.py clarke_johnston_2025.csv Parameters_official.csv

The files are Clarke & Johnston's resting rates, and the parameter table of Fish Bioenergetics 4.
"""

import argparse

import numpy as np
import pandas as pd
from measuring import keep

from bioenergetics_jax import InputError
from bioenergetics_jax.energetics.assumptions import (
    ENERGY_WEIGHT,
    PRIORS,
    RESTING_WEIGHT,
    draw_assumptions,
)
from bioenergetics_jax.energetics.balance import metabolic_joules
from bioenergetics_jax.energetics.wisconsin.equations import body_of, rates
from bioenergetics_jax.energetics.wisconsin.parameter_table import read_physiology
from bioenergetics_jax.support.runtime import double_precision

JOULES_A_DAY_PER_MILLIWATT = 86.4
TEMPERATURE, P = 15.0, 0.4  # Where the sets are compared: most species feed there, at about this p.


def show(name: str, centre: float, spread: float, count: int) -> None:
    """For a lognormal prior, `centre` and `spread` are of the logarithm."""
    prior = PRIORS[name]
    centre = np.exp(centre) if prior.kind == "lognormal" else centre
    found = {"centre": round(centre, 3), "spread": round(spread, 3), "count": count}
    stated = {"prior_median": round(prior.quantile(0.5), 3), "prior_spread": prior.arguments[1]}
    keep("reference_priors", name=name, **found, **stated)


def resting_rates(path: str) -> None:
    fish = pd.read_csv(path).query("usage == 1").dropna()
    size, warmth = np.log(fish["mass_g"] / RESTING_WEIGHT), (fish["temp_C"] - 10) / 10
    design = np.column_stack([np.ones(len(fish)), size, warmth])
    rate = np.log(fish["rate_mW"] * JOULES_A_DAY_PER_MILLIWATT)
    estimates = np.linalg.lstsq(design, rate)[0]
    scatter = np.std(rate - design @ estimates, ddof=3)
    errors = scatter * np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
    for name, *numbers in zip(("resting_rate", "exponent", "q10"), estimates, errors, strict=True):
        show(name, *numbers, len(fish))
    show("species_factor", 0, scatter, len(fish))


def parameter_sets(path: str) -> None:
    resting = metabolic_joules(
        draw_assumptions({"activity": 1}).medians(), RESTING_WEIGHT, TEMPERATURE
    )
    found = []
    for species in pd.read_csv(path, encoding="cp1252")["Species"]:
        try:
            physiology = read_physiology(path, species)
        except InputError:
            continue
        row = {}
        if min(physiology.lethal_temperature, physiology.feeding_limit) > TEMPERATURE:
            at = rates(physiology, TEMPERATURE, 1.0, 0.0)
            row["activity"] = np.log(at.respiration(at.days, np.log(RESTING_WEIGHT)) / resting)
            row["assimilation"] = 1 - sum(at.losses(at.days, np.array(P)))
        if physiology.has_energy_density:
            weights = ENERGY_WEIGHT * np.array([0.1, 1, 10])
            small, middle, large = np.log(body_of(physiology).joules(weights) / weights)
            row["fish_energy"] = middle
            if physiology.forms["PREDEDEQ"] != 1:
                row["fish_energy_exponent"] = (large - small) / np.log(100)
        found.append(row)
    for name, values in pd.DataFrame(found).astype(float).items():
        show(name, values.median(), values.std(), int(values.count()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("respirometry")
    parser.add_argument("parameters")
    arguments = parser.parse_args()
    resting_rates(arguments.respirometry)
    with double_precision():
        parameter_sets(arguments.parameters)
