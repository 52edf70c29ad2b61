"""The three kinds of fish file, each to one row per length."""

import numpy as np
import pandas as pd

from bioenergetics_jax.data.fish import fields, linking, screening
from bioenergetics_jax.data.fish.linking import EVIDENCE, in_order, previous, shrinks
from bioenergetics_jax.tables.cells import by_value, folded, is_missing
from bioenergetics_jax.tables.dates import date_role, date_roles, drop_stray_dates, read_dates
from bioenergetics_jax.tables.numbers import optional, required
from bioenergetics_jax.tables.table import Table

_SAME_DAY = "measured again on the same day; the first length is used"
_SHARED_TAG = "the tag is on several fish on one day, so it links no captures"
_COPY = "a copy of an earlier row"


def read_fish(table: Table) -> tuple[pd.DataFrame, np.ndarray]:
    """The captures, and the differences in mm between lengths of one fish on one day."""
    reader = {"ages": _read_ages, "tags": _read_tags, "captures": _read_captures}[table.kind]
    captures, differences = reader(table)
    table.require_rows()
    linking.flag_leaps(table, captures)
    captures = linking.blank_contradictions(table, captures)
    screening.check_length_unit(table, captures)
    return captures.assign(source=table.kind), differences


def _measurements(table: Table, stage: str = "") -> pd.DataFrame:
    length = fields.read_length(table, "length" + stage)
    age, whole = fields.read_age(table, "age" + stage)
    weight = fields.read_weight(table, "weight" + stage)
    frame = pd.DataFrame({"length": length, "weight": weight, "age": age, "whole_age": whole})
    return frame.assign(row=frame.index.to_numpy(), elapsed=0.0)


def _screened(table: Table, captures: pd.DataFrame) -> pd.DataFrame:
    drop_stray_dates(table, captures["time"], *EVIDENCE)
    table.require_rows()
    return screening.screen_sizes(table, table.kept(captures))


def _numbered(captures: pd.DataFrame, linked: pd.Series) -> np.ndarray:
    """A number for each fish: one for each tag where `linked`, and otherwise one for each row."""
    tags = pd.factorize(captures["id"].to_numpy())[0]
    return np.where(linked, tags, len(captures) + captures["row"])


def _read_ages(table: Table) -> tuple[pd.DataFrame, np.ndarray]:
    captures = _measurements(table)
    (dates,) = read_dates(table, "")
    time = optional(table, date_role(table), dates, "a date")
    if time.notna().any():
        reason = "no date, so the age is taken as the time since hatching"
        table.flag(time.isna() & ~dates.unreadable & captures["whole_age"], reason)
    elif not dates.unreadable.any():
        table.roles = {role: h for role, h in table.roles.items() if role not in date_roles()}
    captures = captures.assign(time=time, cohort=fields.read_cohort(table, time), id="")
    captures = _screened(table, captures.assign(fish=captures["row"], tagged=False))
    return captures.reset_index(drop=True), np.zeros(0)


def _read_captures(table: Table) -> tuple[pd.DataFrame, np.ndarray]:
    captures = _measurements(table)
    (dates,) = read_dates(table, "")
    time = required(table, date_role(table), dates, "a date")
    captures = captures.assign(
        time=time, cohort=fields.read_cohort(table, time), id=fields.read_ids(table)
    )
    captures = _screened(table, captures.assign(fish=_numbered(captures, captures["id"] != "")))
    shared = linking.shared_tags(captures)
    table.flag(shared, _SHARED_TAG, "id")
    captures["id"] = captures["id"].mask(shared, "")
    captures["tagged"] = captures["id"] != ""
    captures["fish"] = _numbered(captures, captures["tagged"])
    captures = _part_species(table, captures)

    captures, repeats = linking.merge_same_day(in_order(captures))
    # A few identical rows are honest ties. If most repeats are, rows were pasted in twice.
    copies = _copies(table, repeats["row"]).to_numpy()
    copies = copies & (copies.mean() > 0.6 if len(copies) else False)
    table.drop(repeats.loc[copies, "row"], _COPY, *EVIDENCE)
    table.drop(repeats["row"], _SAME_DAY, *EVIDENCE)

    noise = linking.measuring_noise(captures["length"] - previous(captures, "length"))
    captures = linking.drop_misfits(table, captures, noise)
    reused = shrinks(previous(captures, "length"), captures["length"], noise)
    reason = "far shorter than before (a reused tag or a typing error), so taken as another fish"
    table.flag(captures.loc[reused, "row"], reason, *EVIDENCE)
    captures["fish"] = (reused | (captures["fish"] != captures["fish"].shift())).cumsum()
    if captures["tagged"].any() and not captures["fish"].duplicated().any():
        table.warn(
            f"no fish was caught twice. If {table.roles['id']!r} is not the tag, "
            "use --column id=HEADER."
        )
    return in_order(captures), repeats.loc[~copies, "difference"].to_numpy()


