"""`bioenergetics study`."""

import argparse
from pathlib import Path
from typing import Any

import bioenergetics_jax as bj
from bioenergetics_jax.cli.arguments import (
    NOT_TO_BE_TRUSTED,
    add_command,
    add_model_options,
    model_changes,
    names_a_fit,
    numbers,
    pairs,
    show_table,
    tell,
)
from bioenergetics_jax.cli.fit import METHOD, SHARING, add_method_options, add_sharing_options
from bioenergetics_jax.cli.simulate import add_design_options, design_arguments


def register(commands: Any) -> None:
    purpose = "simulate and fit a planned study many times, to see what it could recover"
    parser = add_command(commands, "study", purpose, run)
    add_model_options(parser, or_folder=True)
    add = parser.add_argument
    add("--out", required=True, type=Path, metavar="DIR", help="the same command resumes in it")
    add("--replicates", type=int, default=100, metavar="N", help="default 100")
    add(
        "--true",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="as --set, but for the simulated fish alone; repeats",
    )
    add("--at", type=numbers, metavar="AGES", help="to score length and food; default: the oldest")
    add_design_options(parser)
    add_method_options(parser)
    add_sharing_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from bioenergetics_jax.batch.scoring import chance_range

    source = bj.load(arguments.model) if names_a_fit(arguments.model) else arguments.model
    given = {n: getattr(arguments, n) for n in ("out", "replicates", "at", *METHOD, *SHARING)}
    given |= model_changes(arguments) | design_arguments(arguments)
    recovery = bj.study(source, true=pairs("--true", arguments.true), **given)
    show_table(summary := recovery.summary())
    if summary["coverage"].notna().any():
        low, high = chance_range(count := summary["replicates"].max())
        tell(
            f"In {count} replicates, calibrated intervals cover {low:.0%} to {high:.0%} by chance."
        )
    tell(f"The results, all from simulated data, are in {arguments.out}")
    return NOT_TO_BE_TRUSTED if recovery.problems else 0
