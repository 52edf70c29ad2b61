"""`read`: the one way in which a study's data enter the package."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.data import populations as waters
from bioenergetics_jax.data.covariate_tables import read_covariates
from bioenergetics_jax.data.fish.files import read_fish, recognise_fish
from bioenergetics_jax.data.fish.linking import repeat_error
from bioenergetics_jax.data.fish.mixed_samples import check_species
from bioenergetics_jax.data.fish.weights_alone import kind_by_weight
from bioenergetics_jax.data.logger_layouts import recognise_readings
from bioenergetics_jax.data.loggers import LOGGER_EVENT, read_temperature, read_temperatures
from bioenergetics_jax.data.measurements import MEASUREMENT_FILES, declare_kinds, read_measurements
from bioenergetics_jax.data.records import FISH_COLUMNS, Data
from bioenergetics_jax.data.temperature import Temperature
from bioenergetics_jax.support.errors import InputError, unknown_name, warn
from bioenergetics_jax.tables import roles
from bioenergetics_jax.tables.account import (
    DROPPED,
    FLAGGED,
    NOT_DATA,
    FileReport,
    count,
    name_rows,
    typed_frame,
)
from bioenergetics_jax.tables.cells import BLANK, by_value, folded, one_spelling, quoted
from bioenergetics_jax.tables.kinds import FISH_KINDS, TEMPERATURE_KINDS
from bioenergetics_jax.tables.limits import MAX_GROUPS
from bioenergetics_jax.tables.numbers import check_unit_options, length_unit_of
from bioenergetics_jax.tables.reading_options import checked_options
from bioenergetics_jax.tables.sources import Source, open_table
from bioenergetics_jax.tables.survey_dates import AS_GIVEN, checked_day_of_year
from bioenergetics_jax.tables.table import Table


def read(
    *,
    ages: Source | None = None,
    tags: Source | None = None,
    captures: Source | None = None,
    temperature: Source | None = None,
    temperature2: Source | None = None,
    covariates: Source | None = None,
    populations: Source | None = None,
    population: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    where: Mapping[str, Any] | None = None,
    length_unit: str | None = None,
    weight_unit: str | None = None,
    age_unit: str | None = None,
    dt_unit: str | None = None,
    temperature_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | Mapping[str, str] | None = None,
    keep_outliers: bool = False,
    survey_date: str | None = None,
    rate_unit: str | None = None,
    food_unit: str | None = None,
    **measurements: Source | None,
) -> Data:
    """Read and check a study's data, from CSV, TSV or Excel files or from DataFrames.

    Rows that cannot be used are listed in `Data.set_aside`, and warned of. Where a file can be
    read in two ways, an `InputError` names the option that decides it.

    Args:
        ages: One aged fish a row: age, length, and perhaps date and weight.
        tags: One recapture a row: length1, length2, and date1, date2 or dt.
        captures: One capture a row: id, date, length, and perhaps age, cohort and weight.
        temperature: One reading a row: date (or day of the year) and temperature.
        temperature2: The same for a second habitat, which fish move to as they grow.
        covariates: A date or a year a row, and columns of numbers that may drive growth.
        populations: A row for each of many waters: its name, and columns of numbers.
        population: The header of the column that names the fish's waters. By default it is the
            one whose labels the temperatures and `populations` have too.
        columns: Role to header, as in `{"length": "FL"}`. `"ages.length"` applies to one file,
            and a header of None leaves the role empty.
        where: Header to the value, or values, that a row must have.
        length_unit: "mm", "cm", "in", "m", "ft" or "um". Units are for headers that name none.
        weight_unit: "g", "kg", "mg", "lb" or "oz".
        age_unit: "years", "quarters", "months", "weeks" or "days".
        dt_unit: The same, for time at liberty.
        temperature_unit: "C" or "F".
        date_order: "dmy", "mdy", "ymd" or "ydm".
        decimal: "point" or "comma", for numbers such as 1,234.
        encoding: The code page of text files that are not Unicode, if not cp1252.
        sheet: A workbook's sheet, or kind of file to sheet.
        keep_outliers: Only flag, and still use, a length, weight or age far from all others.
        survey_date: "MM-DD", the day of capture of fish that have only a year, or a cohort and an
            age. By default it comes from the dated fish, or else is 1 July.
        rate_unit: Of respirometry, as in "mg/kg/h".
        food_unit: Of rations, as in "g/day".
        measurements: A file for any other kind of observation, under the kind's name.
    """
    check_keywords(measurements)
    units = {"length": length_unit, "weight": weight_unit, "age": age_unit, "dt": dt_unit}
    units["temperature"] = temperature_unit
    options = checked_options(columns, units, date_order, decimal, encoding, sheet)
    survey_date = checked_day_of_year("--survey-date", survey_date)
    options = replace(options, keep_outliers=keep_outliers, survey_date=survey_date)
    sources = {"ages": ages, "tags": tags, "captures": captures, "temperature": temperature}
    sources |= {"temperature2": temperature2, "covariates": covariates, **measurements}
    sources["populations"] = populations
    tables = [open_table(s, kind, options) for kind, s in sources.items() if s is not None]
    if not tables:
        raise InputError("No data were given. Use --ages, --tags, --captures or --temperature.")
    roles.check_named_columns(tables)
    of_fish: dict[str, set[str]] = {}
    for table in sorted(tables, key=lambda table: table.kind == "temperature"):
        if table.kind == "temperature":  # Last, as it looks for the fish's waters.
            of_fish = waters.label_columns(filter(_has_fish, tables), population)
            waters.stack_waters(table, of_fish)
        if (kind := kind_by_weight(table)) and kind not in (each.kind for each in tables):
            table.read_as(kind)
        roles.assign_roles(table, _recogniser(table.kind))
        for role, unit in (("rate", rate_unit), ("food", food_unit)):
            if unit and role in table.roles:
                table.unit_row[table.roles[role]] = f"({unit})"
    roles.select_rows(tables, where or {})

    fish_tables = [table for table in tables if table.kind in FISH_KINDS]
    for table in filter(_has_fish, tables) if population else ():
        waters.part_tags(table, str(population))
    results = [read_fish(table) for table in fish_tables]
    by_kind = {table.kind: table for table in tables}
    first, of_waters, by_water = None, None, dict[str, Temperature]()
    if given := by_kind.get("temperature"):
        first, by_water = read_temperatures(
            given, waters.water_column(given, given.free_headers(), of_fish)
        )
    if given := by_kind.get("populations"):
        of_waters = waters.read_populations(
            given, waters.label_columns(filter(_has_fish, tables), population)
        )
    second = next((read_temperature(t) for t in tables if t.kind == "temperature2"), None)
    drivers = next((read_covariates(t) for t in tables if t.kind == "covariates"), None)
    measured = {t.kind: read_measurements(t) for t in tables if t.kind in MEASUREMENT_FILES}
    check_unit_options(tables)
    frames = [frame for frame, _ in results]
    labels = {table.kind: _labels(table) for table in fish_tables}
    fish, attributes = _combined(fish_tables, frames, labels)
    differences = np.concatenate([np.zeros(0), *(each for _, each in results)])

    messages = [message for table in tables for message in _warnings(table)]
    messages += _cross_checks(fish_tables, fish)
    if survey_date and not any(AS_GIVEN in note for table in tables for note in table.notes):
        messages.append("--survey-date is not used: no length at capture has only a year.")
    for message in messages:
        warn(message)
    unit = length_unit_of(fish_tables or list(filter(_has_fish, tables)))
    return Data(
        fish=fish,
        attributes=attributes,
        temperature=first,
        temperatures=by_water,
        populations=of_waters,
        temperature2=second,
        covariates=drivers,
        measurements=measured,
        labels={t.kind: _row_labels(t) for t in tables if t.kind in measured},
        length_unit=unit,
        repeat_sd=repeat_error(differences),
        repeat_pairs=len(differences),
        files={table.kind: _report(table, labels.get(table.kind, {})) for table in tables},
        set_aside=pd.concat([table.account() for table in tables], ignore_index=True),
        warnings=tuple(messages),
        survey_date=survey_date,
    )


def check_keywords(names: Iterable[str]) -> None:
    """Each has to be one of `read`'s own, or a kind of observation."""
    declare_kinds()
    known = [*list(inspect.signature(read).parameters)[:-1], *MEASUREMENT_FILES]
    for name in names:
        if name not in known:
            raise unknown_name("argument", name, known)


