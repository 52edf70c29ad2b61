"""Columns of numbers: decimal marks, thousands, missing values and units."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bioenergetics_jax.tables.cells import by_value, folded, is_missing, listed, quoted
from bioenergetics_jax.tables.headers import dimension_of, header_unit, unknown_unit
from bioenergetics_jax.tables.limits import MAX_NUMBER
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.unit_columns import half_class_widths, has_unit_column, units_by_row
from bioenergetics_jax.tables.units import MM_PER_UNIT, SIZES, UNIT_WORDS, convert

_NUMBER = re.compile(
    r"([-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d{1,3})?) ?[°º]? ?([a-z]*)\.?", re.ASCII
)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234: about one, or over a thousand?
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([.,])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?")
_MISSING_CODES = (
    -9,
    -99,
    -99.9,
    -99.99,
    -999,
    -999.9,
    -999.99,
    -9999,
    -99999,
    -999999,
    9999,
    99999,
)
# These can be real, so they mean "not measured" only where no other value comes near them.
_HIGH_CODES = {
    "age": (77, 88, 97, 98, 99, 888, 998, 999),
    "length": (999, 999.9),
    "weight": (999, 9999),
    "temperature": (99, 99.9, 99.99, 999, 999.9),
}
_NEAR_A_CODE = 0.6
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_AGE_WORDS = {"yoy": "0", "young of year": "0", "young of the year": "0", "yearling": "1"} | {
    numeral: str(age) for age, numeral in enumerate(_ROMAN, 1)
}


class Parsed(NamedTuple):
    values: pd.Series  # NaN where missing or unreadable.
    unreadable: pd.Series


def _split(text: str) -> tuple[str, str]:
    """A cell's digits and the word after them; two empty strings if it is no number."""
    if len(text) > 60:
        return "", ""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("º", "°"))
        text = text.replace("\u2212", "-").replace("–", "-")
    text = _SPACED_THOUSANDS.sub("", text.lower().lstrip("'"))
    match = _NUMBER.fullmatch(text[:-1] + "in" if text.endswith('"') else text)
    return (match[1], match[2]) if match else ("", "")


def _value(digits: str, thousands: str) -> float:
    """`thousands` is the mark, if any, that groups digits where a cell could be read either way."""
    grouped, either = _GROUPED.fullmatch(digits), _EITHER.fullmatch(digits)
    if grouped and (not either or either[1] == thousands):
        digits = grouped[1].replace(grouped[2], "") + "." + (grouped[3] or "")
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        return np.nan
    if abs(value) < 1 / MAX_NUMBER:
        return 0.0
    return value if abs(value) <= MAX_NUMBER else np.nan


def plain_number(text: str, thousands: str = "") -> float:
    digits, word = _split(text)
    return np.nan if word else _value(digits, thousands)


def whole_number(text: str) -> float:
    """For years and the like, in which "2,019" and "2.019" can only be 2019."""
    digits, word = _split(text)
    either = _EITHER.fullmatch(digits)
    return np.nan if word else _value(digits, either[1] if either else "")


def _decimal_marks(cells: list[str]) -> set[str]:
    """The marks that these digits show beyond doubt to be decimal."""
    sure = (
        re.search(r"([.,])\d*(e.*)?$", digits)
        for digits in cells
        if not _EITHER.fullmatch(digits) and len(re.findall("[.,]", digits)) == 1
    )
    mixed = (digits[max(map(digits.rfind, ".,"))] for digits in cells if {*".,"} <= {*digits})
    return {match[1] for match in sure if match} | set(mixed)


