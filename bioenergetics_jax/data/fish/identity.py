"""Specimen numbers that start again in each haul, and so name a fish only together with it."""

import re

import pandas as pd

from bioenergetics_jax.data.fish.linking import in_order, previous
from bioenergetics_jax.tables.cells import quoted
from bioenergetics_jax.tables.table import Table

_HAUL = (
    "(haul|tow|trawl|set|net|trap|station|stn|trip|cruise|survey|sample|event|batch|lot|site|tank"
    "|pond|cage|lake|river|stream|vessel|year|area|region|water|location)(id|no|nr|num|number|code|name)?"
)
_COUNTER = re.compile(r"[^\W\d]{0,8}[-_ ]?(\d{1,4})(?:[.,]0+)?")
_LOSS = 0.03  # of the length: more than measuring error usually takes off
_MANY = 0.2  # The share of such losses that shows the links to be false.
_FEWEST_LINKS = 4


def haul_columns(table: Table) -> list[str]:
    return table.headed(_HAUL) if table.is_open("haul") else []


def within_hauls(table: Table, ids: pd.Series, haul: str | None) -> pd.Series:
    """`ids` (indexed by row), each after the name of its haul."""
    if haul is None:
        return ids
    named = table.cells[haul].loc[ids.index].to_numpy() + "/" + ids.to_numpy()
    return pd.Series(named, ids.index, dtype=object).where(ids != "", "")


def true_ids(table: Table, captures: pd.DataFrame) -> pd.Series:
    """The `id` of each of `captures` (indexed by row), such that one id is one fish."""
    ids = captures["id"]
    if "haul" in table.roles:
        return within_hauls(table, ids, table.roles["haul"])
    if "id" not in table.roles or "haul" in table.declined or not _is_counter(ids):
        return ids
    links = _links(captures, ids)
    # Rows of one tagged fish share a capture: one starts where another does, or where it ends.
    apart = table.kind == "tags" and bool((links["years"] > 0).mean() > 0.9)
    false = links["lost"].mean()
    if len(links) < _FEWEST_LINKS or not (false > _MANY or apart):
        return ids
    header = quoted(table.roles["id"])
    for haul in haul_columns(table):
        own = within_hauls(table, ids, haul)
        left = _links(captures, own)["lost"]
        mended = false > _MANY and left.sum() <= len(left) * false / 3
        if (mended or left.empty) and _restarts(table, ids, haul):
            table.roles["haul"] = haul
            table.warn(
                f"the numbers under {header} start again in each {quoted(haul)}, so the two "
                "together name a fish. If one number is one fish throughout, add --column haul=."
            )
            return own
    if false <= _MANY:
        return ids
    parted = apart and not table.is_named("id")
    table.warn(
        f"fish with one {header} often shrink, so it may be a number that starts again. "
        + "Each row was taken as another fish. " * parted
        + "Name what it is counted within, with --column haul=HEADER; or use --column id=."
    )
    return pd.Series("", ids.index, dtype=object) if parted else ids


def _is_counter(ids: pd.Series) -> bool:
    def small(tags: pd.Series) -> bool:
        return all(_COUNTER.fullmatch(tag) for tag in tags.unique() if tag)

    return small(ids.iloc[:200]) and small(ids)  # The first rows decide it for most tags.


def _restarts(table: Table, ids: pd.Series, haul: str) -> bool:
    ids = ids[ids != ""]
    numbers = ids.str.extract(_COUNTER)[0].astype(int)
    lowest = numbers.groupby(table.cells[haul].loc[ids.index].to_numpy()).min()
    # Where only the recaptured are listed, a haul's first numbers may be absent.
    return len(lowest) > 1 and lowest.median() <= numbers.quantile(0.4)


def _links(captures: pd.DataFrame, ids: pd.Series) -> pd.DataFrame:
    """For each step between two rows with one id: its years, and if the fish `lost` length."""
    linked = ((ids != "") & captures["time"].notna()).to_numpy()
    ordered = in_order(captures.assign(fish=pd.factorize(ids.to_numpy())[0])[linked])
    before = previous(ordered, "length")
    change, years = ordered["length"] / before - 1, ordered["elapsed"].diff()
    lost = (change < -_LOSS) | ((years == 0) & (change > _LOSS))
    between = before.notna() & (ordered["row"] != previous(ordered, "row"))
    # A shared capture joins rows however their other captures interleave.
    shared = (
        ordered.duplicated(["fish", "time", "length"]).groupby(ordered["fish"]).transform("any")
    )
    return pd.DataFrame({"years": years.mask(shared, 0), "lost": lost})[between]
