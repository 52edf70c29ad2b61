"""Fish that were weighed and not measured: at known ages, or at release and recapture."""

import pandas as pd

from bioenergetics_jax.data.fish import counts, fields
from bioenergetics_jax.data.fish.capture_dates import read_times
from bioenergetics_jax.data.fish.identity import true_ids
from bioenergetics_jax.data.fish.mixed_samples import check_one_population
from bioenergetics_jax.data.measurements import Reader
from bioenergetics_jax.tables.cells import by_value, is_missing, quoted
from bioenergetics_jax.tables.dates import date_role, date_roles, drop_stray_dates, read_dates
from bioenergetics_jax.tables.headers import LOOSE, coordinates, fit_of, quantity_of, words
from bioenergetics_jax.tables.kinds import WHEN, Kind
from bioenergetics_jax.tables.numbers import read_numbers, required
from bioenergetics_jax.tables.table import Table

_PAIRED = ("weight1", "weight2", *date_roles("1"), *date_roles("2"), "dt")
_SINGLE = ("weight", *WHEN)
_WIDEST_LOSS = 0.5  # of its weight: more than spawning or starvation takes from a fish


def kind_by_weight(table: Table) -> str | None:
    """The kind to read an ages, tags or captures file as, if it has weights and no lengths."""
    kind = {"ages": "weight_ages", "tags": "weight_tags", "captures": "weight_tags"}.get(table.kind)
    if kind is None:
        return None
    named, stages = table.options.columns_for(table.kind), ("", "1", "2")

    def has(quantity: str) -> bool:
        chosen = [header for role, header in named.items() if quantity_of(role) == quantity]
        if chosen:
            return any(chosen)
        fitting = (
            h
            for h in table.cells.columns.difference(list(coordinates(table.cells)))
            if any(fit_of(h, quantity + s) for s in stages)
        )
        return any(not by_value(table.cells[h], is_missing, bool).all() for h in fitting)

    return kind if not has("length") and has("weight") else None


def _weight(table: Table, role: str) -> pd.Series:
    weight = required(table, role, read_numbers(table, role))
    table.drop((weight < 1e-9) | (weight > 1e8), f"{role} is zero or impossible", role)
    return weight


def _check_single_fish(table: Table) -> None:
    """Beside a count, a weight is a mean or a total, and hides how much fish differ."""
    named = (h for role, h in table.roles.items() if quantity_of(role) == "weight")
    signs = [h for h in named if {"mean", "avg", "average"}.intersection(words(h))]
    signs += [h for h in counts.count_headers(table) if not counts.are_single(table.cells[h])]
    if signs:
        table.warn(
            f"{quoted(signs[0])} suggests that a row is several fish, but each is fitted as one. "
            "With mean weights, cv is the variation between rows; totals give wrong growth."
        )


def _read_at_age(table: Table) -> pd.DataFrame:
    weight, (age, whole) = _weight(table, "weight"), fields.read_age(table, "age")
    time = read_times(table)
    rows = table.kept(pd.DataFrame({"age": age, "date": time, "weight": weight}))
    # As for lengths: a slipped decimal point, beside enough fish of the same age.
    peers = rows["weight"].groupby(rows["age"])
    ratio = (rows["weight"] / peers.transform("median")).where(peers.transform("size") >= 8)
    odd = ((ratio > 50) | (ratio < 1 / 50)) & ((rows["age"] >= 1) | (not whole))
    reason = "likely typing error: the weight is far from those of similar fish"
    (table.flag if table.options.keep_outliers else table.drop)(odd, reason, "age", "weight")
    _check_single_fish(table)
    check_one_population(table)
    return table.kept(rows).assign(whole_age=whole)


def _recognise_pairs(table: Table) -> None:
    """A row is a release and its recapture, or else one weighing of a fish with an id."""
    free = table.free_headers()
    paired = "weight2" in table.roles or any(fit_of(header, "weight2") for header in free)
    table.declined |= set(_SINGLE if paired else _PAIRED) - table.roles.keys()
    for quantity in ("weight", "date") if paired else ():
        if not any(fit_of(header, f"{quantity}1") for header in free):
            table.claim(f"{quantity}1", [h for h in free if fit_of(h, quantity) > LOOSE])


def _read_pairs(table: Table) -> pd.DataFrame:
    if "weight2" in table.roles:
        before, after = _weight(table, "weight1"), _weight(table, "weight2")
        time, _, dt = fields.read_liberty(table)
        drop_stray_dates(table, time, *date_roles("1"))
        pairs = pd.DataFrame({"weight1": before, "weight2": after, "date": time, "dt": dt})
    else:
        pairs = _successive(table)
    reason = "far lighter than before: a reused tag or a typing error"
    table.drop(pairs["weight2"] < _WIDEST_LOSS * pairs["weight1"], reason, *_PAIRED, *_SINGLE)
    _check_single_fish(table)
    check_one_population(table)
    if table.kept(pairs).empty:
        table.require_rows()
        raise table.error("no fish was weighed twice. Name the tag with --column id=HEADER.")
    return table.kept(pairs)


def _successive(table: Table) -> pd.DataFrame:
    """Each weighing, beside the same fish's one before."""
    if "weight" not in table.roles or "id" not in table.roles:
        raise table.error("weights need an id and a date, or --column weight2=HEADER.")
    weight, ids = _weight(table, "weight"), fields.read_ids(table)
    (dates,) = read_dates(table, "")
    time = required(table, date_role(table), dates, "a date")
    drop_stray_dates(table, time, *date_roles())
    table.drop(ids == "", "no tag, so no growth")
    rows = table.kept(pd.DataFrame({"id": ids, "time": time, "weight2": weight}))
    sizes = rows.assign(length=rows["weight2"] ** (1 / 3), row=rows.index, elapsed=0.0)
    rows["id"] = true_ids(table, sizes)
    table.drop(rows.duplicated(["id", "time"]), "weighed again on the same day", "id")
    rows = table.kept(rows).sort_values("time", kind="stable")
    table.drop(~rows["id"].duplicated(keep=False), "weighed only once", "id")
    earlier = rows.groupby("id").shift()
    pairs = {"weight1": earlier["weight2"], "weight2": rows["weight2"], "date": earlier["time"]}
    return pd.DataFrame(pairs).assign(dt=rows["time"] - earlier["time"]).dropna().sort_index()


AT_AGE = Reader(Kind(("age", *_SINGLE), (("age",), ("weight",))), _read_at_age)
AT_RECAPTURE = Reader(
    Kind(
        ("id", *_PAIRED, *_SINGLE),
        (
            ("weight1", "weight"),
            ("date1", "year1", "dt", "date", "year"),
            ("date2", "year2", "dt", "date", "year"),
        ),
        extras=("haul",),
    ),
    _read_pairs,
    _recognise_pairs,
)
