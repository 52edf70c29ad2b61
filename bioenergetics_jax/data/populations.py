"""What files say of each of many waters: its temperatures' column or rows, and its covariates."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import pandas as pd

from bioenergetics_jax.data.covariate_tables import numeric_columns
from bioenergetics_jax.tables.cells import listed, quoted
from bioenergetics_jax.tables.dates import date_roles
from bioenergetics_jax.tables.headers import fit_of, same_header
from bioenergetics_jax.tables.numbers import plain_number
from bioenergetics_jax.tables.roles import comparable, find_header
from bioenergetics_jax.tables.stacking import stack
from bioenergetics_jax.tables.table import Table

MOST_LABELS = 20_000  # in a column that may name waters


def loosely(label: str) -> str:
    """Without its case and spacing."""
    return "".join(comparable(label).split())


def matched(labels: Collection[str], known: Collection[str]) -> dict[str, str]:
    """Each label's spelling among `known`: its own, or else the only one that is loosely so."""
    spare: dict[str, list[str]] = {}
    for spelling in set(known) - set(labels):
        spare.setdefault(loosely(spelling), []).append(spelling)
    near = {label: [label] if label in known else spare.get(loosely(label), []) for label in labels}
    return {label: found[0] for label, found in near.items() if len(found) == 1}


def label_columns(tables: Iterable[Table], population: str | None) -> dict[str, set[str]]:
    """The fish's columns that may name their waters, each with its labels, `loosely`."""
    found: dict[str, set[str]] = {}
    for table in tables:
        headers = [h for h in table.free_headers() if not _is_time(h)]
        headers += [table.roles["haul"]] if "haul" in table.roles else []
        for header in filter(None, [find_header(table, population)] if population else headers):
            if len(labels := table.cells[header].unique()) <= MOST_LABELS:
                found.setdefault(header, set()).update(filter(None, map(loosely, labels)))
    return found


def _is_time(header: str) -> bool:
    return any(fit_of(header, role) for role in (*date_roles(), "time", "cohort"))


def part_tags(table: Table, population: str) -> None:
    """A tag that is used in several waters is another fish in each."""
    if (header := find_header(table, population)) and "id" in table.roles:
        waters = table.cells[header].groupby(table.text("id")).nunique().drop("", errors="ignore")
        if table.kind != "ages" and (waters > 1).any() and table.is_open("haul"):
            table.claim("haul", [header])
            table.warn(f"{(waters > 1).sum():,} tags are in several waters, as other fish in each.")


def stack_waters(table: Table, of_fish: Mapping[str, set[str]]) -> None:
    """Gives temperatures that have a column for each water a row for each reading instead."""
    others = [header for header in table.cells if not _is_time(header)]
    named = "temperature" in table.options.columns_for(table.kind)
    if named or any(fit_of(header, "temperature") for header in others):
        return
    dated = any(fit_of(header, role) for header in table.cells for role in ("date", "day", "month"))
    for header, labels in of_fish.items() if dated else ():
        if labels.intersection(map(loosely, others)):
            waters = [h for h in others if table.cells[h].map(plain_number).notna().any()]
            return stack(table, waters, header, "temperature")


def water_column(
    table: Table, headers: Sequence[str], of_fish: Mapping[str, set[str]]
) -> str | None:
    """The one of `headers` that names the fish's waters, by its header or else by its labels."""
    ranks: dict[str, tuple] = {}
    for header in headers:
        own = set(map(loosely, table.cells[header].unique()[: MOST_LABELS + 1])) - {""}
        words = {label for label in own if pd.isna(plain_number(label))}
        for name, labels in of_fish.items():
            same = same_header(header, name)
            if (same and (words or own & labels)) or words & labels:
                rank = bool(words & labels), same, len(own & labels)
                ranks[header] = max(rank, ranks.get(header, rank))
    return max(ranks, key=ranks.__getitem__, default=None)


def read_populations(table: Table, of_fish: Mapping[str, set[str]]) -> pd.DataFrame:
    """[water, covariate], with NaN where a value is lacking."""
    headers = list(table.cells)
    table.claim("population", [water_column(table, headers, of_fish) or headers[0]])
    labels = table.text("population")
    table.drop(labels == "", "no water is named")
    table.require_rows()
    values = table.kept(pd.DataFrame(numeric_columns(table), labels.index))
    values.index = pd.Index(table.kept(labels), dtype=object, name=None).rename(None)
    differing = values.groupby(level=0).nunique().gt(1).any(axis=1)
    if differing.any():
        raise table.error(
            f"{listed(differing.index[differing], 5)} under {quoted(table.roles['population'])} "
            "have several rows that differ. Give one row for each water."
        )
    return values.groupby(level=0).first().astype(float)
