"""How large an input may be. All are far above any real study; docs/data.md lists them."""

from bioenergetics_jax.support.errors import InputError

MAX_BYTES = 500_000_000  # Of a file, and of a workbook once unpacked.
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 60_000_000
MAX_EMPTY_CELLS = 10_000_000  # In a sheet, where they take memory but no room in the file.
MAX_GROUPS = 2_000  # Different values in a column that fish are split by.
MAX_AGE = 250  # Years.
MAX_SPAN = 200  # Years from a file's first date to its last, and at liberty.
MAX_LENGTH = 20_000  # mm.
MAX_NUMBER = 1e30  # With its inverse, it keeps products and ratios of numbers from overflowing.


def check_shape(name: str, rows: int, columns: int) -> None:
    for size, limit, noun in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if size > limit:
            raise InputError(
                f"{name} spans {size:,} {noun}, and the limit is {limit:,}. Keep only the rows "
                "and columns that the study needs, and delete stray cells far from the table."
            )
