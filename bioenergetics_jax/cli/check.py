"""`bioenergetics check`: what the files contain and what is odd, without fitting."""

import argparse
import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from bioenergetics_jax.cli.arguments import show_table
from bioenergetics_jax.cli.data_options import add_data_options, read_data

if TYPE_CHECKING:
    from bioenergetics_jax.data import Data


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "check",
        help="say what the files contain and what is odd, without fitting",
        description="Read the files as `fit` would, and say what they contain and what is odd.",
    )
    add_data_options(parser)
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print one JSON object, a key per file")
    output.add_argument(
        "--rows", action="store_true", help="print every row set aside or flagged, as CSV"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    data = read_data(arguments)
    if arguments.json:
        files = {file.given_as or kind: _summary(data, kind) for kind, file in data.files.items()}
        print(json.dumps(files, indent=2))
    elif arguments.rows:
        show_table(data.set_aside)
    else:
        from bioenergetics_jax.data.column_guide import column_guide

        print(data.describe(), column_guide(data.files), sep="\n\n")
    return 0


def _summary(data: "Data", kind: str) -> dict[str, Any]:
    from bioenergetics_jax.data import calendar_date

    summary = asdict(data.files[kind])
    del summary["groups"]
    if kind == "covariates" and data.covariates:
        summary |= {"yearly": data.covariates.yearly, "means": dict(data.covariates.values.mean())}
    elif kind == "populations" and data.populations is not None:
        summary |= {"waters": len(data.populations), "means": dict(data.populations.mean())}
    elif kind in data.measurements:
        summary["means"] = dict(data.measurements[kind].drop(columns="row").mean().dropna())
    elif kind.startswith("temperature"):
        daily, dated = getattr(data, kind).daily, getattr(data, kind).dated
        summary |= {
            "days": len(daily),
            "first": f"{daily.index[0]:%Y-%m-%d}" if dated else None,
            "last": f"{daily.index[-1]:%Y-%m-%d}" if dated else None,
            "mean": float(daily.mean()),
        }
    else:
        fish = data.fish[data.fish["source"] == kind]
        days = calendar_date(fish["time"].dropna())
        summary |= {
            "fish": fish["fish"].nunique(),
            "first": str(days.min()) if len(days) else None,
            "last": str(days.max()) if len(days) else None,
            "mean_length": float(fish["length"].mean()),
        }
    odd = data.set_aside[data.set_aside["kind"] == kind]
    for action in ("set aside", "not selected", "flagged", "not data"):
        reasons = odd.loc[odd["action"] == action, "reason"]
        summary[action.replace(" ", "_")] = reasons.value_counts().to_dict()
    return summary
