"""Excel workbooks to grids of text."""

import inspect
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator

import pandas as pd

from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.tables import limits
from bioenergetics_jax.tables.cells import as_text
from bioenergetics_jax.tables.header_row import HEAD_ROWS

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_PACKING = 200  # Real sheets shrink some 5 to 30 times.
# By the address alone, as the reader accepts a cell whose tag is otherwise damaged.
_FILLED_CELL = re.compile(rb"""r(?<!\wr)\s*=\s*["']([A-Za-z]+)(\d++)(?![^<>]{0,500}/>)""")
_FILLED_ROW = re.compile(
    rb"""<(?:\w+:)?row\s[^<>]*?\br\s*=\s*["'](\d+)[^<>]*>\s*<(?:\w+:)?c\b[^<>]*(?<!/)>"""
)
_UNNUMBERED_ROW = re.compile(rb"<(?:\w+:)?row\b(?![^<>]*\br\s*=)")
_UNNUMBERED_CELL = re.compile(rb"<(?:\w+:)?c\b(?![^<>]*\br\s*=)")
_TEXT_USE = re.compile(rb"""\bt\s*=\s*["']s["'][^<>]*>\s*<(?:\w+:)?v>\s*(\d{1,9})""")


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(content: bytes, name: str) -> dict[str, pd.DataFrame]:
    """Each sheet that has cells, indexed by row number."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

    # Merged cells are not needed. The newer readers warn unless told so, and the older cannot be.
    known = inspect.signature(CalamineWorkbook.get_sheet_by_name).parameters
    options = dict.fromkeys(known.keys() & {"load_merged_cells"}, False)
    sheets, cells = {}, 0
    try:
        if content.startswith(_ZIP):
            _check_unpacked_size(content, name)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for about in workbook.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            sheet = workbook.get_sheet_by_name(about.name, **options)
            if sheet.start is None:
                continue
            limits.check_shape(name, sheet.height, sheet.width)
            cells += sheet.height * sheet.width
            if cells > limits.MAX_CELLS:
                raise _too_large(name)
            rows = {
                number: [as_text(cell) for cell in row]
                for number, row in enumerate(sheet.to_python())
                if number < HEAD_ROWS or row.count("") < len(row)
            }
            grid = pd.DataFrame(list(rows.values()), list(rows), dtype=object)
            sheets[about.name] = grid.set_axis(grid.index + sheet.start[0] + 1)
    except PasswordError:
        raise InputError(f"{name} needs a password. Save a copy without one.") from None
    except (InputError, MemoryError):
        raise
    except BaseException as error:
        # Damage raises errors of many classes, and the reader's panic has none to import.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{name} is damaged or is no workbook. Save it again.") from None
    return sheets


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} unpacks to far more than a study needs (the limits are "
        f"{limits.MAX_BYTES // 10**6} MB, {_MOST_PACKING} times the file's size and "
        f"{limits.MAX_CELLS:,} cells). Save just the table, as CSV."
    )


def _check_unpacked_size(content: bytes, name: str) -> None:
    """Measures a workbook before the reader, which would allocate whatever it describes."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        size = sum(part.file_size for part in parts)
        if size > min(limits.MAX_BYTES, 20_000_000 + _MOST_PACKING * len(content)):
            raise _too_large(name)
        if not any(part.filename.lower().endswith("workbook.xml") for part in parts):
            raise InputError(f"{name} is not an .xlsx or .xls workbook. Save it as one, or as CSV.")
        text_sizes: list[int] = []
        uses: Counter[bytes] = Counter()
        for part in parts:
            if part.filename.lower().endswith("sharedstrings.xml"):
                texts = re.split(rb"<(?:\w+:)?si\b", archive.read(part))[1:]
                text_sizes = [len(text) for text in texts]
                continue
            rows = columns = unnumbered = 0
            for chunk in _chunks(archive, part):
                last_row, last_column = _extent(chunk)
                rows, columns = max(rows, last_row), max(columns, last_column)
                unnumbered += len(_UNNUMBERED_ROW.findall(chunk))
                uses.update(_TEXT_USE.findall(chunk))
                limits.check_shape(name, rows + unnumbered, columns)
            if (rows + unnumbered) * columns > limits.MAX_EMPTY_CELLS + part.file_size:
                raise InputError(
                    f"{name} spans {rows + unnumbered:,} rows and {columns:,} columns, nearly all "
                    "empty. Delete the stray cells far from the table."
                )
    # A text is stored once, but is unpacked into every cell that uses it.
    used = (n * text_sizes[int(key)] for key, n in uses.items() if int(key) < len(text_sizes))
    if sum(used) > limits.MAX_BYTES:
        raise _too_large(name)


def _extent(chunk: bytes) -> tuple[int, int]:
    """The last row and column that hold a value. Cells that are only formatted do not count."""
    found = _FILLED_CELL.findall(chunk)
    numbers = {row for _, row in found}.union(_FILLED_ROW.findall(chunk))
    rows = [int(number.lstrip(b"0")[:12] or 0) for number in numbers]
    columns = [*map(_column_number, {column for column, _ in found})]
    if _UNNUMBERED_CELL.search(chunk):  # Addresses are optional: such a cell follows the last.
        lines = re.split(rb"<(?:\w+:)?row\b", chunk)
        run = max(len(_UNNUMBERED_CELL.findall(line)) for line in lines)
        columns.append(max(columns, default=0) + run)
    return max(rows, default=0), max(columns, default=0)


def _chunks(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """A part in pieces that end at a closing tag, so that no cell's address is cut."""
    rest = b""
    with archive.open(part) as stream:
        while block := stream.read(4_000_000):
            whole, mark, tail = (rest + block).rpartition(b"</")
            rest = (mark + tail)[-100_000:]
            yield whole
    yield rest


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper()[:8]:
        number = 26 * number + letter - ord("A") + 1
    return number
