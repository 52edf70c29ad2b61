"""One file's cells, and the account of what became of each row."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.tables.account import (
    DROPPED,
    FLAGGED,
    NOT_DATA,
    SET_ASIDE_COLUMNS,
    count,
    name_rows,
    typed_frame,
)
from bioenergetics_jax.tables.cells import listed, quoted
from bioenergetics_jax.tables.headers import key_of, words
from bioenergetics_jax.tables.kinds import TEMPERATURE_KINDS
from bioenergetics_jax.tables.reading_options import Options

_SPECIES = ("species", "spp", "sp", "speciescode", "speccode", "speciesname", "commonname", "taxon")


@dataclass
class Table:
    """`cells` is text under unique headers, indexed by the row numbers that the user sees."""

    kind: str
    name: str
    sha256: str
    options: Options
    cells: pd.DataFrame
    delimiter: str | None = None  # None where numbers came as numbers, not as text.
    passed_over: set[str] = field(default_factory=set)  # Columns that are not what they are headed.
    unit_row: dict[str, str] = field(default_factory=dict)  # By header.
    roles: dict[str, str] = field(default_factory=dict)  # Role to header.
    declined: set[str] = field(default_factory=set)  # Roles that no column may take.
    units: dict[str, str] = field(default_factory=dict)  # By role.
    unit_sources: dict[str, str] = field(default_factory=dict)  # "file", "option" or "default".
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    given_as: str = ""  # The kind that the user named, if the file proved to be of another.
    _entries: list[pd.DataFrame] = field(default_factory=list)
    _gone: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))

    @property
    def is_series(self) -> bool:
        """Whether its rows are readings through time, and not fish."""
        return self.kind in (*TEMPERATURE_KINDS, "covariates")

    def text(self, role: str) -> pd.Series:
        return self.cells[self.roles[role]]

    def read_as(self, kind: str) -> None:
        self.options = replace(self.options, columns=self.options.columns_for(self.kind))
        self.given_as, self.kind = self.kind, kind

    def free_headers(self) -> list[str]:
        taken = set(self.roles.values())
        return [header for header in self.cells.columns if header not in taken]

    def is_named(self, role: str) -> bool:
        """Whether the user chose the role's column, or said that it has none."""
        named = role in self.options.columns_for(self.kind)
        return named and (role in self.roles or role in self.declined)

    def is_open(self, role: str) -> bool:
        return role not in self.roles and role not in self.declined

    def claim(self, role: str, headers: Iterable[str]) -> bool:
        """Gives an open role the first of these columns. Returns whether the role has one."""
        if self.is_open(role) and (header := next(iter(headers), None)) is not None:
            self.roles[role] = header
        return role in self.roles

    def headed(self, pattern: str, dimension: str = "") -> list[str]:
        """The free columns whose header, as `key_of` gives it, is of this pattern."""
        return [h for h in self.free_headers() if re.fullmatch(pattern, key_of(h, dimension))]

    def full_header(self, role: str) -> str:
        """With what a row of units says beneath it, unless that only repeats its end."""
        header = self.roles[role]
        unit = self.unit_row.get(header, "")
        repeated = (own := words(unit)) and words(header)[-len(own) :] == own
        return header if repeated and "%" not in unit else f"{header} {unit}".strip()

    def species_header(self) -> str | None:
        return next((header for header in self.cells if key_of(header) in _SPECIES), None)

    def blank(self) -> pd.Series:
        return pd.Series(np.nan, index=self.cells.index)

    def kept(self, frame: Any) -> Any:
        """The rows of `frame`, which is indexed by row number, that have not been dropped."""
        return frame[~frame.index.isin(self._gone)]

    def drop(self, rows: Any, reason: str, *roles: str, action: str = DROPPED) -> None:
        """Leave out `rows` (numbers, or a mask), recording the cells of `roles` as evidence."""
        self._gone = np.concatenate([self._gone, self._record(rows, action, reason, roles)])

    def flag(self, rows: Any, reason: str, *roles: str) -> None:
        self._record(rows, FLAGGED, reason, roles)

    def remove(self, rows: Any, reason: str, action: str = NOT_DATA) -> None:
        """Take rows out before any column is interpreted, so that they sway no decision."""
        self.drop(rows, reason, action=action)
        self.cells = self.kept(self.cells)

    def _record(self, rows: Any, action: str, reason: str, roles: tuple[str, ...]) -> np.ndarray:
        if isinstance(rows, pd.Series) and rows.dtype == bool:
            rows = rows.index[rows.to_numpy()]
        rows = np.unique(np.asarray(rows, dtype=int))
        rows = rows[~np.isin(rows, self._gone)]
        if len(rows):
            headers = [self.roles[role] for role in roles if role in self.roles]
            shown = [
                [f"{header}: {cell[:60]}" if cell else "" for cell in self.cells[header].loc[rows]]
                for header in headers
            ]
            detail = ["; ".join(filter(None, cells)) for cells in zip(*shown, strict=True)] or ""
            entry = {"row": rows, "action": action, "reason": reason, "detail": detail}
            self._entries.append(pd.DataFrame(entry))
        return rows

    def account(self) -> pd.DataFrame:
        """Every row that was dropped or flagged. A dropped row has its one reason only."""
        if not self._entries:
            return typed_frame({}, SET_ASIDE_COLUMNS)
        entries = pd.concat(self._entries).assign(file=self.name, kind=self.kind)
        moot = (entries["action"] == FLAGGED) & entries["row"].isin(self._gone)
        entries = entries[~moot].drop_duplicates(["row", "reason"])
        return typed_frame(entries.sort_values("row", kind="stable"), SET_ASIDE_COLUMNS)

    def reasons(self, action: str) -> list[tuple[str, list[int]]]:
        entries = self.account()
        groups = entries[entries["action"] == action].groupby("reason", sort=False)["row"]
        return [(str(reason), rows.tolist()) for reason, rows in groups]

    def require_rows(self) -> None:
        if self.kept(self.cells.iloc[:, :0]).shape[0] == 0:
            why = [f"{reason} ({name_rows(rows)})" for reason, rows in self.reasons(DROPPED)]
            raise self.error(
                f"none of the {count(len(self.cells), 'row')} can be used: {'; '.join(why)}. "
                f"The columns read were {listed(self.roles.values())}; --column ROLE=HEADER "
                "chooses others."
            )

    def example(self, role: str, rows: pd.Series) -> str:
        """As in "row 7 has '1,234' under 'length'", for the first row of a mask."""
        return self.example_under(self.roles[role], rows)

    def example_under(self, header: str, rows: pd.Series) -> str:
        row = rows.idxmax()
        return f"row {row} has {quoted(self.cells[header][row])} under {quoted(header)}"

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.name}: {message}")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.name}: {message}")
