"""The options that name data files and say how to read them, shared by the commands."""

import argparse
from typing import TYPE_CHECKING, Any

from bioenergetics_jax.errors import InputError

if TYPE_CHECKING:
    from bioenergetics_jax.data import Data

FILES = {
    "ages": "aged fish: age, length",
    "tags": "recaptures: length1, length2, and date1, date2 or dt",
    "captures": "one row per capture: id, date, length",
    "temperature": "water temperature: date, temperature (or a USGS or HOBO export)",
}
_SETTINGS = ("length_unit", "weight_unit", "age_unit", "date_order", "decimal", "encoding", "sheet")


class _Once(argparse.Action):
    """Refuses a second file of one kind, which argparse would let replace the first."""

    def __call__(self, parser: Any, namespace: Any, value: Any, option: Any = None) -> None:
        if getattr(namespace, self.dest) is not None:
            parser.error(f"{option} takes one file; put the rows of both in one table")
        setattr(namespace, self.dest, value)


def add_data_options(parser: argparse.ArgumentParser) -> None:
    files = parser.add_argument_group("data (CSV, TSV or Excel)")
    for kind, holds in FILES.items():
        files.add_argument(f"--{kind}", metavar="FILE", action=_Once, help=holds)
    files.add_argument(
        "--where",
        metavar="HEADER=VALUE",
        action="append",
        help="keep only these rows; repeat it for more values or more headers",
    )
    add_reading_options(parser, temperature=True)


def add_reading_options(parser: argparse.ArgumentParser, *, temperature: bool = False) -> None:
    add = parser.add_argument_group("reading (only where a file leaves doubt)").add_argument
    add(
        "--column",
        metavar="ROLE=HEADER",
        action="append",
        help="the column for a role, as in length=FL; repeatable",
    )
    add("--length-unit", choices=["mm", "cm", "in"], help="if no header says (default: mm)")
    add("--weight-unit", choices=["g", "kg", "mg", "lb", "oz"], help="likewise (default: g)")
    add("--age-unit", choices=["years", "months", "days"], help="likewise (default: years)")
    if temperature:
        add("--temperature-unit", choices=["C", "F"], type=str.upper, help="likewise (default: C)")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="for dates such as 03/04/05")
    add("--decimal", choices=["point", "comma"], help="the decimal mark, for numbers such as 1,234")
    add("--encoding", metavar="NAME", help="a text file's code page, such as cp1251")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Keyword arguments for `read` or `read_releases`."""
    options = {
        name: value
        for name in (*_SETTINGS, "temperature_unit")
        if (value := getattr(arguments, name, None)) is not None
    }
    columns = _pairs(arguments.column, "--column", "ROLE=HEADER, as in length=FL")
    for role, headers in columns.items():
        if len(set(headers)) > 1:
            raise InputError(
                f"--column gives {role} more than one header. If the files differ, name the "
                f"file too, as in --column ages.{role}=HEADER."
            )
    return options | {"columns": {role: headers[0] for role, headers in columns.items()}}


def read_data(arguments: argparse.Namespace) -> "Data":
    from bioenergetics_jax.data import read  # Here, so that --help need not wait for pandas.

    return read(
        **{kind: getattr(arguments, kind) for kind in FILES},
        where=_pairs(arguments.where, "--where", "HEADER=VALUE, as in sex=F"),
        **reading_options(arguments),
    )


def _pairs(texts: list[str] | None, option: str, form: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not (name.strip() and equals):
            raise InputError(f"{option} takes {form}, not {text!r}.")
        pairs.setdefault(name.strip(), []).append(value.strip())
    return pairs
