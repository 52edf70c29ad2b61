"""The options that name data files and say how to read them, shared by the commands."""

import argparse
from typing import TYPE_CHECKING, Any

from bioenergetics_jax.support.errors import InputError

if TYPE_CHECKING:
    from bioenergetics_jax.data import Data

SURROUNDINGS = {
    "temperature": "water temperature: date, temperature (or a USGS or HOBO export)",
    "temperature2": "the same for a second habitat, which fish move to as they grow",
    "covariates": "date or year, and columns that may drive growth",
}
FILES = {
    "ages": "aged fish: age, length",
    "tags": "recaptures: length1, length2, and date1, date2 or dt",
    "captures": "one row per capture: id, date, length",
    **SURROUNDINGS,
    "populations": "a row for each of many waters, with its covariates",
}
_UNITS = (
    "length_unit",
    "weight_unit",
    "age_unit",
    "dt_unit",
    "temperature_unit",
    "rate_unit",
    "food_unit",
)
_TIME_UNITS = ["years", "quarters", "months", "weeks", "days"]


def all_files() -> dict[str, str]:
    """What each kind of file holds, by its flag."""
    from bioenergetics_jax.data.measurements import MEASUREMENT_FILES

    return FILES | {
        name: file.description.replace("%", "%%") for name, file in MEASUREMENT_FILES.items()
    }


class _Once(argparse.Action):
    """Refuses a second file of one kind, which argparse would let replace the first."""

    def __call__(self, parser: Any, namespace: Any, value: Any, option: Any = None) -> None:
        if getattr(namespace, self.dest) is not None:
            parser.error(f"{option} takes one file; put the rows of both in one table")
        setattr(namespace, self.dest, value)


def add_data_options(parser: argparse.ArgumentParser) -> None:
    files = parser.add_argument_group("data (CSV, TSV or Excel)")
    for kind, holds in all_files().items():
        flags = dict.fromkeys([f"--{kind.replace('_', '-')}", f"--{kind}"])
        files.add_argument(*flags, metavar="FILE", action=_Once, help=holds)
    files.add_argument(
        "--where",
        metavar="HEADER=VALUE",
        action="append",
        help="keep only these rows; repeat it for more values or more headers",
    )
    add = _reading_group(parser).add_argument
    add("--weight-unit", choices=["g", "kg", "mg", "lb", "oz"], help="default: g")
    add("--temperature-unit", choices=["C", "F"], type=str.upper, help="default: C")
    add("--rate-unit", metavar="UNIT", help="of respirometry, as in mg/kg/h")
    add("--food-unit", metavar="UNIT", help="of rations, as in g/day")
    add("--keep-outliers", action="store_true", help="use sizes and ages that look mistyped")
    add("--survey-date", metavar="MM-DD", help="the day of capture of fish that have only a year")


def add_surroundings_options(parser: argparse.ArgumentParser, purpose: str) -> None:
    files = parser.add_argument_group("surroundings", purpose)
    for kind, holds in SURROUNDINGS.items():
        files.add_argument(f"--{kind}", metavar="FILE", action=_Once, help=holds)


def read_surroundings(arguments: argparse.Namespace) -> "Data | None":
    from bioenergetics_jax.data import read

    given = {kind: getattr(arguments, kind) for kind in SURROUNDINGS}
    return read(**given) if any(given.values()) else None


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """The options for `read_releases`."""
    _reading_group(parser)


def _reading_group(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group(
        "reading", "Needed only where a file leaves doubt. Units are for headers that name none."
    )
    add = group.add_argument
    add(
        "--column",
        metavar="ROLE=HEADER",
        action="append",
        help="the column for a role, as in length=FL; repeatable",
    )
    add("--sheet", metavar="NAME", action="append", help="a workbook's sheet, or as in tags=NAME")
    add("--date-order", choices=["dmy", "mdy", "ymd", "ydm"], help="for dates such as 03/04/05")
    add("--decimal", choices=["point", "comma"], help="the decimal mark, for numbers such as 1,234")
    add("--encoding", metavar="NAME", help="a text file's code page, such as cp1251")
    add("--length-unit", choices=["mm", "cm", "in", "m", "ft", "um"], type=str.lower)
    add("--age-unit", choices=_TIME_UNITS, help="default: years")
    add("--dt-unit", choices=_TIME_UNITS, help="of the time at liberty; default: years")
    return group


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Keyword arguments for `read` or `read_releases`."""
    options = {
        name: value
        for name in (*_UNITS, "date_order", "decimal", "encoding")
        if (value := getattr(arguments, name, None)) is not None
    }
    for text in arguments.sheet or ():
        kind, equals, name = text.partition("=")
        sheets = options.get("sheet", {})
        one_file = equals and kind in all_files()
        options["sheet"] = (
            sheets | {kind: name} if one_file else dict.fromkeys(all_files(), text) | sheets
        )
    columns = _pairs(arguments.column, "--column", "ROLE=HEADER, as in length=FL")
    for role, headers in columns.items():
        if len(set(headers)) > 1:
            raise InputError(
                f"--column gives {role} more than one header. If the files differ, name the "
                f"file too, as in --column ages.{role}=HEADER."
            )
    return options | {"columns": {role: headers[0] for role, headers in columns.items()}}


def data_arguments(arguments: argparse.Namespace) -> dict[str, Any]:
    """All of `read`'s."""
    return {
        **{kind: getattr(arguments, kind) for kind in all_files()},
        "where": _pairs(arguments.where, "--where", "HEADER=VALUE, as in sex=F"),
        "keep_outliers": arguments.keep_outliers,
        "survey_date": arguments.survey_date,
        **reading_options(arguments),
    }


def read_data(arguments: argparse.Namespace, population: str | None = None) -> "Data":
    from bioenergetics_jax.data import read  # Here, so that --help need not wait for pandas.

    return read(**data_arguments(arguments), population=population)


def _pairs(texts: list[str] | None, option: str, form: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not (name.strip() and equals):
            raise InputError(f"{option} takes {form}, not {text!r}.")
        pairs.setdefault(name.strip(), []).append(value.strip())
    return pairs