def _has_fish(table: Table) -> bool:
    """Whether it is of the stock's own fish, as lengths or as a sampling design."""
    design = table.kind in MEASUREMENT_FILES and MEASUREMENT_FILES[table.kind].reader
    return table.kind in FISH_KINDS or bool(design)


def _recogniser(kind: str) -> Callable[[Table], None]:
    if kind in MEASUREMENT_FILES:
        return (MEASUREMENT_FILES[kind].reader or MEASUREMENT_FILES[kind]).recognise
    return recognise_readings if kind in TEMPERATURE_KINDS else recognise_fish


def _labels(table: Table) -> dict[str, pd.Series]:
    """The columns that fish can be grouped by: all but the measurements and their dates."""
    kept = ("cohort", "year", "year1", "haul", "capture_age")
    taken = {h for role, h in table.roles.items() if role not in kept and "_unit" not in role}
    labels = {}
    for header in table.cells.columns.difference(list(taken), sort=False):
        text = by_value(table.cells[header], lambda cell: "" if folded(cell) in BLANK else cell)
        labels[header] = one_spelling(text)
        if not labels[header].equals(text):
            table.note(f"Under {quoted(header)}, upper and lower case were taken as the same.")
    if (species := table.species_header()) in labels:
        check_species(table, labels[species])
    return labels


