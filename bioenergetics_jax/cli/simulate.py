"""`bioenergetics simulate`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bioenergetics_jax as bj
from bioenergetics_jax.cli.arguments import (
    add_command,
    add_model_options,
    model_changes,
    numbers,
    tell,
)

if TYPE_CHECKING:
    from bioenergetics_jax.results.simulation import Study

TRUTH = "simulated_truth.toml"
TABLES = {"ages.csv": "ages", "tags.csv": "tags", "simulated_true_ages.csv": "true_ages"}


def register(commands: Any) -> None:
    parser = add_command(commands, "simulate", "write a simulated study, in files to copy", run)
    add_model_options(parser)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="where it goes")
    parser.add_argument("--aged", type=int, metavar="N", help="fish aged; default 2621")
    parser.add_argument("--tagged", type=int, metavar="N", help="fish recaptured; default 2032")
    parser.add_argument("--months", type=numbers, metavar="LIST", help="default 5,6,7,8,9,10")
    parser.add_argument("--temperature", metavar="FILE", help="the water to grow in")
    parser.add_argument("--seed", type=int, metavar="N", help="default 0")


def run(arguments: argparse.Namespace) -> int:
    model = bj.load_model(arguments.model, **model_changes(arguments))
    design = {name: getattr(arguments, name) for name in ("aged", "tagged", "months", "seed")}
    design = {name: value for name, value in design.items() if value is not None}
    water = bj.read(temperature=arguments.temperature) if arguments.temperature else None
    study = bj.simulate(model, temperature=water, **design)
    write_study(study, arguments.out)
    tell(
        f"Wrote {len(study.ages):,} simulated ages and {len(study.tags):,} tags to {arguments.out}"
    )
    return 0


def write_study(study: "Study", out: Path) -> None:
    from bioenergetics_jax.data import write_table
    from bioenergetics_jax.results.staging import check_destination, staged

    check_destination(out, [TRUTH, *TABLES], ours=(out / TRUTH).is_file())
    with staged(out) as scratch:
        for name, field in TABLES.items():
            write_table(getattr(study, field), scratch / name)
        label = "# The ages and tags beside this file are SIMULATED, from these values.\n"
        (scratch / TRUTH).write_text(label + str(study.truth), encoding="utf-8")