def _thousands_mark(
    table: Table, header: str, cells: dict[str, tuple[str, str]], large: bool
) -> str:
    """Decides what "1,234" or "1.234" means in this column, from the rest of the file."""
    digits = [digits for digits, _ in cells.values() if digits]
    marks = {match[1] for match in map(_EITHER.fullmatch, digits) if match}
    # In a workbook these were stored as numbers, unless text such as 1.234,5 stands beside them.
    if table.delimiter is None and not any(re.search(r"\.\d{3},", each) for each in digits):
        marks.discard(".")
    if not marks or not large:
        return ""
    if table.options.decimal:
        return "," if table.options.decimal == "point" else "."
    mark = min(marks)

    def marks_under(headers: Iterable[str]) -> set[str]:
        return _decimal_marks(
            [_split(cell)[0] for other in headers for cell in table.cells[other].unique()[:1000]]
        )

    sizes = (other for role, other in table.roles.items() if dimension_of(role) in SIZES)
    decimals = _decimal_marks(digits) or marks_under(sizes)
    if not decimals and table.delimiter == ";":  # The usual delimiter beside decimal commas.
        decimals = marks_under(table.cells)
    if len(decimals) == 1:
        return "," if decimals == {"."} else "."
    whole = [float(each) for each in digits if each.isdigit()]
    beside_hundreds = bool(whole) and np.median(whole) >= 100
    if mark == "." and (table.delimiter == "," or not beside_hundreds):
        return ""
    if mark == "," and table.delimiter == ";" and not beside_hundreds:
        return ""
    if mark == "," and table.delimiter != ";" and beside_hundreds:
        return ","
    doubtful = by_value(table.cells[header], lambda c: bool(_EITHER.fullmatch(cells[c][0])), bool)
    raise table.error(
        f"{table.example_under(header, doubtful)}, and nothing shows whether {mark!r} marks "
        "decimals or thousands. Name the decimal mark: --decimal point or --decimal comma."
    )


def _age_text(text: str) -> str:
    """The count in "2+", "age-2", "II" or "YOY"."""
    text = re.sub(r"^age[ -]?", "", folded(text)).rstrip("+ ")
    return _AGE_WORDS.get(text, text)


def _choose_unit(table: Table, role: str, in_cells: set[str]) -> str:
    quantity = dimension_of(role)
    stated = header_unit(table.roles[role], quantity)
    stated = stated or header_unit(table.unit_row.get(table.roles[role], ""), quantity)
    if stated is None and len(in_cells) == 1:
        (stated,) = in_cells
    option = table.options.units.get(quantity)
    if stated is None and option is None:  # "Length 1 (cm)" speaks for a plain "Length 2".
        partners = (table.full_header(r) for r in table.roles if dimension_of(r) == quantity)
        stated = next(filter(None, (header_unit(header, quantity) for header in partners)), None)
    table.unit_sources[role] = "file" if stated else "option" if option else "default"
    default = table.options.default_length_unit if quantity == "length" else None
    table.units[role] = stated or option or default or next(iter(SIZES[quantity]))
    doubt = quantity != "temperature" and unknown_unit(table.full_header(role), role)
    if doubt and table.unit_sources[role] == "default" and not has_unit_column(table, role):
        table.warn(
            f"{quoted(table.roles[role])} was read in {table.units[role]}, as {doubt} is no unit "
            f"that is known. If it is one, say which with --{quantity}-unit."
        )
    return table.units[role]


def read_numbers(table: Table, role: str) -> Parsed:
    """The column in mm, g, years or °C. All NaN if the file has no such column."""
    if role not in table.roles:
        return Parsed(table.blank(), table.blank().notna())
    quantity, column = dimension_of(role), table.text(role)
    spellings = UNIT_WORDS[quantity]
    cells = {
        text: _split(_age_text(text) if quantity == "age" else text) for text in column.unique()
    }
    written = {spellings.get(word, "") for digits, word in cells.values() if digits}
    # One "12 cm" among bare numbers is an exception, not the column's unit.
    unit = _choose_unit(table, role, set() if "" in written else written)
    by_row = units_by_row(table, role)
    large = quantity in ("length", "weight") or unit == "days"
    thousands = _thousands_mark(table, table.roles[role], cells, large)
    numbers, unreadable = {}, set()
    # -9 °C and a loss of 9 mm are real, as is a fish of 9,999 g.
    real = -9 if quantity == "temperature" or role == "increment" else 0
    real = 9999 if quantity == "weight" else real
    for text, (digits, word) in cells.items():
        value = _value(digits, thousands) if not word or word in spellings else np.nan
        if value != value and not is_missing(text):
            unreadable.add(text)
        numbers[text] = np.nan if value in _MISSING_CODES and value != real else value
    numbers |= dict.fromkeys(_high_codes(table, role, numbers), np.nan)

    def in_unit(unit: str, texts: pd.Series) -> pd.Series:
        def converted(text: str) -> float:
            value = convert(numbers[text], quantity, spellings.get(cells[text][1], unit))
            # Rounding undoes the last-digit error of a conversion, as in 12.3 cm to 123 mm.
            return value if unit == next(iter(SIZES[quantity])) else round(value, 12)

        return by_value(texts, converted, float)

    values, faulty = in_unit(unit, column), column.isin(list(unreadable))
    if by_row is None or not (units := sorted(set(by_row) - {""})):
        return Parsed(values, faulty)
    if table.unit_sources[role] == "default":  # Nothing else can stand in for a row's unit.
        if len(units) == 1:
            by_row[:] = units[0]
        lacking = (by_row == "") & values.notna()
        table.flag(lacking, f"{role} has no unit, and is ignored", role, f"{role}_unit")
        values = values.mask(lacking)
    for each in units:
        values[by_row == each] = in_unit(each, column[by_row == each])
    table.units[role], table.unit_sources[role] = " or ".join(units), "file"
    return Parsed(values + half_class_widths(table, role), faulty)


