"""Numbered columns, in which one row holds a fish's later captures or its earlier lengths."""

import re

import numpy as np
import pandas as pd

from bioenergetics_jax.data.fish.linking import in_order, previous, shrinks
from bioenergetics_jax.tables.cells import by_value, is_missing, listed, quoted
from bioenergetics_jax.tables.dates import read_dates
from bioenergetics_jax.tables.headers import LOOSE, fit_of, quantity_of, words
from bioenergetics_jax.tables.limits import MAX_LENGTH, MAX_SPAN
from bioenergetics_jax.tables.numbers import optional, read_numbers
from bioenergetics_jax.tables.table import Table

_ORDINALS = {
    word: str(n) for n, word in enumerate(("first", "second", "third", "fourth", "fifth"), 1)
}
_PARTS = ("length", "date", "weight")


def split_number(header: str) -> tuple[str, int] | None:
    """ "Length 3 (cm)" gives ("length cm", 3). None unless it holds just one number."""
    parts = [_ORDINALS.get(w, w) for w in words(header) if w not in ("st", "nd", "rd", "th")]
    numbers = [part for part in parts if part.isdecimal()]
    if len(numbers) != 1 or len(numbers[0]) > 3:
        return None
    return " ".join(part for part in parts if part != numbers[0]), int(numbers[0])


def recognise_later_captures(table: Table) -> None:
    """Gives roles such as length3 and date3, also to "Recapture 2 length"."""
    found: dict[str, str] = {}
    recaptures = set()
    for header in table.free_headers():
        if numbered := split_number(header):
            rest, number = numbered
            for part in _PARTS:
                if fit_of(rest, f"{part}2") > LOOSE:
                    found.setdefault(f"{part}{number + 1}", header)
                    recaptures.add(header)
                elif fit_of(rest, part) > LOOSE or (part, rest) == ("date", "t"):
                    found.setdefault(f"{part}{number}", header)
    known = found.keys() | table.roles.keys()
    for role, header in found.items():
        stage = role.removeprefix(quantity_of(role))
        dated = {f"length{stage}", f"date{stage}"} <= known - table.declined
        first_recapture = stage == "2" and header in recaptures
        if (int(stage) > 2 and dated) or first_recapture:
            table.claim(role, [header])
        elif int(stage) > 2 and quantity_of(role) == "length" and table.is_open(role):
            table.warn(
                f"{quoted(header)} is not used, as it has no date. If it is a later capture, "
                f"add --column date{stage}=HEADER."
            )


def later_stages(table: Table) -> list[str]:
    numbers = (re.fullmatch(r"length(\d+)", role) for role in table.roles)
    stages = sorted(int(match[1]) for match in numbers if match and int(match[1]) > 2)
    if undated := [f"date{n}" for n in stages if f"date{n}" not in table.roles]:
        raise table.error(f"a later length needs its date. Name {listed(undated)} with --column.")
    return [str(n) for n in stages]


def close_gaps(table: Table) -> None:
    """Moves each row's captures to the left, where a fish was missed on an early occasion."""
    stages = ["1", "2", *later_stages(table)]
    if len(stages) == 2 or not {"length2", "date1", "date2"} <= table.roles.keys():
        return
    for role in [f"length{stage}" for stage in stages]:
        read_numbers(table, role)
    parts = [part for part in (*_PARTS, "age") if any(part + s in table.roles for s in stages)]
    alike = len({table.units[f"length{stage}"] for stage in stages}) == 1
    if not alike or not all(part + stage in table.roles for part in parts for stage in stages):
        return
    missed = [by_value(table.text(f"length{stage}"), is_missing, bool) for stage in stages]
    order = np.argsort(np.column_stack(missed), axis=1, kind="stable")
    table.cells = table.cells.copy()
    for part in parts:
        headers = [table.roles[part + stage] for stage in stages]
        moved = np.take_along_axis(table.cells[headers].to_numpy(), order, axis=1)
        table.cells[headers] = pd.DataFrame(moved, table.cells.index, headers, dtype=object)


def with_later_captures(table: Table, captures: pd.DataFrame, noise: float) -> pd.DataFrame:
    """`captures` has each row's release and then its recapture, with their `fish`."""
    if not (stages := later_stages(table)):
        return captures
    recaptures = captures.drop_duplicates("row", keep="last").set_index("row", drop=False)
    parts = []
    for stage, dates in zip(stages, read_dates(table, *stages), strict=True):
        time = optional(table, f"date{stage}", dates, "a date")
        length, weight = (
            optional(table, role, read_numbers(table, role))
            for role in (f"length{stage}", f"weight{stage}")
        )
        part = recaptures.rename_axis(None).assign(
            time=time, length=length, weight=weight.where(weight > 0), age=np.nan
        )
        liberty = part["time"] - recaptures["time"].to_numpy()
        sound = part["length"].between(1e-3, MAX_LENGTH) & liberty.between(0, MAX_SPAN)
        reason = f"length{stage} is impossible or has no later date, and is ignored"
        table.flag(part["length"].notna() & ~sound, reason, f"length{stage}", f"date{stage}")
        parts.append(part[sound].assign(later=True))
    joined = in_order(pd.concat([captures.assign(later=False), *parts]))
    before, length = previous(joined, "length"), joined["length"]
    odd = joined["later"] & (shrinks(before, length, noise) | (length > 7 * before))
    # After a length that is far too long, the next one only seems to shrink.
    odd &= ~odd.shift(fill_value=False) | shrinks(previous(joined, "length", 2), length, noise)
    table.flag(joined.loc[odd, "row"], "a later length does not fit the others, and is ignored")
    return joined[~odd].drop(columns="later").reset_index(drop=True)
