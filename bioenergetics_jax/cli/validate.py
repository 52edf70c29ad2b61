"""`bioenergetics validate`."""

import argparse
from typing import TYPE_CHECKING, Any

import bioenergetics_jax as bj
from bioenergetics_jax.cli.arguments import add_command, show_table, tell

if TYPE_CHECKING:
    import pandas as pd

DISAGREE = 2  # standard deviations


def register(commands: Any) -> None:
    purpose = "fit again without whole years or cohorts, and predict their fish, as CSV"
    parser = add_command(commands, "validate", purpose, run)
    parser.add_argument("folder", metavar="DIR", help="a fit's folder")
    parser.add_argument(
        "--by",
        choices=("year", "cohort", "period", "population"),
        default="year",
        help="years (the default) or cohorts in turn, or runs of years; the last two also show "
        "whether two halves agree on warming. Or whole waters",
    )
    parser.add_argument(
        "--folds", type=int, default=2, metavar="N", help="default 2; each takes one fit's time"
    )
    parser.add_argument(
        "--at", type=float, metavar="AGE", help="to compare warming at; default: half the oldest"
    )


def run(arguments: argparse.Namespace) -> int:
    fit = bj.load(arguments.folder)
    table = fit.validate(arguments.by, folds=arguments.folds, at=arguments.at)
    show_table(table)
    sample = "waters'" if arguments.by == "population" else "occasion"
    for check, rows in table.set_index("statistic").groupby("check", sort=False):
        if "observed" in rows.index:  # One water's mean, which the table shows.
            continue
        unit = fit.model.length_unit
        tell(
            _agreement(rows["fit"])
            if check == "warming"
            else _accuracy(str(check), rows, unit, sample)
        )
    return 0


def _accuracy(check: str, rows: "pd.DataFrame", unit: str, sample: str) -> str:
    own, curve = rows["fit"], rows["seasonal_curve"].dropna()
    beside = f" (a seasonal curve: {curve['rmse']:.3g})" if len(curve) else ""
    means = ""
    if own["occasions"]:
        means = f", and {own['occasion_coverage']:.0%} of {own['occasions']:.0f} {sample} means"
    return (
        f"Left-out {check} are predicted with a root-mean-square error of {own['rmse']:.3g} {unit}"
        f"{beside}. The 90% intervals hold {own['coverage']:.0%} of the fish{means}."
    )


def _agreement(found: "pd.Series") -> str:
    verdict = (
        "agree" if abs(found["z"]) <= DISAGREE else "DISAGREE, so the intervals are too narrow"
    )
    return (
        f"2 °C of warming changes length at age {found['age']:g} by {found['fold_1']:+.1f}% "
        f"(sd {found['fold_1_sd']:.1f}) in one half and {found['fold_2']:+.1f}% "
        f"(sd {found['fold_2_sd']:.1f}) in the other. They {verdict} (z = {found['z']:.1f})."
    )
