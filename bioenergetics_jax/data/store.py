"""Keeps `Data` in a fit's folder.

The format is one JSON object, in which a table is an object of equally long lists and a missing
number is null. JSON returns every float and every tag exactly, which a CSV that is safe to open
in a spreadsheet cannot.
"""

import json
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.data.covariates import Covariates
from bioenergetics_jax.data.records import FISH_COLUMNS, Data, Surroundings
from bioenergetics_jax.data.temperature import SHORT_GAP_DAYS, Temperature, daily_series
from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.tables.account import SET_ASIDE_COLUMNS, FileReport, typed_frame
from bioenergetics_jax.tables.writing import write_table

FORMAT = 1
DATA_FILES = ("data.json", "set_aside.csv")


def save_data(data: Data, folder: str | PathLike[str]) -> None:
    """Write `data.json` for `load_data`, and `set_aside.csv` for people."""
    content = {
        "format": FORMAT,
        "length_unit": data.length_unit,
        "repeat_sd": data.repeat_sd,
        "repeat_pairs": data.repeat_pairs,
        "files": {kind: asdict(report) for kind, report in data.files.items()},
        "warnings": data.warnings,
        "survey_date": data.survey_date,
        "fish": _lists(data.fish),
        "attributes": _lists(data.attributes),
        "set_aside": _lists(data.set_aside),
        "measurements": {kind: _lists(rows) for kind, rows in data.measurements.items()},
        "labels": {
            kind: [list(map(int, text.index)), _lists(text)]
            for kind, text in data.labels.items()
            if text.shape[1]
        },
        **plain_surroundings(data.surroundings),
    }
    if data.populations is not None:
        content["populations"] = [list(data.populations.index), _lists(data.populations)]
    Path(folder).mkdir(parents=True, exist_ok=True)
    text = json.dumps(content, allow_nan=False, separators=(",", ":"))
    Path(folder, "data.json").write_text(text + "\n", encoding="utf-8")
    write_table(data.set_aside, Path(folder, "set_aside.csv"))


def load_data(folder: str | PathLike[str]) -> Data:
    """The data that `save_data` wrote to `folder`."""
    path = Path(folder, "data.json")
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        if content["format"] <= FORMAT:
            return _from_json(content)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Is it a fit's folder?") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Restore it, or fit again.") from None
    raise InputError(f"{path} was written by a newer bioenergetics-jax. Upgrade to read it.")


def plain_surroundings(surroundings: Surroundings) -> dict[str, Any]:
    def series(series: Temperature) -> dict[str, Any]:
        days = series.daily.index.strftime("%Y-%m-%d").tolist()
        plain = {"dated": series.dated, "date": days, "temperature": series.daily.tolist()}
        usual = series.longest_bridged == SHORT_GAP_DAYS
        return plain if usual else plain | {"longest_bridged": series.longest_bridged}

    first, second, table, waters = surroundings
    by_water = {"temperatures": {label: series(own) for label, own in waters.items()}}
    return (by_water if waters else {}) | {
        "temperature": first and series(first),
        "temperature2": second and series(second),
        "covariates": table
        and {"yearly": table.yearly, "time": list(table.values.index), "by": _lists(table.values)},
    }


def _temperature(series: dict[str, Any] | None) -> Temperature | None:
    if not series:
        return None
    days = np.array(series["date"], dtype="M8[D]")
    bridged = series.get("longest_bridged", SHORT_GAP_DAYS)
    return Temperature(daily_series(days, series["temperature"]), series["dated"], bridged)


def _covariates(table: dict[str, Any] | None) -> Covariates | None:
    if not table:
        return None
    return Covariates(pd.DataFrame(table["by"], table["time"], dtype=float), table["yearly"])


def _lists(frame: pd.DataFrame) -> dict[str, list[Any]]:
    return {
        str(name): column.astype(object).where(column.notna(), None).tolist()
        for name, column in frame.items()
    }


def _from_json(content: dict[str, Any]) -> Data:
    fish = typed_frame(content["fish"], FISH_COLUMNS)
    waters = content.get("populations")
    return Data(
        temperatures={
            label: series
            for label, own in content.get("temperatures", {}).items()
            if (series := _temperature(own))
        },
        populations=waters and pd.DataFrame(waters[1], pd.Index(waters[0], object), dtype=float),
        fish=fish,
        attributes=pd.DataFrame(content["attributes"], index=fish.index, dtype=str),
        temperature=_temperature(content["temperature"]),
        temperature2=_temperature(content["temperature2"]),
        covariates=_covariates(content["covariates"]),
        measurements={
            kind: pd.DataFrame(rows, dtype=float).astype({"row": int})
            for kind, rows in content.get("measurements", {}).items()
        },
        length_unit=content["length_unit"],
        repeat_sd=content["repeat_sd"],
        repeat_pairs=content["repeat_pairs"],
        files={
            kind: FileReport(**report | {n: tuple(report.get(n, ())) for n in ("notes", "headers")})
            for kind, report in content["files"].items()
        },
        set_aside=typed_frame(content["set_aside"], SET_ASIDE_COLUMNS),
        warnings=tuple(content["warnings"]),
        survey_date=content.get("survey_date"),
        labels={
            kind: pd.DataFrame(text, rows, dtype=str)
            for kind, (rows, text) in content.get("labels", {}).items()
        },
    )
