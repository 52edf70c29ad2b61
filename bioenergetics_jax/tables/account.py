"""The account of how a file was read, and of what became of each row."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

SET_ASIDE_COLUMNS: dict[str, type] = {
    "file": str,
    "kind": str,
    "row": int,
    "action": str,
    "reason": str,
    "detail": str,
}
# A row's `action`. Only a flagged row is still used, and "not data" is not counted as read.
DROPPED, NOT_SELECTED, FLAGGED, NOT_DATA = "set aside", "not selected", "flagged", "not data"


def typed_frame(columns: Any, types: dict[str, type]) -> pd.DataFrame:
    """A frame with just these columns, of these types, however few its rows."""
    frame = pd.DataFrame(columns, columns=list(types)).reset_index(drop=True)
    return frame.astype(types)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def name_rows(rows: Any, most: int = 5) -> str:
    """As in "rows 4, 9 and 12 more"."""
    shown = ", ".join(str(row) for row in rows[:most])
    more = f" and {len(rows) - most:,} more" if len(rows) > most else ""
    return f"row{'' if len(rows) == 1 else 's'} {shown}{more}"


@dataclass(frozen=True)
class FileReport:
    """How one file was read. `rows` counts its data rows, and `used` those that were kept."""

    name: str
    sha256: str
    rows: int
    used: int
    columns: dict[str, str] = field(default_factory=dict)  # Role to header.
    units: dict[str, str] = field(default_factory=dict)  # Role to the unit in the file.
    notes: tuple[str, ...] = ()
    # Header to its values, of the columns with few enough to group by, before any row was dropped.
    groups: dict[str, list[str]] = field(default_factory=dict, repr=False)
    headers: tuple[str, ...] = ()  # Of every column, in the file's order.
    unit_sources: dict[str, str] = field(default_factory=dict)  # "file", "option" or "default".
    given_as: str = ""  # The kind that the user named, if the file proved to be of another.