def _row_labels(table: Table) -> pd.DataFrame:
    headers = [*table.free_headers(), *filter(None, [table.roles.get("haul")])]
    few = [header for header in headers if table.cells[header].nunique() <= MAX_GROUPS]
    return pd.DataFrame(
        {header: one_spelling(table.cells[header]) for header in few}, table.cells.index, dtype=str
    )


def _combined(
    tables: Sequence[Table], frames: Sequence[pd.DataFrame], labels: dict[str, dict[str, pd.Series]]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    parts, others, numbered = [], [], 0
    spelling: dict[str, str] = {}  # "Sex" in one file and "sex" in another are one column.
    for table, frame in zip(tables, frames, strict=True):
        # Fish are numbered in the order in which the file first lists them.
        first_row = frame.groupby("fish")["row"].transform("min")
        frame = frame.assign(first_row=first_row).sort_values(["first_row", "fish", "elapsed"])
        codes = pd.factorize(frame["fish"])[0]
        parts.append(frame.assign(fish=codes + numbered))
        numbered += codes.max() + 1
        columns: dict[str, np.ndarray] = {}
        for header, text in labels[table.kind].items():
            name = spelling.setdefault(folded(header), header)
            columns[header if name in columns else name] = text.loc[frame["row"]].to_numpy()
        others.append(pd.DataFrame(columns, index=frame.index, dtype=object))
    fish = typed_frame(pd.concat(parts) if parts else {}, FISH_COLUMNS)
    joined = pd.concat(others, ignore_index=True) if others else pd.DataFrame()
    attributes = {header: column.fillna("").tolist() for header, column in joined.items()}
    return fish, pd.DataFrame(attributes, index=fish.index, dtype=str)


def _warnings(table: Table) -> list[str]:
    messages = list(table.warnings)
    for action, verb in ((DROPPED, "set aside"), (FLAGGED, "flagged but used")):
        reasons = [(why, rows) for why, rows in table.reasons(action) if why != LOGGER_EVENT]
        if reasons:
            total = len({row for _, rows in reasons for row in rows})
            details = "; ".join(f"{why} ({name_rows(rows, 3)})" for why, rows in reasons)
            messages.append(f"{table.name}: {count(total, 'row')} {verb}: {details}.")
    return messages


def _cross_checks(tables: Sequence[Table], fish: pd.DataFrame) -> list[str]:
    messages = []
    names = {table.kind: table.name for table in tables}
    medians = fish.groupby("source")["length"].median()
    if medians.max() > 5 * medians.min():
        messages.append(
            f"The fish in {names[str(medians.idxmax())]} are typically {medians.max():.0f} mm "
            f"long, and those in {names[str(medians.idxmin())]} {medians.min():.0f} mm. If their "
            "units differ, name each in its header, as in 'length (cm)'."
        )
    if {"tags", "captures"} <= names.keys():
        both = fish[fish["tagged"]].duplicated(["id", "time", "length"]).sum()
        if both:
            messages.append(
                f"{count(both, 'capture')} in {names['tags']} also appear in {names['captures']}, "
                "and count twice. Give each fish in one file only."
            )
    return messages


def _report(table: Table, labels: dict[str, pd.Series]) -> FileReport:
    account, used = table.account(), len(table.kept(table.cells.iloc[:, :0]))
    left_out = int((~account["action"].isin([FLAGGED, NOT_DATA])).sum())
    values = {header: text.unique() for header, text in labels.items()}
    return FileReport(
        name=table.name,
        sha256=table.sha256,
        rows=used + left_out,
        used=used,
        columns=dict(table.roles),
        units=dict(table.units),
        notes=tuple(table.notes),
        groups={header: sorted(v) for header, v in values.items() if len(v) <= MAX_GROUPS},
        headers=tuple(table.cells.columns),
        unit_sources=dict(table.unit_sources),
        given_as=table.given_as,
    )
