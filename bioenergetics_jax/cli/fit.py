"""`bioenergetics fit`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bioenergetics_jax as bj
from bioenergetics_jax.cli.arguments import (
    NOT_TO_BE_TRUSTED,
    add_command,
    add_model_options,
    model_changes,
    tell,
)
from bioenergetics_jax.cli.data_options import add_data_options, read_data

if TYPE_CHECKING:
    from bioenergetics_jax.api import Fit


def register(commands: Any) -> None:
    parser = add_command(commands, "fit", "fit a model to your data, and write a report", run)
    add_model_options(parser)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="the fit's folder")
    add_data_options(parser)
    group = parser.add_argument_group("method")
    group.add_argument(
        "--method",
        default="nuts",
        choices=("nuts", "metropolis", "map", "ml"),
        help="nuts (default) and metropolis give intervals; map and ml, a single estimate",
    )
    group.add_argument("--chains", type=int, default=4, metavar="N", help="default 4")
    group.add_argument("--draws", type=int, metavar="N", help="a chain; default: as many as needed")
    group.add_argument("--seed", type=int, default=0, metavar="N", help="default 0")
    group.add_argument("--device", default="cpu", choices=("cpu", "gpu"), help="default cpu")


def run(arguments: argparse.Namespace) -> int:
    data = read_data(arguments)
    model = bj.load_model(arguments.model, **model_changes(arguments), length_unit=data.length_unit)

    from bioenergetics_jax.results.folder import check_fit_destination

    check_fit_destination(arguments.out)
    tell(data.describe())
    settings = ("method", "chains", "draws", "seed", "device")
    fit = bj.fit(model, data, **{name: getattr(arguments, name) for name in settings})
    return finish(fit, arguments.out)


def finish(fit: "Fit", out: Path) -> int:
    """Saves the fit, shows its summary, and gives the exit status."""
    tell("Writing the report...")
    fit.save(out)
    table = fit.summary().dropna(axis=1, how="all")
    formats = {"ess_bulk": "{:.0f}".format, "ess_tail": "{:.0f}".format, "r_hat": "{:.3f}".format}
    if len(table):
        print(table.to_string(index=False, formatters=formats, float_format="{:.4g}".format))
    if fit.converged:
        tell(f"The fit converged. Open {out / 'report.html'}")
        return 0
    tell(f"Results are in {out}, but are NOT to be trusted: see the warning above for what to try.")
    return NOT_TO_BE_TRUSTED
