"""Reads fish that were weighed, or measured, twice."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bioenergetics_jax.data.fish import fields
from bioenergetics_jax.data.loggers import COLDEST, WARMEST
from bioenergetics_jax.data.measurements import declare_kinds
from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.tables import roles
from bioenergetics_jax.tables.cells import listed, quoted
from bioenergetics_jax.tables.columns import check_rows
from bioenergetics_jax.tables.dates import date_role, read_dates
from bioenergetics_jax.tables.headers import LOOSE, fit_of, header_unit
from bioenergetics_jax.tables.kinds import KINDS
from bioenergetics_jax.tables.limits import MAX_LENGTH
from bioenergetics_jax.tables.numbers import check_unit_options, optional, read_numbers, required
from bioenergetics_jax.tables.reading_options import Options
from bioenergetics_jax.tables.sources import Source, open_table
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.years import DAYS_PER_YEAR, calendar_date

MOST_ROWS = 200_000
MOST_FISH_DAYS = 100_000_000
LEAST_WEIGHT_KEPT = 0.4  # Starving fish die before they are down to this share.
_FASTEST_GROWTH = 0.3  # Of the cube root of grams, a day: thrice a farmed fish's in warm water.
_DENSITY_RANGE = (1e-7, 5e-4)  # g/mm³ of length: below an eel's, and a ball of water's.


def read_weighings(
    source: Source,
    options: Options,
    length_weight: Sequence[float] | None,
    with_temperature: bool,
    long: bool = False,
) -> tuple[pd.DataFrame, Table]:
    """The usable rows, and the table with its account of the others.

    The columns are weight1 and weight2 (g), start (a date, or NaT), days, and, if
    `with_temperature`, temperature (°C). `length_weight` is (a, b) in g = a mm^b.
    """
    relation = None if length_weight is None else checked_length_weight(length_weight)
    table = open_table(source, "weights", options)
    if len(table.cells) > MOST_ROWS:
        raise table.error(f"it has over {MOST_ROWS:,} rows. Split it into several files.")
    if long or _is_long(table):
        _in_pairs(table)
    roles.check_named_columns([table])
    _assign_roles(table, with_temperature, relation is not None)

    weight1, weight2 = _read_weights(table, relation)
    time1, time2, dt = fields.read_liberty(table)
    start = pd.Series(calendar_date(time1).astype("M8[s]"), time1.index)
    days = (dt * DAYS_PER_YEAR).round(6)
    if "dt" not in table.roles:  # Years differ in length, so dates are counted in days.
        days = (calendar_date(time2).astype("M8[s]") - start) / pd.Timedelta(days=1)
    table.drop(days <= 0, "no time passed between the two measurements")
    reason = f"it lost over {1 - LEAST_WEIGHT_KEPT:.0%} of its weight, more than starvation allows"
    table.drop(weight2 < LEAST_WEIGHT_KEPT * weight1, reason)
    leap = np.cbrt(weight2) - np.cbrt(weight1) > _FASTEST_GROWTH * days.clip(lower=1)
    table.flag(leap, "it grew faster than fish do: check the weights, the dates and their units")

    rows = pd.DataFrame({"weight1": weight1, "weight2": weight2, "start": start, "days": days})
    if with_temperature:
        rows["temperature"] = _read_temperature(table)
    check_unit_options([table])
    rows = table.kept(rows)
    if rows["days"].sum() > MOST_FISH_DAYS:
        raise table.error(
            f"its fish were at liberty for over {MOST_FISH_DAYS:,} days in all. Check the unit "
            "of time (--dt-unit), or split the file."
        )
    return rows, table


def _is_long(table: Table) -> bool:
    found = {r for r in ("id", "date", "weight2", "length2") for h in table.cells if fit_of(h, r)}
    return found == {"id", "date"} and not {"weight2", "length2"} & table.options.columns.keys()


def _in_pairs(table: Table) -> None:
    """Each weighing after a fish's first becomes a row, with the one before it."""
    declare_kinds()
    paired = {role for role in KINDS["weight_tags"].roles if role[-1] in "12"}
    each = replace(table, kind="weight_tags", roles={}, declined={"dt", *paired})
    if not any(fit_of(h, "weight") for h in table.cells) and "weight" not in table.options.columns:
        each.kind = "captures"
    roles.assign_roles(each)
    for role in ("id", "length"):
        each.claim(role, [h for h in each.free_headers() if fit_of(h, role) > LOOSE])
    if "id" not in each.roles:
        raise table.error("found no column for the id. Name it with --column id=HEADER.")
    (dates,) = read_dates(each, "")
    check_rows(each, dates.values.isna(), date_role(each), "which is not a date")
    sizes = {role: h for role, h in each.roles.items() if role in ("weight", "length")}
    ids, order = fields.read_ids(each), dates.values.sort_values(kind="stable").index
    later = table.cells[list(sizes.values())].assign(date=calendar_date(dates.values).astype(str))
    earlier = later.loc[order].groupby(ids[order].where(ids != "")).shift().reindex(later.index)
    pairs = {"id": ids} | {f"date{n}": half["date"] for n, half in ((1, earlier), (2, later))}
    for role, header in sizes.items():
        unit = header_unit(f"{header} {table.unit_row.get(header, '')}", role)
        pairs |= {
            f"{role}{n}" + f" ({unit})" * bool(unit): half[header]
            for n, half in ((1, earlier), (2, later))
        }
    pairs |= {h: table.cells[h] for h in each.free_headers() if fit_of(h, "temperature")}
    table.cells = pd.DataFrame(pairs, dtype=object)[earlier["date"].notna()]
    table.options = replace(table.options, columns={}, date_order=None)
    if table.cells.empty:
        raise table.error("no fish was weighed twice. Name the tag with --column id=HEADER.")


