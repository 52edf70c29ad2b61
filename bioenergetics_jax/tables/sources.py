"""A path, an open file or a DataFrame to a `Table`."""

import hashlib
import os
import re
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from bioenergetics_jax.support.errors import InputError, unknown_name
from bioenergetics_jax.tables import delimited, header_row, limits, workbooks
from bioenergetics_jax.tables.agency_text import as_one_table
from bioenergetics_jax.tables.cells import as_text, by_value, folded, listed
from bioenergetics_jax.tables.reading_options import Options
from bioenergetics_jax.tables.roles import has_needs
from bioenergetics_jax.tables.table import Table

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | IO[Any]


def open_table(source: Source, kind: str, options: Options) -> Table:
    if isinstance(source, pd.DataFrame | pd.Series):
        table = _from_frame(pd.DataFrame(source), kind, options)
    else:
        name, content = read_bytes(source, kind)
        table = Table(kind, name, hashlib.sha256(content).hexdigest(), options, pd.DataFrame())
        if workbooks.is_workbook(content):
            _fill_from_workbook(table, content)
        else:
            _fill_from_text(table, content)
    if table.cells.empty:
        raise table.error("there are no rows of data under the header.")
    return table


def read_bytes(source: Any, kind: str) -> tuple[str, bytes]:
    if hasattr(source, "read"):
        name = Path(str(getattr(source, "name", kind))).name
        content = source.read(limits.MAX_BYTES + 1)
        content = content.encode("utf-8", "replace") if isinstance(content, str) else content
        size = len(content)
    elif isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(source))
        name = path.name
        try:
            size, content = path.stat().st_size, b""
            if size <= limits.MAX_BYTES:
                with path.open("rb") as file:
                    content = file.read((size or limits.MAX_BYTES) + 1)  # A pipe has size 0.
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"Cannot read the {kind} file {str(source)!r}: {cause}.") from None
    else:
        raise InputError(f"{kind} must be a path or a DataFrame, not {type(source).__name__}.")
    name = as_text(os.fsencode(name))  # An ASCII locale leaves other scripts undecoded.
    if max(size, len(content)) > limits.MAX_BYTES:
        raise InputError(
            f"{name} is over the limit of {limits.MAX_BYTES // 10**6} MB. "
            "Keep only the rows and columns that the study needs."
        )
    return name, content


def _from_frame(frame: pd.DataFrame, kind: str, options: Options) -> Table:
    name = f"the {kind} DataFrame"
    limits.check_shape(name, *frame.shape)
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and frame.index.name is None:
        frame = frame.rename_axis("date")
    in_index = [level for level in frame.index.names if level is not None and level not in frame]
    frame = frame.reset_index(in_index) if in_index else frame
    headers = header_row.unique_headers(
        [" ".join(map(as_text, h)) if isinstance(h, tuple) else as_text(h) for h in frame.columns]
    )
    rows = np.arange(len(frame)) + 2  # As in the CSV file that it would make.
    cells = pd.DataFrame(
        {header: _column_text(frame.iloc[:, i]) for i, header in enumerate(headers)},
        index=rows,
        dtype=object,
    )
    digest = hashlib.sha256()
    for header, column in cells.items():
        digest.update("\0".join([str(header), *column, ""]).encode())
    table = Table(kind, name, digest.hexdigest(), options, cells)
    header_row.remove_other_rows(table)
    return table


def _column_text(column: pd.Series) -> np.ndarray:
    try:
        codes, values = pd.factorize(column)
    except (TypeError, OverflowError):  # Lists, vast integers and the like.
        codes, values = pd.factorize(column.map(str))
    cells = values.to_numpy() if values.dtype.kind == "f" else values  # Keeps float32's digits.
    return np.array([*map(as_text, cells), ""], dtype=object)[codes]


