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
    pairs,
    tell,
)
from bioenergetics_jax.cli.data_options import add_surroundings_options, read_surroundings

if TYPE_CHECKING:
    from bioenergetics_jax.analysis.simulation import Study

TRUTH = "simulated_truth.toml"
TABLES = {"ages.csv": "ages", "tags.csv": "tags", "simulated_true_ages.csv": "true_ages"}


def register(commands: Any) -> None:
    parser = add_command(commands, "simulate", "write a simulated study, in files to copy", run)
    add_model_options(parser)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="where it goes")
    add_design_options(parser)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default 0")


def add_design_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("design", "The defaults are Taylor & Walters'.").add_argument
    add("--aged", type=int, metavar="N", help="fish aged; default 2621")
    add("--tagged", type=int, metavar="N", help="fish recaptured; default 2032")
    add("--months", type=numbers, metavar="LIST", help="of sampling; default 5,6,7,8,9,10")
    add("--years", type=int, metavar="N", help="of sampling; default: 1, and 2 more of recaptures")
    add(
        "--measurements",
        action="append",
        default=[],
        metavar="KIND=N",
        help="rows of another kind of data, as in respirometry=30; repeats",
    )
    add_surroundings_options(parser, "What the simulated fish grow in.")


def design_arguments(arguments: argparse.Namespace) -> dict[str, Any]:
    design = {name: getattr(arguments, name) for name in ("aged", "tagged", "months", "years")}
    design["surroundings"] = read_surroundings(arguments)
    counts = pairs("--measurements", arguments.measurements).items()
    design["measurements"] = {kind: int(n) if n.isdecimal() else n for kind, n in counts} or None
    return {name: value for name, value in design.items() if value is not None}


def run(arguments: argparse.Namespace) -> int:
    model = bj.load_model(arguments.model, **model_changes(arguments))
    study = bj.simulate(model, seed=arguments.seed, **design_arguments(arguments))
    write_study(study, arguments.out)
    tell(
        f"Wrote {len(study.ages):,} simulated ages and {len(study.tags):,} tags to {arguments.out}"
        + "".join(f", and {len(rows):,} rows in {n}.csv" for n, rows in study.measurements.items())
    )
    return 0


def write_study(study: "Study", out: Path) -> None:
    from bioenergetics_jax.data import write_table
    from bioenergetics_jax.support.staging import check_destination, staged

    tables = {name: getattr(study, field) for name, field in TABLES.items()}
    tables |= {f"{kind}.csv": rows for kind, rows in study.measurements.items()}
    check_destination(out, [TRUTH, *tables], marks=[TRUTH])
    with staged(out) as scratch:
        for name, table in tables.items():
            write_table(table, scratch / name)
        label = "# The data beside this file are SIMULATED, from these values.\n"
        (scratch / TRUTH).write_text(label + str(study.truth), encoding="utf-8")
