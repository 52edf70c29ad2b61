"""The user's answers to what a file leaves in doubt."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass

from bioenergetics_jax.support.errors import InputError, unknown_name
from bioenergetics_jax.tables.kinds import KINDS
from bioenergetics_jax.tables.units import SIZES, UNIT_WORDS


@dataclass(frozen=True)
class Options:
    columns: Mapping[str, str]  # "role" or "kind.role" to header; "" means no column.
    units: Mapping[str, str]  # By quantity.
    date_order: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | Mapping[str, str] | None
    keep_outliers: bool = False
    survey_date: str | None = None  # MM-DD
    default_length_unit: str = "mm"
    day_one: str | None = (
        None  # What day 1 of a table is: a date, or "start". By default 1 January.
    )

    def columns_for(self, kind: str) -> dict[str, str]:
        general = {role: header for role, header in self.columns.items() if "." not in role}
        return general | {
            role.removeprefix(f"{kind}."): header
            for role, header in self.columns.items()
            if role.startswith(f"{kind}.")
        }

    def sheet_for(self, kind: str) -> str | None:
        if isinstance(self.sheet, Mapping):
            return self.sheet.get(kind)
        return self.sheet


USUAL_OPTIONS = Options({}, {}, None, None, None, None)


def checked_options(
    columns: Mapping[str, str | None] | None,
    units: Mapping[str, str | None],
    date_order: str | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | Mapping[str, str] | None,
) -> Options:
    if date_order not in (None, "dmy", "mdy", "ymd", "ydm"):
        raise unknown_name("date order", date_order, ("dmy", "mdy", "ymd", "ydm"))
    if decimal not in (None, "point", "comma"):
        raise unknown_name("decimal mark", decimal, ("point", "comma"))
    if encoding is not None:
        try:
            codecs.lookup(encoding)
            "".encode(encoding)  # Fails for codecs, such as zlib, that are not for text.
        except (LookupError, ValueError):
            raise InputError(f"There is no encoding {encoding!r}. Try cp1250 or cp1251.") from None
    for kind in sheet if isinstance(sheet, Mapping) else ():
        if kind not in KINDS:
            raise unknown_name("kind of file", kind, KINDS)
    return Options(
        columns={
            str(role).strip().lower(): "" if header is None else str(header).strip()
            for role, header in (columns or {}).items()
        },
        units={name: _unit(name, unit) for name, unit in units.items() if unit is not None},
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )


def _unit(quantity: str, spelling: str) -> str:
    unit = UNIT_WORDS[quantity].get(str(spelling).strip(" °").lower())
    if unit is None:
        raise unknown_name(f"{quantity} unit", spelling, SIZES[quantity])
    return unit
