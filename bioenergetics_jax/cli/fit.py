"""`bioenergetics fit`."""

import argparse
import sys
from pathlib import Path
from typing import Any

import bioenergetics_jax as bj
from bioenergetics_jax.cli.arguments import (
    NOT_TO_BE_TRUSTED,
    add_command,
    add_model_options,
    model_changes,
    show_table,
    tell,
)
from bioenergetics_jax.cli.data_options import add_data_options, data_arguments, read_data

METHOD = ("method", "chains", "draws", "seed", "device")
SHARING = ("workers", "scheduler")


def register(commands: Any) -> None:
    parser = add_command(commands, "fit", "fit a model to your data, and write a report", run)
    add_model_options(parser)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="the fit's folder")
    parser.add_argument("--species", metavar="NAME", help="common or scientific: it sets priors")
    add_data_options(parser)
    add_method_options(parser).add_argument(
        "--batched", action="store_true", help="run all chains as one program, as on a GPU"
    )
    add_sharing_options(parser).add_argument(
        "--by", metavar="HEADER", help="a separate fit for each value, in DIR/<value>/"
    )


def add_method_options(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("method")
    group.add_argument(
        "--method",
        default="auto",
        choices=("auto", "nuts", "hmc", "metropolis", "laplace", "map", "ml"),
        help="nuts, hmc (many short chains) and metropolis give credible intervals; laplace, "
        "quicker approximate ones; map and ml, one estimate; default nuts, or hmc on a GPU",
    )
    group.add_argument("--chains", type=int, metavar="N", help="default 4, or 32 for hmc or a GPU")
    group.add_argument("--draws", type=int, metavar="N", help="a chain; default: as many as needed")
    group.add_argument("--seed", type=int, default=0, metavar="N", help="default 0")
    group.add_argument("--device", default="cpu", choices=("cpu", "gpu"), help="default cpu")
    return group


def add_sharing_options(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("many fits")
    group.add_argument("--workers", type=int, metavar="N", help="default: one for each core, to 8")
    group.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to use instead")
    return group


def run(arguments: argparse.Namespace) -> int:
    arguments.set = [f"species={arguments.species}"] * bool(arguments.species) + arguments.set
    if arguments.by is not None:
        return _run_by_group(arguments)
    if any(getattr(arguments, name) is not None for name in SHARING):
        raise bj.InputError("--workers and --scheduler share out many fits, so they need --by.")
    data = read_data(arguments, model_changes(arguments)["set"].get("population"))
    model = bj.load_model(arguments.model, **model_changes(arguments), length_unit=data.length_unit)

    from bioenergetics_jax.fitting.folder import check_fit_destination

    check_fit_destination(arguments.out)
    tell(data.describe())
    method = {name: getattr(arguments, name) for name in (*METHOD, "batched")}
    return fit_and_finish(model, data, arguments.out, **method)


def _run_by_group(arguments: argparse.Namespace) -> int:
    given = {name: getattr(arguments, name) for name in ("out", "batched", *METHOD, *SHARING)}
    given |= model_changes(arguments) | data_arguments(arguments)
    show_table(summary := bj.fit_by(arguments.model, arguments.by, **given))
    statuses = summary.drop_duplicates("group")["status"]
    counts = ", ".join(f"{count} {status}" for status, count in statuses.value_counts().items())
    tell(f"Groups: {counts}. See {arguments.out / 'groups.csv'}")
    return 0 if (statuses == "converged").all() else NOT_TO_BE_TRUSTED


def fit_and_finish(model: "bj.Model", data: "bj.Data", out: Path, **method: Any) -> int:
    """Fits and saves, shows the summary and the verdict, and gives the exit status."""
    from bioenergetics_jax.analysis.checks import verdict
    from bioenergetics_jax.api import estimate
    from bioenergetics_jax.fitting.sampling import Settings
    from bioenergetics_jax.support.progress import Progress

    fit = estimate(model, data, Settings(**method), Progress())
    tell("Writing the report...")
    fit.save(out)
    table = fit.summary().dropna(axis=1, how="all")
    formats = {"ess_bulk": "{:.0f}".format, "ess_tail": "{:.0f}".format, "r_hat": "{:.3f}".format}
    if len(table):
        print(table.to_string(index=False, formatters=formats, float_format="{:.4g}".format))
    sys.stdout.flush()  # So that a log of both streams ends with the verdict.
    tell(verdict.as_text(fit._record))
    if fit.converged:
        tell(f"The fit converged. Open {out / 'report.html'}")
        return 0
    tell(f"Results are in {out}, but are NOT to be trusted: see the warning above for what to try.")
    return NOT_TO_BE_TRUSTED
