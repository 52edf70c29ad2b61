"""Bytes to a grid of text, for CSV, TSV and their relatives."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.tables.limits import check_shape

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark begins it.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (b"%PDF", b"\x1f\x8b", b"\x89PNG", b"\xff\xd8\xff", b"BZh9", b"SQLite", b"PAR1", b"RDX")
_HEAD_CHARACTERS = 200_000


def decode(content: bytes, name: str, encoding: str | None) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be guessed."""
    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    start = content[:2000]
    if marked is None and len(start) > 4:  # UTF-16 without a mark has a zero in every other byte.
        for zeros, codec in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
            if zeros.count(0) > 0.7 * len(zeros):
                marked = codec
    guessed = False
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError:
        guessed = not (marked or encoding)
        try:
            text = _as_windows(content) if guessed else content.decode(str(marked or encoding))
        except UnicodeError:
            raise InputError(
                f"{name} is not valid {marked or encoding} text. Save it again as CSV UTF-8."
            ) from None
    controls = len(re.findall("[\x01-\x08\x0e-\x19]", text[:2000]))
    if content.startswith(_NOT_TEXT) or controls > 20:
        raise InputError(f"{name} is not a table. Unpack it, or export it as CSV or Excel.")
    if re.match(r"\s*(<!doctype|<html|<\?xml|<table|\{\s*\"|\[\s*\{)", text[:200], re.IGNORECASE):
        raise InputError(f"{name} holds a web page, XML or JSON. Export the table as CSV or Excel.")
    text = text.lstrip("\ufeff").replace("\0", "").rstrip("\x1a")
    return re.sub(r"\r{1,2}\n|\r", "\n", text) if "\r" in text else text, guessed


def _as_windows(content: bytes) -> str:
    """Code page 1252: for the whole file, or just for the stray bytes in one of UTF-8."""
    text = content.decode("utf-8", "surrogateescape")
    if not re.search("[\xa0-\u017f\ufeff]", text):
        return content.decode("cp1252", "replace")
    high = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return text.translate(high)


def plain_spaces(text: str) -> str:
    """For text that spaces divide: a no-break one divides too, unless it groups thousands."""
    return re.sub(r"(?<!\d)\xa0|\xa0(?!\d{3}(?!\d))", " ", text) if "\xa0" in text else text


def head_rows(text: str, delimiter: str) -> Iterator[list[str]]:
    """The first rows, as far as they can be split by this delimiter."""
    head = io.StringIO(text[:_HEAD_CHARACTERS])
    try:
        yield from csv.reader(head, delimiter=delimiter, skipinitialspace=True)
    except csv.Error:
        return


def split(text: str, delimiter: str, header_row: int, name: str) -> pd.DataFrame:
    """The rows from `header_row` on, indexed by their numbers in a spreadsheet."""
    head = io.StringIO(text[:_HEAD_CHARACTERS])
    reader = csv.reader(head, delimiter=delimiter, skipinitialspace=True)
    for _ in range(header_row - 1):
        next(reader)
    content = text[head.tell() :].rstrip("\n").encode("utf-8", "replace") + b"\n"
    rows = content.count(b"\n")
    check_shape(name, rows - 1, 1)
    # pandas must be told the widest row.
    quoted = rb'(?<![^%b\n]) *+"[^"]*+(?:""[^"]*+)*+"' % delimiter.encode()
    unquoted = re.sub(quoted, b"", content) if b'"' in content else content
    width = max(line.count(delimiter.encode()) for line in io.BytesIO(unquoted)) + 1
    check_shape(name, rows - 1, width)
    try:
        grid = pd.read_csv(
            # The added row has the full width, so that no later one surprises the parser.
            io.BytesIO(delimiter.join("x" * width).encode() + b"\n" + content),
            sep=delimiter,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        ).iloc[1:]
    except pd.errors.ParserError as error:
        unclosed = re.search(r"inside string starting at row (\d+)", str(error))
        if unclosed:
            raise _stray_quote(name, header_row + int(unclosed[1]) - 1) from None
        raise InputError(f"{name} cannot be split into columns: check its quotes.") from None
    grid.index = pd.Index(np.arange(len(grid)) + header_row)
    if len(grid) < rows:
        _check_quotes(grid, delimiter, name)
    return grid


def _check_quotes(grid: pd.DataFrame, delimiter: str, name: str) -> None:
    """Two stray quotes, such as ditto marks, would swallow the rows between them."""
    in_a_row = max(int((grid.iloc[0] != "").sum()) - 1, 1)
    for _, column in grid.items():
        for cell in column.unique():
            if "\n" in cell and delimiter != " " and cell.count(delimiter) >= in_a_row:
                after_break = cell.split("\n", 1)[1]
                if re.search(
                    rf"\d{re.escape(delimiter)}\S|\S{re.escape(delimiter)}\d", after_break
                ):
                    raise _stray_quote(name, int(column.index[column == cell][0]))


def _stray_quote(name: str, row: int) -> InputError:
    return InputError(
        f'{name}, row {row}: a quotation mark (") is not closed, and hides the rows after it. '
        "Remove it."
    )
