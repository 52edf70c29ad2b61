"""Reads one species from a Fish Bioenergetics 4 parameter table, and checks that it can run."""

import difflib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bioenergetics_jax.tables.account import DROPPED, name_rows
from bioenergetics_jax.tables.cells import folded, listed, quoted
from bioenergetics_jax.tables.numbers import plain_number
from bioenergetics_jax.tables.reading_options import USUAL_OPTIONS, Options
from bioenergetics_jax.tables.roles import assign_roles
from bioenergetics_jax.tables.sources import Source, open_table
from bioenergetics_jax.tables.table import Table

# For each equation, its forms and the columns that each needs.
FORMS = {
    "CEQ": {
        1: "CA CB CQ",
        2: "CA CB CQ CTO CTM",
        3: "CA CB CQ CTO CTM CTL CK1 CK4",
        4: "CA CB CQ CK1 CK4",
    },
    "REQ": {1: "RA RB RQ RTO SDA", 2: "RA RB RQ RTO RTM ACT SDA"},
    "EGEQ": {1: "FA", 2: "FA FB FG", 3: "FA FB FG", 4: "FA FB"},
    "EXEQ": {1: "UA", 2: "UA UB UG", 3: "UA UB UG", 4: "UA UB"},
    "PREDEDEQ": {1: "", 2: "Alpha1 Beta1 Cutoff Alpha2 Beta2", 3: "Alpha1 Beta1"},
}
_SWIMMING = ("RTL", "ACT", "BACT", "RK1", "RK4")  # REQ 1 needs these unless RTO is 0.


@dataclass(frozen=True)
class Physiology:
    """One row of the table, under its own column names."""

    species: str
    forms: Mapping[str, int]  # Such as {"CEQ": 2}.
    values: Mapping[str, Any]  # Only those that the forms use: numbers, or JAX tracers.

    @property
    def has_energy_density(self) -> bool:
        return self.forms["PREDEDEQ"] != 1 or "ED" in self.values

    @property
    def lethal_temperature(self) -> float:
        """°C at which the equation for respiration ends; infinite if it has no end."""
        return self.values.get("RTM", math.inf)

    @property
    def feeding_limit(self) -> float:
        """°C beyond the fitted range of the equation for consumption; infinite if none is given."""
        return self.values.get("CTL", self.values.get("CTM", math.inf))


def read_physiology(source: Source, species: str, options: Options = USUAL_OPTIONS) -> Physiology:
    """The row of `source` named `species`, in any letter case, or the only one that contains it.

    Raises:
        InputError: If there is no such row, or it lacks a number or holds an impossible one.
    """
    options = replace(options, columns={})
    table = open_table(source, "physiology", options)
    assign_roles(table)
    row = _find_row(table, species)
    name = table.text("species")[row]
    cells = {folded(str(header)): cell for header, cell in table.cells.loc[row].items()}

    def number(column: str) -> float:
        # Of these numbers, only energy densities and the cutoff weight reach the thousands.
        large = column in ("ED", "Alpha1", "Alpha2", "Cutoff")
        cell = cells.get(folded(column), "")
        return plain_number(cell, "," if large and table.delimiter != ";" else "")

    def refuse(fault: str) -> Exception:
        return table.error(f"the row for {quoted(name)} cannot be used: {fault}.")

    for reason, rows in table.reasons(DROPPED):
        if row in rows:
            raise refuse(reason)
    forms: dict[str, int] = {}
    values: dict[str, float] = {}
    for equation, needs in FORMS.items():
        if number(equation) not in needs:
            cell = cells.get(folded(equation), "")
            raise refuse(f"{equation} must be 1 to {len(needs)}, and is {quoted(cell or 'blank')}")
        forms[equation] = int(number(equation))
        values |= {column: number(column) for column in needs[forms[equation]].split()}
    if forms["REQ"] == 1:
        values |= {column: number(column) if values["RTO"] else 0.0 for column in _SWIMMING}
        values["RK5"] = 0.0 if math.isnan(number("RK5")) else number("RK5")  # A late addition.
    if forms["PREDEDEQ"] == 1 and not math.isnan(number("ED")):  # Some rows hold a remark.
        values["ED"] = number("ED")
    if lacking := [column for column, value in values.items() if math.isnan(value)]:
        raise refuse(f"its equations need a number under {', '.join(lacking)}")
    if faults := list(_faults(forms, values)):
        raise refuse("; ".join(faults))
    return Physiology(name, forms, values)


def _find_row(table: Table, species: str) -> int:
    def plain(text: str) -> str:
        return " ".join(folded(text).split())

    names, wanted = table.text("species"), plain(species)
    keys = names.map(plain)
    found = names[keys == wanted]
    if len(found) > 1:
        raise table.error(f"{quoted(species)} names {name_rows(list(found.index))}. Rename one.")
    if found.empty:
        found = names[keys.str.contains(wanted, regex=False)]
    if len(found) > 1:
        raise table.error(f"{quoted(species)} could mean {listed(found)}. Give the name in full.")
    if found.empty:
        close = difflib.get_close_matches(wanted[:100], keys[:2000].tolist(), n=3, cutoff=0.5)
        hint = f"The closest are {listed(names[keys.isin(close)])}" if close else ""
        raise table.error(
            f"there is no species {quoted(species)}. {hint or f'It has {listed(names)}'}."
        )
    return int(found.index[0])


def _faults(forms: Mapping[str, int], v: Mapping[str, float]) -> Iterator[str]:
    for column in ("CA", "RA"):
        if v[column] <= 0:
            yield f"{column} must be above 0"
    for column in ("CB", "RB"):
        if not -2 < v[column] < 0.5:
            yield f"{column} is {v[column]:g}, and a rate per gram has an exponent near -0.2"
    for column in ("FA", "UA", "SDA"):
        if not 0 <= v[column] < 1:
            yield f"{column} is {v[column]:g}, and must be a share below 1"
    for column in ("ED", "Alpha1", "Alpha2"):
        if v.get(column, math.inf) < 100:
            yield f"{column} is {v[column]:g}, and must be in J/g, not kJ/g"
    for equation, slope, best, limit in (("CEQ", "CQ", "CTO", "CTM"), ("REQ", "RQ", "RTO", "RTM")):
        if forms[equation] == 1 and v[slope] > 1:  # A rate that trebles with each degree.
            yield f"{slope} is {v[slope]:g}, like a Q10, but {equation} 1 takes a slope per degree"
        if forms[equation] == 2 and not (v[slope] > 1 and v[limit] > v[best]):
            yield f"{equation} 2 needs {slope} above 1, and {limit} above {best}"
    if forms["REQ"] == 2 and v["ACT"] <= 0:
        yield "REQ 2 needs ACT above 0"
    if forms["CEQ"] == 3:
        if not (v["CTO"] > v["CQ"] and v["CTL"] > v["CTM"]):
            yield "CEQ 3 needs CTO above CQ, and CTL above CTM"
        if not (0 < v["CK1"] < 1 and 0 < v["CK4"] < 1):
            yield "CEQ 3 needs CK1 and CK4 between 0 and 1"
