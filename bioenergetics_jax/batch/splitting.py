"""Splits a study's files by the values under one header."""

import io
from collections.abc import Mapping
from typing import Any

import pandas as pd

from bioenergetics_jax.data import Data, read
from bioenergetics_jax.support.errors import InputError, unknown_name, warn
from bioenergetics_jax.tables.account import count
from bioenergetics_jax.tables.cells import one_spelling, quoted
from bioenergetics_jax.tables.kinds import DESIGN_KINDS, FISH_KINDS, KINDS
from bioenergetics_jax.tables.limits import MAX_GROUPS
from bioenergetics_jax.tables.reading_options import checked_options
from bioenergetics_jax.tables.roles import comparable, find_header, select_rows
from bioenergetics_jax.tables.sources import open_table, read_bytes

OF_FISH = (*FISH_KINDS, *DESIGN_KINDS)


class Split:
    """Each group is read on its own, as `where` would read it.

    So tags may be reused between groups, a fish is judged unusual only beside its own group, and
    a temperature file with the same column gives each group its own series.
    """

    def __init__(self, by: str, reading: Mapping[str, Any]) -> None:
        self.by, self.reading = str(by).strip(), dict(reading)
        given = {kind: self.reading.pop(kind) for kind in KINDS if kind in reading}
        # A pipe can be read only once, and a file might change during a long batch.
        self.contents = {
            kind: source
            if isinstance(source, pd.DataFrame | pd.Series)
            else read_bytes(source, kind)
            for kind, source in given.items()
            if source is not None
        }
        if not self.contents.keys() & OF_FISH:
            raise InputError("There are no fish to fit. Give --ages, --tags or --captures.")
        columns, encoding, sheet = map(self.reading.get, ("columns", "encoding", "sheet"))
        options = checked_options(columns, {}, None, None, encoding, sheet)
        self.tables = {k: open_table(self._source(k), k, options) for k in self.contents}
        self.where = dict(self.reading.pop("where", None) or {})
        select_rows(list(self.tables.values()), self.where)

        headers = {k: find_header(t, self.by) for k, t in self.tables.items() if k in OF_FISH}
        cells = {kind: self.tables[kind].cells[name] for kind, name in headers.items() if name}
        if not cells:
            known = dict.fromkeys(name[:80] for kind in headers for name in self.tables[kind].cells)
            raise unknown_name("column to group by called", self.by, list(known)[:60])
        for kind in headers.keys() - cells.keys():
            name = self.tables[kind].name
            warn(f"{name} has no column {quoted(self.by)}, so every group gets all its fish.")
        self.values = {kind: set(map(comparable, each.unique())) for kind, each in cells.items()}
        self.labels = self._labels(pd.concat(cells.values(), ignore_index=True))

    def _labels(self, cells: pd.Series) -> list[str]:
        """Before any row is dropped, so that a group with no usable row is still heard of."""
        spellings: dict[str, str] = {}
        for text in one_spelling(cells).unique():
            spellings.setdefault(comparable(text), text)
        if spellings.pop("", None) is not None and spellings:
            blank = count(int((cells.map(comparable) == "").sum()), "row")
            warn(f"{quoted(self.by)} is blank in {blank}, which no group includes.")
        if not 0 < len(spellings) <= MAX_GROUPS:
            raise InputError(
                f"The column {quoted(self.by)} has {len(spellings):,} different values, and --by "
                f"takes from 1 to {MAX_GROUPS:,}. Choose another column."
            )
        return sorted(spellings.values(), key=lambda s: (not s.isdigit(), s.isdigit() * len(s), s))

    def identity(self) -> list[Any]:
        """All that the groups' data depend on, as plain values."""
        files = {kind: table.sha256 for kind, table in self.tables.items()}
        given = sorted((name, value) for name, value in self.reading.items() if value)
        rows = {kind: table.cells.index.tolist() for kind, table in self.tables.items()}
        return [self.by, files, rows, given]

    def data_of(self, label: str) -> Data:
        """A file that has none of the group's fish is left out, with the options meant for it."""
        absent = [kind for kind, values in self.values.items() if comparable(label) not in values]
        tables = {kind: table for kind, table in self.tables.items() if kind not in absent}
        theirs = _column_names(absent) - _column_names(list(tables))
        columns = {
            role: header
            for role, header in (self.reading.get("columns") or {}).items()
            if str(role).strip().lower() not in theirs
        }
        where = {
            name: values
            for name, values in self.where.items()
            if any(find_header(table, str(name).strip()) for table in tables.values())
        }
        options: dict[str, Any] = self.reading | {
            "columns": columns,
            "where": where | {self.by: label},
        }
        return read(**{kind: self._source(kind) for kind in tables}, **options)

    def _source(self, kind: str) -> Any:
        content = self.contents[kind]
        if not isinstance(content, tuple):
            return content
        stream = io.BytesIO(content[1])
        stream.name = content[0]
        return stream


def _column_names(kinds: list[str]) -> set[str]:
    return {
        name
        for kind in kinds
        for role in KINDS[kind].roles + KINDS[kind].extras
        for name in (role, f"{kind}.{role}")
    }
