"""The kinds of file, and the roles that their columns can have."""

from collections.abc import Mapping
from typing import NamedTuple


class Kind(NamedTuple):
    roles: tuple[str, ...]
    needs: tuple[tuple[str, ...], ...]  # Each is a role, and then those that can stand in for it.
    # Patterns for the headers of roles that `headers` does not know; by default, the role's name.
    synonyms: Mapping[str, str] = {}
    # Roles that a header alone cannot decide, so the kind's reader looks for them.
    extras: tuple[str, ...] = ()
    numbered: tuple[str, ...] = ()  # Extras that come with any number, as length3 does.


WHEN = ("date", "year", "month", "day")
_WHEN_RELEASED = tuple(f"{role}1" for role in WHEN)
_AT_RELEASE = ("length1", "weight1", "age1", *_WHEN_RELEASED)
_AT_RECAPTURE = tuple(f"{role}2" for role in ("age", *WHEN))
LIBERTY = ("date1", "year1", "dt"), ("date2", "year2", "dt")
_READINGS = Kind(
    ("temperature", *WHEN, "time"),
    (("temperature", "temperature_max"), ("date", "day", "month", "year")),
    extras=("temperature_max", "temperature_min", "parameter", "statistic"),
)
_BY_DAY = Kind(("day", "date"), ())
_RATIONS = ("p", "ration", "daily_food", "total_food")

KINDS = {
    "ages": Kind(
        ("age", "length", "weight", "cohort", *WHEN),
        (("age", "length_at1"), ("length", "length_at1")),
        extras=("id", "haul", "count", "sd", "se", "capture_age", "plus", "quarter"),
        numbered=("length_at",),
    ),
    "tags": Kind(
        ("id", *_AT_RELEASE, "length2", "weight2", *_AT_RECAPTURE, "dt", "cohort"),
        (("length1",), ("length2", "increment"), *LIBERTY),
        extras=("increment", "haul"),
        numbered=("length", "weight", "date"),
    ),
    "captures": Kind(
        ("id", "length", "weight", "age", "cohort", *WHEN),
        (("id",), ("length",), ("date", "year")),
        extras=("haul", "count", "plus", "quarter"),
    ),
    "temperature": _READINGS,
    "temperature2": _READINGS,
    "covariates": Kind(WHEN, (("date", "year"),)),
    "populations": Kind((), (), extras=("population",)),
    "releases": Kind(
        ("id", "length1", "age1", *_WHEN_RELEASED, *_AT_RECAPTURE, "dt", "cohort"),
        (("length1",), *LIBERTY),
    ),
    "weights": Kind(
        (
            *("id", "weight1", "weight2", "length1", "length2", "temperature", "dt"),
            *(role + stage for stage in "12" for role in WHEN),
        ),
        LIBERTY,
    ),
    **dict.fromkeys(("diet", "prey_energy", "fish_energy", "indigestible", "daily"), _BY_DAY),
    "runs": Kind(
        ("id", "weight1", "length1", "weight2", "date1", "date2", "dt", "number", *_RATIONS),
        (),
    ),
    "design": Kind((), ()),
    "abundance": Kind(
        ("age", "number", "year", "cv"),
        (("age",), ("number",)),
        {"number": "n|numbers|abundance|count|naa|numberfish|stocknumbers?"},
    ),
    "mortality": Kind(
        ("age", "z", "year"), (("age",), ("z",)), {"z": "(?:total)?mortality(?:rate)?"}
    ),
    "natural_mortality": Kind(("age", "m"), (("age",), ("m",)), {"m": "z|(?:natural)?mortality"}),
    "physiology": Kind(("species", "ceq", "req"), (("species",),)),
}
DESIGN_KINDS = ("weight_ages", "weight_tags", "stratified", "frequencies")
FISH_KINDS, TEMPERATURE_KINDS = ("ages", "tags", "captures"), ("temperature", "temperature2")


def synonyms_of(role: str) -> str:
    """A pattern for the letters and digits of a header, for a role that some kind has added."""
    given = (kind.synonyms[role] for kind in KINDS.values() if role in kind.synonyms)
    return "|".join([role.replace("_", "").lower(), *given])
