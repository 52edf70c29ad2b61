"""Chooses the column for each role, and the rows that `where` asks for."""

import re
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from bioenergetics_jax.support.errors import InputError, unknown_name
from bioenergetics_jax.tables.account import NOT_SELECTED
from bioenergetics_jax.tables.cells import BLANK, as_text, by_value, folded, listed, quoted
from bioenergetics_jax.tables.date_columns import choose_capture_date
from bioenergetics_jax.tables.headers import (
    LOOSE,
    NO_FIT,
    coordinates,
    fit_of,
    quantity_of,
    same_header,
)
from bioenergetics_jax.tables.kinds import DESIGN_KINDS, FISH_KINDS, KINDS
from bioenergetics_jax.tables.rival_columns import preferred
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.unit_columns import can_have_unit

_DATE_PARTS = ("year", "month", "day")


def find_header(table: Table, name: str) -> str | None:
    """The header that the user means by `name`."""
    headers = list(table.cells.columns)
    close = [header for header in headers if header == name]
    close = close or [header for header in headers if same_header(header, name)]
    # A logger's header can be named without the serial numbers that follow it.
    close = close or [header for header in headers if same_header(header.split("(")[0], name)]
    if len(close) > 1:
        raise table.error(f"{quoted(name)} could mean {listed(close)}. Give the header in full.")
    return close[0] if close else None


def has_needs(headers: Sequence[str], table: Table) -> bool:
    named = table.options.columns_for(table.kind)
    present = {
        role
        for role in KINDS[table.kind].roles
        for header in filter(None, headers)
        if fit_of(header, role) or same_header(header, named.get(role, ""))
    }
    return not _lacking(table.kind, present)


def _lacking(kind: str, present: Container[str]) -> list[str]:
    return [roles[0] for roles in KINDS[kind].needs if not any(role in present for role in roles)]


def has_role(kind: str, role: str) -> bool:
    """Whether --column can give this role in this kind of file."""
    if role.endswith("_unit"):
        return can_have_unit(role := role.removesuffix("_unit")) and has_role(kind, role)
    numbered = re.fullmatch(r"(\D+)[1-9]\d{0,2}", role)
    declared = KINDS[kind]
    return role in declared.roles + declared.extras or bool(
        numbered and numbered[1] in declared.numbered
    )


def check_named_columns(tables: Sequence[Table]) -> None:
    """Every --column has to apply to some file."""
    for key, header in tables[0].options.columns.items():
        kind, _, role = key.rpartition(".")
        if kind and kind not in KINDS:
            raise unknown_name("kind of file", kind, KINDS)
        # `predict` takes a tags file, and the same --column options as `fit`.
        files = [t for t in tables if kind in ("", t.kind) or t.kind == "releases"]
        having = [table for table in files if has_role(table.kind, role)]
        if files and files[0].kind == "releases" and not having and has_role("tags", role):
            continue
        if not files:
            raise InputError(f"--column {key} is for the {kind} file, and none was given.")
        if not having:
            kinds = [KINDS[table.kind] for table in files]
            roles = dict.fromkeys(role for each in kinds for role in each.roles + each.extras)
            raise unknown_name("column role", role, roles)
        if header and not any(find_header(table, header) for table in having):
            raise _no_such_header(header, having)


def _no_such_header(name: str, tables: Sequence[Table]) -> InputError:
    headers = dict.fromkeys(header[:80] for table in tables for header in table.cells.columns)
    files = " or ".join(table.name for table in tables)
    return unknown_name(f"column in {files} named", name, list(headers)[:60])


def assign_roles(table: Table, recognise: Callable[[Table], None] = lambda table: None) -> None:
    """The user's choices come first, then those of `recognise`, and then what the headers say."""
    declined = table.declined
    for role, name in table.options.columns_for(table.kind).items():
        if has_role(table.kind, role) and not name:
            declined.add(role)
        elif has_role(table.kind, role) and (header := find_header(table, name)):
            if header in table.roles.values() and not role.endswith("_unit"):
                raise table.error(f"--column gives {quoted(header)} two roles.")
            table.roles[role] = header
    named = set(table.roles)
    recognise(table)
    _day_headed_date(table)
    table.passed_over |= coordinates(table.cells)
    if table.kind in ("ages", "captures", "weight_ages", "stratified", "frequencies"):
        choose_capture_date(table)

    # Cohorts first, or "year class" and "birth year" might be taken for years.
    for role in sorted(KINDS[table.kind].roles, key=lambda role: role != "cohort"):
        quantity, stage = quantity_of(role), role.removeprefix(quantity_of(role))
        replaced = (quantity in _DATE_PARTS and f"date{stage}" in table.roles) or (
            quantity == "date" and any(part + stage in named for part in _DATE_PARTS)
        )
        if not (role in table.roles or role in declined or replaced):
            _choose(table, role, role)
    if "length1" in KINDS[table.kind].roles:
        _choose_unmarked(table, declined)

    if lacking := _lacking(table.kind, {*table.roles, *declined.intersection(["id"])}):
        raise _missing_column(table, lacking[0])
    usual = {role: table.roles[role] for role in KINDS[table.kind].roles if role in table.roles}
    table.roles = usual | table.roles


def _day_headed_date(table: Table) -> None:
    """Beside a year and a month, a "date" of 1 to 31 is the day."""
    for role in KINDS[table.kind].roles:
        stage = role.removeprefix("date")
        if quantity_of(role) != "date" or not table.is_open(role):
            continue
        year, month, day, date = (
            [h for h in table.free_headers() if fit_of(h, part + stage) > LOOSE]
            for part in (*_DATE_PARTS, "date")
        )
        if year and month and date and not day and table.cells[date[0]].str.len().max() <= 2:
            table.claim("day" + stage, date)


