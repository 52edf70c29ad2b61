"""Users' text on its way out: into CSV files and folder names."""

import hashlib
import io
import re
from os import PathLike
from typing import TextIO

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_SIGNED_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)", re.IGNORECASE)
_LONGEST_NAME = 50  # Characters: at four bytes each, still within any file system's 255.


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    if _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell):
        cell = "'" + cell
    # Before Python 3.13 a lone CR is written unquoted, and would start a new row.
    return cell.replace("\r\n", "\n").replace("\r", "\n")


def write_table(frame: pd.DataFrame, path_or_stream: str | PathLike[str] | TextIO) -> None:
    """Write UTF-8 CSV, without the index.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers are untouched.
    """
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype) and dtype.kind not in "mM":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(_as_text).array)
    safe.columns = pd.Index([_as_text(str(name)) for name in frame.columns])
    if isinstance(path_or_stream, io.TextIOWrapper) and path_or_stream.encoding.lower() != "utf-8":
        path_or_stream.reconfigure(encoding="utf-8")
    safe.to_csv(path_or_stream, index=False, encoding="utf-8", lineterminator="\n")


def safe_name(text: object) -> str:
    """A folder name that is valid on every system and cannot lead out of its parent.

    Ordinary text, such as "F" or "west brook", is its own name. Text that has to change gains a
    short hash, so that different texts keep different names.
    """
    original = str(text)
    name = re.sub(r"[^\w .+\-]", "_", original)[:_LONGEST_NAME].lstrip(" .-+").rstrip(" .")
    if _WINDOWS_DEVICE.match(name):
        name = "_" + name
    if name and name == original:
        return name
    digest = hashlib.sha256(original.encode("utf-8", "backslashreplace")).hexdigest()
    return f"{name or 'blank'}-{digest[:8]}"
