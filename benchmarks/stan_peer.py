"""Our `vonbertalanffy` written in Stan, with the priors of one of our fits. It needs CmdStanPy.

    python benchmarks/stan_peer.py FIT_FOLDER BUILD_FOLDER

The model is compiled on the first run, and kept in BUILD_FOLDER.
"""

import argparse
import json
import tomllib
from pathlib import Path

import cmdstanpy

NAMES = ("Linf", "K", "L0", "cv", "sigma_m")
PROGRAM = """
data {{ int N; vector[N] age; vector[N] length; }}
parameters {{ {parameters} }}
model {{
  {priors}
  vector[N] mu = Linf - (Linf - L0) * exp(-K * age);
  length ~ normal(mu, sqrt(square(sigma_m) + square(cv * mu)));
}}
"""

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a fit of vonbertalanffy")
    parser.add_argument("build", type=Path)
    arguments = parser.parse_args()
    fish = json.loads((arguments.folder / "data.json").read_text())["fish"]
    settings = tomllib.loads((arguments.folder / "model.toml").read_text())["parameters"]
    priors = {n: s["prior"] if isinstance(s := settings[n], dict) else s for n in NAMES}
    if not (source := arguments.build / "growth.stan").exists():
        bounds = {n: "<lower=0>" * prior.startswith("log") for n, prior in priors.items()}
        source.parent.mkdir(exist_ok=True)
        source.write_text(
            PROGRAM.format(
                parameters=" ".join(f"real{bound} {n};" for n, bound in bounds.items()),
                priors=" ".join(f"{n} ~ {prior};" for n, prior in priors.items()),
            )
        )
    fit = cmdstanpy.CmdStanModel(stan_file=source).sample(
        {"N": len(fish["age"]), "age": fish["age"], "length": fish["length"]},
        chains=4,
        parallel_chains=2,
        seed=0,
        show_progress=False,
    )
    table = fit.summary().loc[list(NAMES)]
    found = {
        "min_ess": table["ESS_bulk"].min(),
        "max_rhat": table["R_hat"].max(),
        "means": dict(table["Mean"]),
        "version": cmdstanpy.cmdstan_version(),
    }
    print(json.dumps(found))
