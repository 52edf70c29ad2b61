"""Columns of a respirometry file that change what its rates mean, and programs' own layouts."""

from functools import partial

import pandas as pd

from bioenergetics_jax.tables.cells import by_value, folded, quoted
from bioenergetics_jax.tables.headers import words
from bioenergetics_jax.tables.numbers import read_plain_numbers
from bioenergetics_jax.tables.table import Table

# A fish in a chamber is far nearer to rest than to life in the wild, so routine counts as resting.
AT_REST = {"resting", "rest", "standard", "basal", "routine", "smr", "rmr", "bmr"}
IN_FIELD = {"field", "fmr"}
EXERTED = {
    "max",
    "maximum",
    "maximal",
    "mmr",
    "amr",
    "peak",
    "active",
    "chase",
    "exhaustive",
    "scope",
    "sda",
    "swimming",
}


def recognise(table: Table) -> None:
    named = {header.lower(): header for header in table.cells}
    if {"mr.abs", "mr.mass"} & named.keys():  # FishResp, with its background taken off
        table.claim("rate", [named[name] for name in ("mr.abs", "mr.mass") if name in named])
        per = "/kg/h" if table.roles["rate"].lower() == "mr.mass" else "/h"
        oxygen = table.cells[named["do.unit"]] if "do.unit" in named else "mg O2"
        table.cells = table.cells.assign(**{"rate unit": oxygen + per})
        table.claim("weight", table.headed("mass"))
    elif {"rate.output", "output.unit"} <= named.keys():  # respR, whose masses are in kg
        for role, name in (("rate", "rate.output"), ("temperature", "t"), ("weight", "mass")):
            table.claim(role, [named[name]] if name in named else [])
        table.cells = table.cells.assign(**{"rate unit": table.cells[named["output.unit"]]})
        if table.roles.get("weight") == named.get("mass") and "weight" not in table.options.units:
            table.unit_row[table.roles.get("weight", "")] = "kg"
    table.passed_over |= {
        h for h in table.free_headers() if _says(h, EXERTED) and "o2" in "".join(words(h))
    }


def _says(text: str, states: set[str]) -> bool:
    return not states.isdisjoint(words(text))


def as_uptake(table: Table) -> None:
    """Oxygen that is taken up may be written as a fall in the water's."""
    if (read_plain_numbers(table, table.roles["rate"]).values < 0).mean() > 0.9:
        flipped = by_value(table.text("rate"), lambda c: c[1:] if c[:1] in "-\u2212" else f"-{c}")
        table.cells = table.cells.assign(**{table.roles["rate"]: flipped})
        table.note("The rates are negative, and were read as oxygen taken from the water.")


def in_field(table: Table) -> pd.Series:
    """By row. Those of fish that were neither resting nor free are set aside."""
    everywhere = pd.Series(_says(table.roles["rate"], IN_FIELD), table.cells.index)
    headed = table.headed("state|activity|(?:rate|metabolic)(?:state|type)")
    for header in [*headed, *table.free_headers()]:
        state = by_value(table.cells[header], folded)
        rest, field, exerted = (
            by_value(state, partial(_says, states=s), bool) for s in (AT_REST, IN_FIELD, EXERTED)
        )
        if exerted.any() or ((rest | field).any() and header in headed):
            table.drop(
                exerted | ~(rest | field | (state == "")), "its state is neither resting nor field"
            )
            return field
    if headed:
        table.warn(f"{quoted(headed[0])} is not used, as it says neither resting nor field.")
    return everywhere


def keep_still_fish(table: Table) -> None:
    for header in table.headed("(swim(ming)?|water|flow)?(speed|velocity).*|u(bl|cm|m)s1?"):
        speed = read_plain_numbers(table, header).values
        if (speed > 0).all():
            raise table.error(
                f"these fish were swimming at the speeds under {quoted(header)}, and rates must be "
                "of resting fish. Extrapolate each fish's rate to a speed of 0, and give those."
            )
        table.drop(speed > 0, f"it was swimming, by {quoted(header)}")


def fish_in_chamber(table: Table) -> tuple[pd.Series, bool]:
    """How many fish each row's rate is of, and whether its weight is their total."""
    for header in table.headed(
        "n|(n|no|num|number)(of)?(fish|ind|individuals)(per.*|in.*)?|(fish)?count|groupsize|fishper.*"
    ):
        number, said = (
            read_plain_numbers(table, header).values.fillna(1),
            set(words(table.roles["weight"])),
        )
        if (number == 1).all():
            continue
        if header.lower() in ("n", "count") or not said & {
            "mean",
            "avg",
            "average",
            "individual",
            "total",
            "biomass",
        }:
            table.warn(
                f"{quoted(header)} may count fish, but each row is taken as one fish's. For whole "
                "chambers, head it 'n_fish', and the weight 'mean weight' or 'total weight'."
            )
            break
        table.note(f"Each rate is that of as many fish as {quoted(header)} says.")
        return number.clip(lower=1), bool(said & {"total", "biomass"})
    return table.blank().fillna(1), False
