"""One cell's text to the dates that it could mean.

pandas guesses cell by cell, or from the first cell alone, and so swaps days and months silently.
"""

import datetime
import re
import unicodedata

ORDERS = ("dmy", "mdy", "ymd")
FIRST_YEAR, LAST_YEAR = 1800, 2200
MID_MONTH = 15

_MONTH_NAMES = (
    "january januar janvier enero",
    "february februar fevrier febrero",
    "march marz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august aout agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember decembre diciembre",
)
_IDLE_WORD = re.compile(r"st|nd|rd|th|of|de|at|(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_TIME = re.compile(
    r"(?:(?<=\d)t|[\s,_:]+|^)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?"
    r"(?: ?(?:z|utc|gmt|[a-z]{1,3}[sd]?t)\b)?(?: ?[-+]\d{1,2}(?::?\d\d)?)?"
    r"|(?<=\d{8})t\d{4,6}z?|\s\d{1,2} ?[ap]m$|\s\d{1,2}h\d\d.*|(?<=\d{4})\s\d\d\.\d\d(?:\.\d\d)?$"
    r"|(?<=\d) ?(?:z|utc|gmt)$"
)


def without_time(text: str) -> str:
    """The date as written: no time zone moves it to another day."""
    if len(text) > 80:
        return "too long"
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in text if not unicodedata.combining(c))
    return _TIME.sub("", text.lower(), count=1).strip(" '") or text


def month_number(word: str) -> int | None:
    word = without_time(word).rstrip(".")
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None


def full_year(year: int) -> int:
    """A two-digit year is the latest that is at most ten years from now."""
    latest = datetime.date.today().year + 10
    return year if year >= 100 else latest - (latest - year) % 100


def make_date(year: int, month: int, day: int) -> datetime.date | None:
    try:
        date = datetime.date(full_year(year), month, day)
    except (ValueError, OverflowError):
        return None
    return date if FIRST_YEAR <= date.year <= LAST_YEAR else None


def lacks_day(text: str) -> bool:
    return bool(re.fullmatch(r"\d{4}[-/ ](\d\d?|[a-z]+)|(\d\d?|[a-z]+\.?)[-/ ]\d{4}", text))


def meanings(text: str) -> tuple[datetime.date | None, ...]:
    """The date under each of `ORDERS`: the same thrice where the text leaves no doubt."""
    nothing = (None,) * len(ORDERS)
    if re.fullmatch(r"\d{6}|\d{8}|\d{12}|\d{14}", text, re.ASCII):
        if len(text) == 6:
            text = f"{text[:2]} {text[2:4]} {text[4:]}"
        elif make_date(int(text[:4]), int(text[4:6]), int(text[6:8])) and text[0] != "0":
            text = f"{text[:4]} {text[4:6]} {text[6:8]}"
        else:
            text = f"{text[:2]} {text[2:4]} {text[4:8]}"
    numbers = re.findall(r"[0-9]+", text)
    names = [word for word in re.findall("[a-z]+", text) if not _IDLE_WORD.fullmatch(word)]
    month = month_number(names[0]) if len(names) == 1 else None
    if (names and month is None) or any(len(number) not in (1, 2, 4) for number in numbers):
        return nothing
    parts = [int(number) for number in numbers]
    if any(len(number) == 4 and int(number) < FIRST_YEAR for number in numbers):
        return nothing
    if lacks_day(text):
        return (make_date(max(parts), month or min(parts), MID_MONTH),) * 3
    if month and len(parts) == 2:
        year_last, year_first = (
            make_date(parts[1], month, parts[0]),
            make_date(parts[0], month, parts[1]),
        )
        if 4 in map(len, numbers):
            return (year_first if len(numbers[0]) == 4 else year_last,) * 3
        return year_last, year_last, year_last if text[0].isalpha() else year_first
    if month or len(parts) != 3:
        return nothing
    a, b, c = parts
    if len(numbers[0]) == 4:
        return (make_date(a, b, c),) * 3
    if len(numbers[2]) == 1:
        return None, None, make_date(a, b, c) if len(numbers[0]) == 2 else None
    return (
        make_date(c, b, a),
        make_date(c, a, b),
        make_date(a, b, c) if len(numbers[0]) == 2 else None,
    )