def _copies(table: Table, rows: pd.Series) -> pd.Series:
    """Whether each of these rows repeats an earlier one in every cell."""
    tags = table.text("id") if len(rows) else pd.Series(index=table.cells.index, dtype=object)
    return table.cells[tags.isin(tags.loc[rows])].duplicated().loc[rows]


def _part_species(table: Table, captures: pd.DataFrame) -> pd.DataFrame:
    """A tag that turns up on another species was reused."""
    if (header := table.species_header()) is None:
        return captures
    names = by_value(table.cells[header].loc[captures.index], lambda name: folded(name).strip("."))
    species = pd.Series(pd.factorize(names.to_numpy())[0], captures.index)
    species = species.where(~by_value(names, is_missing, bool))
    other = species.notna() & (species != species.groupby(captures["fish"]).transform("first"))
    table.flag(other, "the tag was on another species before, so taken as another fish", "id")
    pairs = pd.DataFrame({"fish": captures["fish"], "species": species.where(other, -1)})
    return captures.assign(fish=pairs.groupby(["fish", "species"]).ngroup())


def _read_tags(table: Table) -> tuple[pd.DataFrame, np.ndarray]:
    first, second = _measurements(table, "1"), _measurements(table, "2")
    time1, time2, dt = fields.read_liberty(table)
    ids, cohort = fields.read_ids(table), fields.read_cohort(table, time1)
    if (ids != "").any():
        table.drop(_copies(table, first["row"][ids != ""]), _COPY, *EVIDENCE)
    noise = linking.measuring_noise(table.kept(second["length"] - first["length"]))
    reason = "far shorter at recapture: a reused tag or a typing error"
    table.drop(shrinks(first["length"], second["length"], noise), reason, *EVIDENCE)

    pair = [first.assign(time=time1), second.assign(time=time2, elapsed=dt)]
    captures = pd.concat([half.assign(id=ids, cohort=cohort, tagged=True) for half in pair])
    captures = _screened(table, captures.assign(fish=captures["row"])).reset_index(drop=True)
    table.require_rows()
    captures["fish"] = _chained(table, captures, noise)
    label = "row " + captures["row"].astype(str)
    captures["id"] = captures["id"].where(captures["id"] != "", label.astype(object))

    captures, repeats = linking.merge_same_day(in_order(captures))
    # The capture that ends one row and starts the next is one measurement, not a repeat.
    repeats = repeats[(repeats["difference"] != 0) | (dt.loc[repeats["row"]] == 0).to_numpy()]
    repeats = repeats.drop_duplicates(["fish", "elapsed", "length"])
    table.flag(repeats["row"], _SAME_DAY, *EVIDENCE)
    return captures, repeats["difference"].to_numpy()


def _chained(table: Table, captures: pd.DataFrame, noise: float) -> np.ndarray:
    """Fish numbers under which the dated rows of one tag are one fish, if they can be."""
    linked = (captures["id"] != "") & captures["time"].notna()
    captures = captures.assign(fish=_numbered(captures, linked))
    if (captures["id"][~linked & (captures["id"] != "")].value_counts() > 2).any():
        table.note("Rows without dates cannot be joined by tag, so each counts as its own fish.")

    ordered = in_order(captures)
    before, length = previous(ordered, "length"), ordered["length"]
    same_day = ordered["elapsed"] == previous(ordered, "elapsed")
    clash = shrinks(before, length, noise) | (same_day & shrinks(length, before, noise))
    clash = (clash | linking.shared_tags(ordered)) & (
        ordered.groupby("fish")["row"].transform("nunique") > 1
    )
    reused = captures[captures["fish"].isin(ordered.loc[clash, "fish"])]
    reason = "the rows with this tag cannot all be one fish, so they are kept apart"
    table.flag(reused["row"], reason, *EVIDENCE)

    # Under a reused tag, a row joins another only by starting where that one ended.
    fish = captures["fish"].to_numpy().copy()
    ends: dict[tuple[str, float, float], int] = {}
    releases, recaptures = reused.iloc[: len(reused) // 2], reused.iloc[len(reused) // 2 :]
    keys = ["id", "time", "length"]
    starts = list(releases[keys].itertuples(index=False, name=None))
    stops = list(recaptures[keys].itertuples(index=False, name=None))
    for i in np.argsort(releases["time"].to_numpy(), kind="stable"):
        ends[stops[i]] = ends.pop(starts[i], len(captures) + int(releases["row"].iloc[i]))
        fish[[releases.index[i], recaptures.index[i]]] = ends[stops[i]]
    return fish
