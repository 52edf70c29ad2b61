"""The text of single cells. Every source is turned to text first, so that all read alike."""

import datetime
import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

# These are blank in any column. The wider list could be real labels, as with a fin clip of "none".
BLANK = frozenset({"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", ".", "-9999"})
MISSING = BLANK | {
    *("none", "nil", "nd", "n.d.", "n/d", "nr", "nm", "no data", "nodata", "missing", "unk"),
    *("unknown", "not measured", "not recorded", "\\n", "?", "??", "*", "-", "--", "---", "–"),
    *("\u2014", "-999", "-9999.0"),
}
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\u2060\ufeff\ud800-\udfff]")


def by_value(column: pd.Series, function: Callable[[Any], Any], dtype: Any = object) -> pd.Series:
    """`function` of each cell. Field data repeat themselves, so it sees each value only once."""
    codes, values = pd.factorize(column.to_numpy(), use_na_sentinel=False)
    results = np.fromiter(map(function, values), dtype=dtype, count=len(values))
    return pd.Series(results[codes], index=column.index, dtype=dtype)


def as_text(value: Any) -> str:
    """A cell as a person would type it: no stray spaces, and no ".0" on a whole number."""
    if isinstance(value, str):
        if not (value.isascii() and value.isprintable()):
            value = unicodedata.normalize("NFC", _INVISIBLE.sub("", value))
            value = value.replace("\xa0", " ").replace("\u202f", " ")
        return value.strip()
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, float | np.floating):
        number = float(value)
        if number != number:
            return ""
        # Past 2^53 a float has lost digits, which the exponent in its text will show.
        return str(int(number)) if number.is_integer() and abs(number) < 2**53 else str(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds() / 86400} days"
    return as_text(value.decode(errors="replace") if isinstance(value, bytes) else str(value))


def as_code(cell: str) -> str:
    """`folded`, and without the ".0" that a whole number gains in a column with blanks."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", folded(cell))


def folded(text: str) -> str:
    """The form in which labels are compared."""
    return text.lower() if text.isascii() else unicodedata.normalize("NFKC", text).casefold()


def is_missing(text: str) -> bool:
    return folded(text) in MISSING


def quoted(text: object) -> str:
    """Users' text for a message: short, and with control characters spelled out."""
    text = str(text)
    return repr(text if len(text) <= 80 else text[:77] + "...")


def listed(texts: Any, most: int = 20) -> str:
    texts = list(texts)
    return ", ".join(map(quoted, texts[:most])) + (", ..." if len(texts) > most else "")


def one_spelling(column: pd.Series) -> pd.Series:
    """Labels that differ only in letter case all take the commonest spelling."""
    distinct = pd.unique(column.to_numpy())
    if len(set(map(folded, distinct))) == len(distinct):  # As a rule, and far faster for tags.
        return column.astype(object)
    spelling: dict[str, str] = {}
    for text in column.value_counts(sort=False).sort_values(ascending=False, kind="stable").index:
        spelling.setdefault(folded(text), text)
    return by_value(column, lambda text: spelling[folded(text)])
