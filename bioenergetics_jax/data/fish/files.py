"""The three kinds of fish file, each to one row per length."""

import numpy as np
import pandas as pd

from bioenergetics_jax.data.fish import (
    back_calculated,
    counts,
    fields,
    linking,
    mixed_samples,
    screening,
    wide_rows,
)
from bioenergetics_jax.data.fish.capture_dates import read_when, with_times
from bioenergetics_jax.data.fish.identity import true_ids
from bioenergetics_jax.data.fish.linking import EVIDENCE, in_order, previous, shrinks
from bioenergetics_jax.tables.cells import by_value, folded, is_missing
from bioenergetics_jax.tables.dates import date_role, drop_stray_dates, read_dates
from bioenergetics_jax.tables.headers import fit_of
from bioenergetics_jax.tables.numbers import required
from bioenergetics_jax.tables.table import Table

_SAME_DAY = "measured again on the same day; the first length is used"
_SHARED_TAG = "the tag is on several fish on one day, so it links no captures"
_COPY = "a copy of an earlier row"
_LENGTH = "(length|len|[tfs]?l)"
_INCREMENT = (
    f"(delta|d|δ|change|changein|diff){_LENGTH}|{_LENGTH}?(growth)?(increment|incr|inc|growth)"
    f"|{_LENGTH}(change|gain|diff|difference|increase)"
)


def recognise_fish(table: Table) -> None:
    """Gives the roles that only the layout of a whole file shows."""
    if table.kind == "ages":
        back_calculated.recognise_back_calculation(table)
    elif table.kind == "tags":
        wide_rows.recognise_later_captures(table)
        second = any(fit_of(header, "length2") for header in table.free_headers())
        if "length2" in table.declined or not (second or "length2" in table.roles):
            amounts = [h for h in table.headed(_INCREMENT, "length") if "/" not in h]  # No rates.
            table.claim("increment", amounts)
        if "increment" in table.roles:
            table.declined.add("length2")


def read_fish(table: Table) -> tuple[pd.DataFrame, np.ndarray]:
    """The captures, and the differences in mm between lengths of one fish on one day."""
    reader = {"ages": _read_ages, "tags": _read_tags, "captures": _read_captures}[table.kind]
    captures, differences = reader(table)
    table.require_rows()
    linking.flag_leaps(table, captures)
    captures = linking.blank_contradictions(table, captures)
    screening.check_length_unit(table, captures)
    mixed_samples.check_length_types(table)
    return captures.assign(source=table.kind), differences


def _measurements(table: Table, stage: str = "", before: pd.Series | None = None) -> pd.DataFrame:
    if before is None or "length2" in table.roles:
        length = fields.read_length(table, "length" + stage)
    else:
        length = fields.read_grown(table, before)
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
    wide = back_calculated.is_wide(table)
    captures = everyone = back_calculated.read_wide(table) if wide else _measurements(table)
    numbers = None if wide else counts.read_counts(table)
    when = read_when(table)
    roughly = when["time"].fillna(when["year"])
    cohort = fields.read_cohort(table, roughly)
    drop_stray_dates(table, roughly.fillna(cohort), "cohort", *EVIDENCE)
    table.require_rows()
    captures = captures.assign(**when, cohort=cohort, id="", fish=captures["row"], tagged=False)
    captures = screening.screen_sizes(table, table.kept(captures))
    table.require_rows()
    fish = captures if wide else counts.one_row_a_fish(table, captures, numbers)
    if "count" in table.roles:
        fish = fish.assign(fish=np.arange(len(fish)))
    else:
        fish = back_calculated.link_by_id(table, fish)
    fish = with_times(table, back_calculated.date_annuli(table, fish))
    if not fish["fish"].duplicated().any() and not {"sd", "se"} & table.roles.keys():
        if numbers is not None and "count" in table.roles:
            everyone = everyone.loc[everyone.index.repeat(numbers.fillna(1).clip(0).astype(int))]
        mixed_samples.check_stratified(table, everyone.reset_index(drop=True), fish)
    return in_order(fish), np.zeros(0)


def _read_captures(table: Table) -> tuple[pd.DataFrame, np.ndarray]:
    captures = _measurements(table)
    (dates,) = read_dates(table, "")
    time = required(table, date_role(table), dates, "a date")
    captures = captures.assign(
        time=time, cohort=fields.read_cohort(table, time), id=fields.read_ids(table)
    )
    captures["id"] = true_ids(table, table.kept(captures)).reindex(captures.index, fill_value="")
    numbers = _untagged_counts(table, captures["id"])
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
    if numbers is not None:
        captures = counts.one_row_a_fish(table, captures.set_axis(captures["row"].values), numbers)
        captures = captures.reset_index(drop=True)
        captures["fish"] = captures["fish"].where(captures["tagged"], -1 - captures.index.values)
    return in_order(captures), repeats.loc[~copies, "difference"].to_numpy()


def _untagged_counts(table: Table, ids: pd.Series) -> pd.Series | None:
    """A count that varies among tagged fish is of something else, such as their captures."""
    for header in counts.count_headers(table) if table.is_open("count") else ():
        if not counts.are_single(table.cells[header][ids != ""]):
            return None
    numbers = counts.read_counts(table)
    return None if numbers is None else numbers.where(ids == "", 1)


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
    wide_rows.close_gaps(table)
    first = _measurements(table, "1")
    second = _measurements(table, "2", first["length"])
    time1, time2, dt = fields.read_liberty(table)
    ids, cohort = fields.read_ids(table), fields.read_cohort(table, time1)
    if (ids != "").any():
        table.drop(_copies(table, first["row"][ids != ""]), _COPY, *EVIDENCE)
    noise = linking.measuring_noise(table.kept(second["length"] - first["length"]))
    reason = "far shorter at recapture: a reused tag or a typing error"
    table.drop(shrinks(first["length"], second["length"], noise), reason, *EVIDENCE)

    pair = [first.assign(time=time1), second.assign(time=time2, elapsed=dt)]
    captures = pd.concat([half.assign(id=ids, cohort=cohort, tagged=True) for half in pair])
    captures = _screened(table, captures.assign(fish=captures["row"]))
    table.require_rows()
    captures = captures.assign(id=true_ids(table, captures).to_numpy()).reset_index(drop=True)
    captures["fish"] = _chained(table, captures, noise)
    captures = wide_rows.with_later_captures(table, captures, noise)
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
