"""Our `vonbertalanffy` written in PyMC, with the priors of one of our fits. It needs only PyMC.

python benchmarks/pymc_peer.py FIT_FOLDER
"""

import argparse
import json
import tomllib
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a fit of vonbertalanffy")
    folder = parser.parse_args().folder
    fish = json.loads((folder / "data.json").read_text())["fish"]
    settings = tomllib.loads((folder / "model.toml").read_text())["parameters"]
    age, length = np.array(fish["age"]), np.array(fish["length"])
    with pm.Model():
        p = {}
        for name in ("Linf", "K", "L0", "cv", "sigma_m"):
            prior = settings[name]["prior"] if isinstance(settings[name], dict) else settings[name]
            kind, numbers = prior.rstrip(")").split("(")
            family = {"normal": pm.Normal, "lognormal": pm.LogNormal}[kind]
            p[name] = family(name, *map(float, numbers.split(",")))
        mean = p["Linf"] - (p["Linf"] - p["L0"]) * pm.math.exp(-p["K"] * age)
        sd = pm.math.sqrt(p["sigma_m"] ** 2 + (p["cv"] * mean) ** 2)
        pm.Normal("length", mean, sd, observed=length)
        draws = pm.sample(chains=4, cores=2, random_seed=0, progressbar=False).posterior
    found = {
        "min_ess": min(float(az.ess(draws[name].to_numpy())) for name in p),
        "max_rhat": max(float(az.rhat(draws[name].to_numpy())) for name in p),
        "means": {name: float(draws[name].mean()) for name in p},
        "version": pm.__version__,
    }
    print(json.dumps(found))