def _choose(table: Table, role: str, like: str) -> None:
    fits = {
        header: fit
        for header in table.free_headers()
        if (fit := fit_of(header, like)) > NO_FIT and header not in table.passed_over
    }
    if len(fits) > 1:  # An empty column is no rival.
        fits = {h: fit for h, fit in fits.items() if (table.cells[h] != "").any()} or fits
    # A second column of the very same name is as good as the first.
    fits = {header: fits.get(header.split(" [column ")[0], fit) for header, fit in fits.items()}
    best = [header for header, fit in fits.items() if fit == max(fits.values())]
    if not best:
        return
    best = preferred(table, role, best, [h for h, fit in fits.items() if fit > LOOSE] or best)
    if role == "date" and fits[best[0]] == LOOSE:
        if any(fit_of(header, "day") for header in table.free_headers()):
            return  # As with year, month, day and time.
        best = [header for header in best if not fit_of(header, "time")] or best
    if any(not table.cells[header].equals(table.cells[best[0]]) for header in best[1:]):
        if quantity_of(role) in (*_DATE_PARTS, "time", "dt") and not _lacking(
            table.kind, table.roles
        ):
            return  # Not needed, so not worth a question.
        raise table.error(
            f"{listed(best)} could each be the {role}. Choose one, as in "
            f"--column {quoted(f'{role}={best[0]}')}."
        )
    table.roles[role] = best[0]
    if others := [header for header, fit in fits.items() if header not in best and fit > LOOSE]:
        table.note(f"Took {quoted(best[0])} as the {role}, and not {listed(others)}.")


def _choose_unmarked(table: Table, declined: set[str]) -> None:
    """Beside "recapture length", a plain "length" is the one at release."""
    unmarked = "length1" not in table.roles
    for role in ("length1", "date1", "weight1", "age1"):
        if role in KINDS[table.kind].roles and role not in {*table.roles, *declined}:
            paired = role.replace("1", "2") in table.roles
            if unmarked or (paired and role != "age1"):
                _choose(table, role, quantity_of(role))
    ages = [header for header in table.free_headers() if fit_of(header, "age")]
    if ages and not {"age1", "age2"}.intersection([*table.roles, *declined]):
        table.warn(
            f"{quoted(ages[0])} is not used, as it could be the age at release or at recapture. "
            f"Say which, with --column {quoted('age1=' + ages[0])} or {quoted('age2=' + ages[0])}."
        )


def _missing_column(table: Table, role: str) -> InputError:
    needs = {"date1": "date1 (or dt, the time at liberty)", "temperature": "water temperature"}
    needs["date2"] = needs["date1"].replace("1", "2")
    hint = ""
    alike = {"releases": "tags", "temperature2": "temperature"}.get(table.kind, table.kind)
    for kind in (*FISH_KINDS, "temperature"):
        if kind != alike:
            found = {
                r for r in KINDS[kind].roles for h in table.cells.columns if fit_of(h, r) > LOOSE
            }
            if not hint and not _lacking(kind, found):
                hint = f" Or is this a file for --{kind}?"
    if role == "rate" and table.passed_over:
        hint = f" It needs resting rates, and {listed(table.passed_over)} is of exerted fish."
    if table.kind in ("ages", "captures") and role in ("age", "id"):
        hint = hint or " Lengths alone, through time, are a file for --frequencies."
    return table.error(
        f"found no column for the {needs.get(role, role)} among {listed(table.cells.columns)}. "
        f"Name it with --column {role}=HEADER.{hint}"
    )


def comparable(text: str) -> str:
    text = folded(text)
    whole, point, decimals = text.partition(".")
    if point and whole.lstrip("-").isdigit() and not decimals.strip("0"):
        return whole  # 2.0 is 2, but tag 007 is not tag 7.
    return "" if text in BLANK else text


def select_rows(tables: Sequence[Table], where: Mapping[str, Any]) -> None:
    """Keep the rows that have one of the values under every header that their file has."""
    for name, values in where.items():
        several = isinstance(values, Iterable) and not isinstance(values, str | bytes)
        wanted = {comparable(text): text for text in map(as_text, values if several else [values])}
        having = [(t, header) for t in tables if (header := find_header(t, str(name).strip()))]
        if not having:
            raise _no_such_header(name, tables)
        for table, header in having:
            column = by_value(table.cells[header], comparable)
            absent = [text for key, text in wanted.items() if not (column == key).any()]
            if len(absent) == len(wanted):
                raise table.error(
                    f"no row is left with {listed(absent)} under {quoted(header)}. "
                    f"Its values are {listed(table.cells[header].unique())}."
                )
            if absent:
                table.warn(f"no row has {listed(absent)} under {quoted(header)}.")
            reason = f"{header} is not {' or '.join(wanted.values()) or 'blank'}"
            table.remove(~column.isin(list(wanted)), reason, NOT_SELECTED)
        for table in tables:
            of_fish = (table.given_as or table.kind) in (*FISH_KINDS, *DESIGN_KINDS)
            if of_fish and all(table is not other for other, _ in having):
                table.warn(f"there is no column {quoted(name)}, so --where keeps all its rows.")


def label_cells(table: Table, name: str | None) -> tuple[pd.Series | None, list[str]]:
    """The text under this header, or several with commas between; and the headers found."""
    names = [] if name is None else [name] if find_header(table, name) else name.split(",")
    headers = [find_header(table, each.strip()) for each in names]
    if not any(headers):
        return None, []
    first, *others = (table.cells[h] if h else pd.Series("", table.cells.index) for h in headers)
    return first.str.cat(others, ",") if others else first, list(filter(None, headers))
