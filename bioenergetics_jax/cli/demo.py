"""`bioenergetics demo`."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import bioenergetics_jax as bj
from bioenergetics_jax.cli.arguments import add_command, tell
from bioenergetics_jax.cli.fit import fit_and_finish
from bioenergetics_jax.cli.simulate import write_study


def register(commands: Any) -> None:
    purpose = "simulate a pikeminnow study, fit it, and write the report"
    parser = add_command(commands, "demo", purpose, run)
    parser.add_argument("--out", type=Path, default="demo", metavar="DIR", help="default demo")


def run(arguments: argparse.Namespace) -> int:
    from bioenergetics_jax.fitting.folder import check_fit_destination

    check_fit_destination(arguments.out)
    model = bj.load_model("pikeminnow")
    study, inputs = bj.simulate(model), arguments.out / "simulated"
    write_study(study, inputs)
    truth = ", ".join(f"{name} {study.truth.fixed[name]:g}" for name in model.priors)
    tell(f"Simulated a pikeminnow study in {inputs}, with {truth}.")
    data = bj.read(ages=inputs / "ages.csv", tags=inputs / "tags.csv")
    return fit_and_finish(replace(model, name="pikeminnow (simulated data)"), data, arguments.out)
