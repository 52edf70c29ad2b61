"""Reads the unit of a rate from its header: an amount, perhaps per body mass and per time."""

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from bioenergetics_jax.tables.units import SIZES

JOULES = {"j": 1.0, "kj": 1e3, "mj": 1e6, "cal": 4.184, "kcal": 4184.0}
GRAMS = {name: SIZES["weight"][name] for name in ("kg", "g", "mg")} | {"ug": 1e-6}
_DAYS = {"s": 1 / 86_400, "min": 1 / 1440, "h": 1 / 24, "d": 1.0, "week": 7.0}
_SPELLINGS = {
    r"-1|\bper\b": " ",
    r"%|\bpct\b": " percent ",
    r"\bsec(?:ond)?s?\b": "s",
    r"\bminutes?\b": "min",
    r"\b(?:hours?|hrs?)\b": "h",
    r"\bdays?\b": "d",
    r"\bwk\b": "week",
    r"\bgrams?\b": "g",
    r"\bjoules?\b": "j",
    r"\bwatts?\b": "w",
}
_OF_THE_FISH = "(?:bw|bm|ww|wet|body|weight|wt|mass|fish|ind|individual|of)*"
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


class RateUnit(NamedTuple):
    amount: str
    per_grams: float | None  # Of body, or None if the rate is for a whole fish.
    per_days: float | None


def rate_unit(header: str, label: str, amounts: Collection[str]) -> RateUnit | None:
    """The unit in a header, or None unless every word of it is understood.

    Args:
        header: Such as "MO2 (mg O2/kg/h)" or "rate_mW". A part in brackets is tried first.
        label: A pattern for each word that names the quantity, and is no part of its unit.
        amounts: The units that the numerator may have, in lower case.
    """
    header = unicodedata.normalize("NFKC", header[:200]).casefold()
    header = header.translate({0x3BC: "u", 0x2212: "-", ord("_"): " "})
    mass, time = "|".join(GRAMS), "|".join(_DAYS)
    pattern = (
        f"(?:{label})*?({'|'.join(amounts)})(?:{label})?{_OF_THE_FISH}"
        f"(?:({mass}){_OF_THE_FISH})?({time})?(?:({mass}))?{_OF_THE_FISH}"
    )
    # A bracket is not the whole unit if a body mass follows it, as in "(mg/h)/kg".
    parts = [
        found[1] + (found[2] or "")
        for found in re.finditer(
            rf"{_BRACKETED.pattern}(?=( ?(?:/|per )? ?(?:{mass})\b[^(\[]*)?)", header
        )
    ]
    outside = re.search(
        rf"(/|per) ?({mass})\b.*[(\[]", re.sub(r"[(\[][^()\[\]]*[)\]]", "(", header)
    )
    for text in (*([] if outside else parts), header):
        for written, plain in _SPELLINGS.items():
            text = re.sub(written, plain, text)
        found = re.fullmatch(pattern, "".join(re.findall(r"[^\W_]", text))[:60])
        if found and not (found[2] and found[4]):
            return RateUnit(found[1], GRAMS.get(found[2] or found[4]), _DAYS.get(found[3]))
    return None