def _high_codes(table: Table, role: str, numbers: dict[str, float]) -> list[str]:
    """The cells, such as an age of 99, that stand for no measurement."""
    codes = _HIGH_CODES.get(dimension_of(role), ())
    suspects = [text for text, value in numbers.items() if value in codes]
    if not suspects:
        return []
    highest = max((v for v in numbers.values() if v == v and v not in codes), default=np.inf)
    found = [text for text in suspects if highest < _NEAR_A_CODE * numbers[text]]
    # One large fish is left to the checks for outliers.
    fewest = 2 if dimension_of(role) in ("length", "weight") else 1
    if table.text(role).isin(found).sum() < fewest:
        return []
    table.note(
        f"Under {quoted(table.roles[role])}, {listed(found)} was taken to mean that there is no "
        f"value, as the others reach only {highest:g}."
    )
    return found


def read_plain_numbers(table: Table, header: str) -> Parsed:
    """A column whose unit is not converted. A cell may repeat the unit in its header's brackets."""
    column = table.cells[header]
    cells = {text: _split(text) for text in column.unique()}
    thousands = _thousands_mark(table, header, cells, large=True)
    endings = {"", *re.findall(r"[(\[](\w+)[)\]]", header.lower())}
    found = {
        text: _value(digits, thousands) if word in endings else np.nan
        for text, (digits, word) in cells.items()
    }
    values = by_value(column, found.__getitem__, float)
    unreadable = values.isna() & ~by_value(column, is_missing, bool)
    return Parsed(values.mask(values.isin([c for c in _MISSING_CODES if c < -9])), unreadable)


def required(table: Table, role: str, parsed: Parsed, noun: str = "a number") -> pd.Series:
    """The values, with the rows that lack one set aside."""
    if table.kind != "releases" and parsed.unreadable.sum() > max(parsed.values.count(), 0):
        raise table.error(
            f"{table.example(role, parsed.unreadable)}, which is not {noun}, and most rows are "
            "like it. "
            f"If {quoted(table.roles[role])} is not the {role}, use --column {role}=HEADER."
        )
    table.drop(parsed.unreadable, f"{role} is not {noun}", role)
    table.drop(parsed.values.isna(), f"no {role}", role)
    return parsed.values


def optional(table: Table, role: str, parsed: Parsed, noun: str = "a number") -> pd.Series:
    """The values, with the rows flagged in which one could not be read."""
    table.flag(parsed.unreadable, f"{role} is not {noun}, and is ignored", role)
    return parsed.values


def check_unit_options(tables: Sequence[Table]) -> None:
    """A unit option is for columns that name none. It must not merely contradict those that do."""
    for quantity, unit in tables[0].options.units.items():
        columns = [(t, role) for t in tables for role in t.units if dimension_of(role) == quantity]
        if columns and all(unit not in table.units[role].split() for table, role in columns):
            table, role = columns[0]
            raise table.error(
                f"{quoted(table.roles[role])} is marked as {table.units[role]}, but "
                f"--{quantity}-unit says {unit}. Leave the option out, or mend the header."
            )


def length_unit_of(tables: Sequence[Table]) -> str:
    """The unit in which to give lengths back: the one they came in, or mm if there are several."""
    units = {u for t in tables for role, u in t.units.items() if dimension_of(role) == "length"}
    if len(units) == 1 and units <= MM_PER_UNIT.keys():
        return units.pop()
    if units:
        tables[0].note(f"The lengths are in {' and '.join(sorted(units))}; results are in mm.")
    return "mm"
