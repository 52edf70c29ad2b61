"""What reading produces: the checked tables, and an account of each file."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from bioenergetics_jax.data.covariates import Covariates
from bioenergetics_jax.data.temperature import Temperature
from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.tables.account import FileReport, count, name_rows
from bioenergetics_jax.tables.kinds import TEMPERATURE_KINDS
from bioenergetics_jax.tables.years import calendar_date

FISH_COLUMNS: dict[str, type] = {
    "fish": int,
    "id": str,
    "tagged": bool,
    "source": str,
    "row": int,
    "time": float,
    "elapsed": float,
    "length": float,
    "weight": float,
    "age": float,
    "whole_age": bool,
    "cohort": float,
}
_INDENTED = textwrap.TextWrapper(
    100, initial_indent="  ", subsequent_indent="      ", break_on_hyphens=False
)


class Surroundings(NamedTuple):
    """All that growth may depend on, besides a model's parameters."""

    temperature: Temperature | None = None
    temperature2: Temperature | None = None
    covariates: Covariates | None = None
    temperatures: Mapping[str, Temperature] = {}  # Each water's own, if there are many.


@dataclass(frozen=True, eq=False, repr=False)
class Data:
    """A study's checked data, in mm, g, °C and years. Made by `read`.

    Attributes:
        fish: One row per length measurement, sorted by `fish` (a number from 0) and time.
        attributes: The files' other columns as text, on the index of `fish`.
        temperature: Daily water temperature, if any was given.
        length_unit: The unit that the lengths came in.
        repeat_sd: The measuring error in mm, if 20 or more fish were measured twice in a day.
        repeat_pairs: The number of those same-day repeats.
        files: How each file was read, by kind.
        set_aside: Every row that was left out or flagged, with the reason.
        warnings: What `read` warned of.
        temperature2: The temperatures that larger fish move to, if any was given.
        covariates: Other things that change through time, if any were given.
        measurements: The rows of each other kind of observation, by its name.
        survey_date: The MM-DD that was given for fish with only a year, if any.
        labels: For each of `measurements`, the file's columns to group by, indexed by `row`.
        temperatures: Each water's own series, if the file names them. `temperature` is their mean.
        populations: The waters' covariates, with a row for each, if any were given.
        kept_waters: Waters to fit even if they have no fish, as when `validate` leaves those out.
    """

    fish: pd.DataFrame
    attributes: pd.DataFrame
    temperature: Temperature | None
    length_unit: str
    repeat_sd: float | None
    repeat_pairs: int
    files: dict[str, FileReport]
    set_aside: pd.DataFrame
    warnings: tuple[str, ...]
    temperature2: Temperature | None = None
    covariates: Covariates | None = None
    measurements: dict[str, pd.DataFrame] = field(default_factory=dict)
    survey_date: str | None = None
    labels: dict[str, pd.DataFrame] = field(default_factory=dict)
    temperatures: dict[str, Temperature] = field(default_factory=dict)
    populations: pd.DataFrame | None = None
    kept_waters: tuple[str, ...] = ()

    @property
    def surroundings(self) -> Surroundings:
        return Surroundings(self.temperature, self.temperature2, self.covariates, self.temperatures)

    def __repr__(self) -> str:
        parts = [f"{self.fish['fish'].nunique():,} fish", count(len(self.fish), "length")]
        if self.temperature is not None:
            parts.append(f"{count(len(self.temperature.daily), 'day')} of temperature")
        return f"Data({', '.join(parts)})"

    def describe(self) -> str:
        """What the files hold and what is odd in them, as plain text."""
        blocks = ["\n".join(self._describe_file(kind)) for kind in self.files]
        if self.repeat_sd is not None:
            blocks.append(
                f"Measuring error: {self.repeat_sd:.2g} mm, "
                f"from {count(self.repeat_pairs, 'same-day repeat')}."
            )
        return "\n\n".join(blocks)

    def _describe_file(self, kind: str) -> list[str]:
        report = self.files[kind]
        columns = ", ".join(
            f"{role} = {header!r}" + (f" ({report.units[role]})" if role in report.units else "")
            for role, header in report.columns.items()
        )
        lines = [f"Columns: {columns}", self._contents(kind), *report.notes]
        odd = self.set_aside[self.set_aside["kind"] == kind]
        for (action, reason), rows in odd.groupby(["action", "reason"])["row"]:
            lines.append(
                f"{str(action).capitalize()}, {count(len(rows), 'row')}: {reason} "
                f"({name_rows(rows.tolist())})."
            )
        return [
            f"{kind}: {report.name}, {count(report.rows, 'row')} read, {report.used:,} used",
            *map(_INDENTED.fill, lines),
        ]

    def _contents(self, kind: str) -> str:
        if kind in self.measurements:
            rows = self.measurements[kind].drop(columns=["row", "whole_age"], errors="ignore")
            spans = (_span(str(n), v) for n, v in rows.dropna(axis=1, how="all").items())
            return "; ".join(spans) + "."
        if kind == "covariates" and self.covariates:
            return self.covariates.describe()
        if kind == "populations" and self.populations is not None:
            spans = (_span(str(name), values) for name, values in self.populations.items())
            return "; ".join([count(len(self.populations), "water"), *spans]) + "."
        if kind in TEMPERATURE_KINDS:
            daily, dated = getattr(self, kind).daily, getattr(self, kind).dated
            span = f"from {daily.index[0]:%Y-%m-%d} to {daily.index[-1]:%Y-%m-%d}"
            return (
                f"{count(len(daily), 'day')} "
                f"{span if dated else 'of a repeating year'}; daily means "
                f"{daily.min():.1f} to {daily.max():.1f} °C, mean {daily.mean():.1f} °C."
            )
        fish = self.fish[self.fish["source"] == kind]
        captures, length = fish["fish"].value_counts(), fish["length"]
        text = f"{len(captures):,} fish"
        if kind != "ages":
            text += f", {(captures > 1).sum():,} of them recaptured"
        text += (
            f"; lengths {length.min():.5g} to {length.max():.5g} mm, mean {length.mean():.1f} mm"
        )
        for column, label in (("age", "ages"), ("cohort", "cohorts")):
            if fish[column].notna().any():
                text += f"; {label} {fish[column].min():.4g} to {fish[column].max():.4g}"
        if fish["time"].notna().any():
            first, last = calendar_date([fish["time"].min(), fish["time"].max()])
            text += f"; caught {first} to {last}"
        return text + "."


def _span(name: str, values: pd.Series) -> str:
    if name == "date":
        return "dates {} to {}".format(*calendar_date([values.min(), values.max()]))
    return f"{name} {values.min():.5g} to {values.max():.5g}"


def surroundings_of(data: Data | None) -> Surroundings:
    if data is not None and not isinstance(data, Data):
        raise InputError('surroundings must come from read(), as in read(temperature="water.csv").')
    return data.surroundings if data else Surroundings()
