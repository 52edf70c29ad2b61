"""Units: their sizes in mm, g and years, and the ways that they are spelled."""

from bioenergetics_jax.tables.years import DAYS_PER_YEAR

MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "in": 25.4}

_YEARS = {
    "years": 1.0,
    "quarters": 0.25,
    "months": 1 / 12,
    "weeks": 7 / DAYS_PER_YEAR,
    "days": 1 / DAYS_PER_YEAR,
}
# By quantity; the first unit is the one assumed. °F also has an offset: see `convert`.
SIZES = {
    "length": MM_PER_UNIT | {"m": 1000.0, "ft": 304.8, "um": 0.001},
    "weight": {"g": 1.0, "kg": 1000.0, "mg": 0.001, "lb": 453.59237, "oz": 28.349523125},
    "age": _YEARS,
    "dt": _YEARS,
    "temperature": {"C": 1.0, "F": 5 / 9},
}
_SPELLINGS = {
    "mm": "mm millimeter millimeters millimetre millimetres",
    "cm": "cm cms centimeter centimeters centimetre centimetres",
    "in": "in ins inch inches",
    "m": "m meter meters metre metres",
    "ft": "ft feet",
    "um": "um \u03bcm micron microns",
    "g": "g gm gms gr gram grams grammes",
    "kg": "kg kgs kilogram kilograms",
    "mg": "mg milligrams",
    "lb": "lb lbs pound pounds",
    "oz": "oz ounces",
    "years": "y yr yrs year years",
    "quarters": "qtr qtrs quarter quarters",
    "months": "mo mos mon mth mths month months",
    "weeks": "wk wks week weeks",
    "days": "d day days dph",
    "C": "c degc celsius centigrade",
    "F": "f degf fahrenheit",
}
# Quantity to spelling to unit.
UNIT_WORDS = {
    quantity: {word: unit for unit in units for word in _SPELLINGS[unit].split()}
    for quantity, units in SIZES.items()
}


# Of a stock's totals. A tonne is no unit for one fish, so files are not read in it.
GRAMS_PER_UNIT = {unit: SIZES["weight"][unit] for unit in ("g", "kg", "lb")} | {"t": 1e6}


def convert(value: float, quantity: str, unit: str) -> float:
    """To mm, g, years or °C."""
    return (value - 32 * (unit == "F")) * SIZES[quantity][unit]