def _assign_roles(table: Table, with_temperature: bool, with_relation: bool) -> None:
    unused = [] if with_relation else ["length1", "length2"]
    if not with_temperature:
        unused.append("temperature")
        if found := [header for header in table.cells if fit_of(header, "temperature")]:
            table.warn(f"--temperature is used, and not the column {quoted(found[0])}.")
    columns = dict.fromkeys(unused, "") | dict(table.options.columns)
    table.options, said = replace(table.options, columns=columns), len(table.warnings)
    roles.assign_roles(table)
    del table.warnings[said:]  # About ages, which a budget has no use for.

    has = table.roles.keys()
    if not ({"weight1", "weight2"} <= has or (with_relation and {"length1", "length2"} <= has)):
        absent = "weight1" if "weight1" not in has else "weight2"
        raise table.error(
            f"found no column for {absent} among {listed(table.cells)}. Name it with --column "
            f"{absent}=HEADER, or give length1 and length2 with --length-weight A,B."
        )
    if with_temperature and "temperature" not in has:
        raise table.error(
            "metabolism depends on temperature, and none was given. Add a `temperature` column, "
            "or use --temperature with a file or a number."
        )


def checked_length_weight(given: Sequence[float]) -> tuple[float, float]:
    try:
        a, b = map(float, given)
    except (TypeError, ValueError):
        a = b = np.nan
    if not (0 < a < np.inf and 2 <= b <= 4):
        raise InputError(
            "--length-weight takes A,B in grams = A × mm^B, with B from 2 to 4, as in 1e-5,3."
        )
    if not _DENSITY_RANGE[0] <= a * 200 ** (b - 3) <= _DENSITY_RANGE[1]:
        raise InputError(
            f"With --length-weight {a:g},{b:g}, a fish of 200 mm weighs {a * 200**b:,.3g} g. The "
            f"relation must be in grams and mm; if this one is for cm, A is {a / 10**b:.4g}."
        )
    return a, b


def _read_weights(table: Table, relation: tuple[float, float] | None) -> list[pd.Series]:
    weights = [fields.read_weight(table, role) for role in ("weight1", "weight2")]
    if relation is not None:
        # Both ends from lengths, or the fish's departure from the relation would count as growth.
        weighed = weights[0].notna() & weights[1].notna()
        for end, role in enumerate(("length1", "length2")):
            length = optional(table, role, read_numbers(table, role))
            length = length.where((length > 0) & (length <= MAX_LENGTH))
            weights[end] = weights[end].where(weighed, relation[0] * length ** relation[1])
        if table.unit_sources.get(role) == "default" and length[~weighed].dropna().median() < 40:
            table.warn("the lengths were read as mm, and are small. For cm, use --length-unit cm.")
    for end, weight in enumerate(weights, 1):
        lacking = f"weight{end}" if relation is None else f"pair of weights, and no length{end},"
        table.drop(weight.isna(), f"no {lacking} that is a positive number")
    return weights


def _read_temperature(table: Table) -> pd.Series:
    celsius = required(table, "temperature", read_numbers(table, "temperature"))
    hint = " (for °F, use --temperature-unit F)" * (table.units["temperature"] == "C")
    reason = f"the temperature is above {WARMEST:g} °C, the lethal limit of any fish{hint}"
    table.drop(celsius > WARMEST, reason)
    table.drop(celsius < COLDEST, f"the temperature is below {COLDEST:g} °C, where water freezes")
    if hint and table.unit_sources["temperature"] == "default" and celsius.median() > 38:
        table.drop(celsius.notna(), f"most temperatures are lethal as °C{hint}")
    return celsius