def _fill_from_text(table: Table, content: bytes) -> None:
    text, guessed = delimited.decode(content, table.name, table.options.encoding)
    if not text.strip():
        raise table.error("the file is empty.")
    if guessed and re.search("[^\0-\x7f]{3}", text):
        table.warn(
            "it is not UTF-8, and its text looks garbled as Western European (cp1252). Check the "
            "units, or name the code page, as in --encoding cp1251."
        )
    text = as_one_table(text)
    heads = {mark: _head(delimited.head_rows(text, mark)) for mark in ",\t;|"}
    found = {mark: header_row.find_header(head, table) for mark, head in heads.items()}
    if all(header.width < 2 or header.roles < 1 for header in found.values()):
        heads[" "] = _head(delimited.head_rows(delimited.plain_spaces(text), " "))
        # A space splits any title into many words, so it must find roles or even rows.
        spaced = header_row.find_header(heads[" "], table)
        alone = all(header.width < 2 for header in found.values())
        if spaced.roles >= 2 or (alone and _are_even(heads[" "][spaced.position :])):
            found[" "] = spaced
    delimiter = max(found, key=lambda mark: found[mark][:-1])
    table.delimiter, position = delimiter, found[delimiter].position
    if not heads[delimiter]:
        raise table.error("its first line is too long to be a header. Is it a table?")
    if not found[delimiter].width:
        raise table.error(f"there is no header in its first {header_row.HEAD_ROWS} rows.")
    text = delimited.plain_spaces(text) if delimiter == " " else text
    grid = delimited.split(text, delimiter, position + 1, table.name)
    grid = pd.DataFrame({i: by_value(column, as_text) for i, column in grid.items()}, dtype=object)
    width = len(heads[delimiter][position])
    if grid.shape[1] > width > 1 and not (grid.iat[0, width - 1] or grid.iloc[:, -1].any()):
        grid, width = grid.iloc[:, :-1].copy(), width - 1  # Every line ends with a delimiter.
    if _has_row_names(grid, width, text, delimiter):
        grid.iloc[0] = ["row name", *grid.iloc[0, :-1]]
        width += 1
        table.note("The header is one field short, so the first field is a row name, as R writes.")
    header_row.fill(table, grid, heads[delimiter][:position], width)


def _are_even(rows: list[list[str]]) -> bool:
    """Whether the rows under the first hold numbers, and are as wide as it or have row names."""
    header, *body = [cells for row in rows if (cells := list(filter(None, row)))] or [[]]
    widths = {len(row) for row in body}
    numeric = all(any(cell[-1].isdigit() for cell in row) for row in body)
    return numeric and len(header) > 1 and widths in ({len(header)}, {len(header) + 1})


def _has_row_names(grid: pd.DataFrame, width: int, text: str, delimiter: str) -> bool:
    if grid.shape[1] != width + 1 or len(grid) < 2:
        return False
    names = grid.iloc[1:, 0][grid.iloc[1:, 0] != ""]
    if names.empty or not names.is_unique or (grid.iloc[1:, -1] != "").sum() < len(names) / 2:
        return False
    # Unquoted, "1,145,8" is more likely an age, and a length with a decimal comma.
    quoted = f'\n"{names.iloc[0]}"{delimiter}' in text[:400_000]
    return quoted or (delimiter != "," and bool(names.str.isdecimal().all()))


def _head(rows: Iterable[Any]) -> list[list[str]]:
    return [[as_text(cell) for cell in row] for row in islice(rows, header_row.HEAD_ROWS)]


def _fill_from_workbook(table: Table, content: bytes) -> None:
    sheets = workbooks.read_sheets(content, table.name)
    if not sheets:
        raise table.error("the workbook is empty.")
    heads = {name: _head(grid.to_numpy()) for name, grid in sheets.items()}
    found = {name: header_row.find_header(head, table) for name, head in heads.items()}
    wanted = table.options.sheet_for(table.kind)
    if wanted is not None:
        fitting = [name for name in sheets if folded(name.strip()) == folded(str(wanted).strip())]
        if not fitting:
            raise unknown_name(f"sheet in {table.name} named", wanted, sheets)
    else:
        fitting = [name for name in sheets if has_needs(heads[name][found[name].position], table)]
        fitting = [name for name in fitting if folded(name.strip()) == table.kind] or fitting
    if len(fitting) > 1:
        raise table.error(
            f"the sheets {listed(fitting)} could each hold the {table.kind}. Choose one with "
            f"--sheet {table.kind}=NAME, or put their rows on one sheet."
        )
    name = fitting[0] if fitting else max(found, key=lambda name: found[name].roles)
    if not found[name].width:
        raise table.error(
            f"the sheet {name!r} has no header in its first {header_row.HEAD_ROWS} rows."
        )
    if len(sheets) > 1:
        table.note(f"Read the sheet {name!r}, and not {listed(n for n in sheets if n != name)}.")
    grid, position = sheets[name], found[name].position
    header_row.fill(table, grid.iloc[position:], heads[name][:position], grid.shape[1])
