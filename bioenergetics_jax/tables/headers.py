"""What a column's header says: its role, and its unit."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from bioenergetics_jax.tables.kinds import synonyms_of
from bioenergetics_jax.tables.units import UNIT_WORDS

# How well a header fits a role. The best fit is taken, and a tie is put to the user.
NO_FIT, LOOSE, USUAL, EXACT, WATER = range(5)

# Patterns for a header's letters and digits, once its unit is taken out.
_MEASURE = "(?:total|tot|fork|standard|std)"
_NUMBER = "(?:id|no|nr|num|number|code)"
_ZONE = r"(?:(?:gmt|utc)\d*|[ecmp][sd]t|ak[sd]t|ces?t|local)"
_AGED_BY = (
    "(?:oto(?:lith)?s?|scales?|spines?|(?:fin)?rays?|vertebrae?|cleithr(?:um|a)|operc(?:le|ulum)"
    "|final|consensus|assigned)"
)
_NAMES = {
    "length": f"{_MEASURE}?(?:length|len|lgth|lngth|lgt)(?:{_MEASURE}|[tfs]l)?|[tfs]l(?:en|ength)?"
    "|(?:lngt|length)(?:class|clas)?|l|lange|laenge|longueur|longitud|talla|lengde|langd",
    "weight": "(?:wet|total|whole|round|ind|individual)?(?:weight|wt|wgt|wght|mass)"
    "|w|bw|gewicht|poids|peso",
    "age": f"(?:individual|{_AGED_BY})?ages?(?:class|group|rings|{_AGED_BY})?|annuli|alter|edad",
    "cohort": "cohort(?:year)?|yearclass|yc|(?:birth|hatch|brood)year|year(?:birth|hatch)",
    "id": f"(?:pit|pittag|tag|floy|floytag|fish|individual|animal|indiv|ind){_NUMBER}?|id",
    "date": f"(?:date|datetime|datetimestamp|timestamp|datum|fecha|dato|dec(?:imal)?(?:year|date))"
    f"{_ZONE}?",
    "year": "year|yr|yyyy|yy|jahr|annee",
    "month": "month|mon|mo|mm|monat|mois|mes",
    "day": "day|dd|dy|daymonth|dayyear|doy|yday|jday|julian|julianday|jour|dia",
    "time": f"(?:time|hour|timeday){_ZONE}?",
    "dt": "dt|deltat|dal|tal|yal|(?:time)?(?:liberty|large|elapsed|out|free)(?:time)?"
    "|interval|duration|days|years|months|weeks",
}
_FILLER = "(?:observed|obs|measured|estimated|est|mean|avg|average|fish|body|at|of|in)"
_OCCASION = (
    "(?:sampled?|sampling|survey|captured?|cap|catch|caught|collection|collected|detection|event"
    "|encounter|observation|reading|activity|start)"
)
_STAGES = {
    "1": "(?:1|1st|first|rel|released?|tag|tagged|tagging|mark|marked|marking|start|initial|init"
    "|begin|cap|captured?)",
    "2": "(?:2|2nd|second|rec|recap|recaptured?|recovery|recovered|return|end|final|last)",
}
_SHORTHAND = {"t1": "date1", "t2": "date2", "time1": "date1", "time2": "date2"} | {
    letter + mark: role + stage
    for letter, role in (("l", "length"), ("w", "weight"), ("t", "date"))
    for mark, stage in (("m", "1"), ("r", "2"), ("rel", "1"), ("rec", "2"))
}
_LOOSELY = {
    "length": r"(?!.*(?:code|type|units?)$|(?:no|number)at).*length.*|size|[tfs]?l\d"
    r"|(?:dis[ck]|carapace|shell)(?:width|height)(?:mm|cm|in|m)?|(?:dw|cw|cl|ml|pcl)(?:mm|cm|in)",
    "date": f".*(?<!up)(?<!vali)date.*|time(?:{_ZONE}|sec)?|t",
    "dt": "time(?:in)?(?:d|days|weeks|months|y|yrs?|years)",
    "id": f"(?:pit|tag).*{_NUMBER}|(?:pit|tag|pittag)\\d|(?:specimen|unique){_NUMBER}",
}
_NOT_OF_A_CAPTURE = re.compile("birth|hatch|enter|entry|edit|modif|tag|release|stock|reach|site")
_NOT_WATER = re.compile(
    r"\b(?:air\w*|a ?temp\w*|tair|ambient|atm\w*|dew\w*|soil|baro\w*|panel|ptemp|internal|batt\w*"
    r"|t?max\w*|t?min\w*|high|low|range|sd|se|std\w*|cd|code|flag\w*|qual\w*|qc|units?|count"
    r"|(?:w|water)?temp\w*(?:air|max|min)\w*)\b"
)
_TEMPERATURE = re.compile(
    r"temp(?!o|l)|^(?:t|tw|wt|[wo]tmp|sst|tmean|tavg|t ?water|water ?t?|t? ?deg\w*)$"
)
# What a logger's owner typed, which names a place: "High Falls" is no maximum.
_LABEL = re.compile(r"LBL:[^)]*|[(\[][A-Z][a-z]+ (?!Temp|Daily|Value)[A-Z][a-z]+[^()\[\]]*[)\]]")
_OTHER_MEDIUM = {"air", "ambient", "soil", "baro", "barometric", "atmospheric", "internal"}
_DATE_FORMAT = re.compile(r"(?i)(?<![a-z])(?:(?:dd|mm|mmm|yy|yyyy)[-/. ]?){3}(?![a-z])")
_MEASURED_AS = {
    **dict.fromkeys(("increment", "sd", "se", "length_at"), "length"),
    **dict.fromkeys(("temperature_max", "temperature_min"), "temperature"),
}
# Parameter 00010 is water temperature in °C, and 00011 in °F; statistic 00003 is the daily mean.
_USGS = re.compile(r"(?:^|_)0001([01])(?:_000(?:00|03|11))?$")
USGS_EXTREME = re.compile(r"(?:^|_)0001([01])_0000([12])$")  # The daily maximum, and minimum.
_DEGREES = re.compile(r"(?:[*?]|[^\x00-\x7f]) ?([CF])\b")  # Code pages garble the degree sign.
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_REMARKS = (
    f"{_MEASURE}|{_AGED_BY}|{_FILLER}|{_OCCASION}|{_STAGES['1']}|{_STAGES['2']}"
    "|wet|whole|round|live|fresh|water|column|rings?|annuli|reader|back"
)
_LONGEST = 200


def quantity_of(role: str) -> str:
    return role.rstrip("0123456789")


def dimension_of(role: str) -> str:
    """The quantity whose units the role has: an increment is a length."""
    return _MEASURED_AS.get(quantity_of(role), quantity_of(role))


def key_of(header: str, dimension: str = "") -> str:
    """A header's letters and digits, without any unit of that dimension."""
    parts = words(header.split(" [column ")[0])
    return "".join(word for word in parts if word not in UNIT_WORDS.get(dimension, {}))


@lru_cache(maxsize=4096)
def words(header: str) -> tuple[str, ...]:
    text = header[:_LONGEST].replace("º", " ")
    text = re.sub(r"\((?:LGR|SEN) S/N[^)]*?(LBL:[^)]*)?\)", r"\1", text)  # HOBO serial numbers.
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return tuple(re.findall(r"[^\W\d_]+|\d+", text.casefold()))


def same_header(one: str, other: str) -> bool:
    """Whether they differ only in case, spacing and punctuation."""
    return one == other or "".join(words(one)) == "".join(words(other)) != ""


def coordinates(headers: Iterable[str]) -> set[str]:
    """Latitude, and beside it longitude, which would pass for "L at" and the Spanish for length."""
    keys = {header: key_of(header) for header in headers}
    north = {header for header, key in keys.items() if re.fullmatch("lat(itude?)?(dd|deg)?", key)}
    return north | {
        header
        for header, key in keys.items()
        if north and key in ("lon", "long", "longitud", "longitude")
    }


def unknown_unit(header: str, role: str) -> str | None:
    """What a header has in brackets, if that is no unit of ours and no word on how it was taken."""
    for text in _BRACKETS.findall(header[:_LONGEST]):
        if 0 < len(said := words(text)) <= 2 and not any(
            re.fullmatch(_REMARKS, word) or fit_of(word, quantity_of(role)) for word in said
        ):
            return text
    return None


def header_unit(header: str, quantity: str) -> str | None:
    if quantity == "temperature" and (usgs := _USGS.search(header) or USGS_EXTREME.search(header)):
        return "CF"[int(usgs[1])]
    if quantity == "temperature" and (degrees := _DEGREES.search(header.upper())):
        return degrees[1]
    if quantity == "length" and re.search(r'[(\[]"[)\]]', header):
        return "in"
    known, parts = UNIT_WORDS.get(quantity, {}), words(header)
    if "".join(parts) in _SHORTHAND:
        return None
    if quantity == "dt" and (short := re.fullmatch("([dy])al", "".join(parts))):
        return known[short[1]]
    units = [known[word] for word in parts if word in known]
    if not units:
        return _glued_unit("".join(parts), quantity)[1]
    # In "length in cm", the "in" is no unit.
    return next((unit for unit in reversed(units) if unit != "in"), "in")


def _glued_unit(key: str, quantity: str) -> tuple[str, str | None]:
    """Splits the likes of "tlcm", "daysatlarge" and "tempf"."""
    name = r"(?:water|w)?temp(?:erature)?" if quantity == "temperature" else _NAMES.get(quantity)
    for word, unit in UNIT_WORDS.get(quantity, {}).items():
        rest = key.removeprefix(word) if quantity == "dt" else key
        rest = rest.removesuffix(word) if rest == key else rest
        stage = f"(?:{_STAGES['1']}|{_STAGES['2']})?"
        if rest != key and re.fullmatch(f"{_FILLER}*{stage}(?:{name}){stage}", rest):
            return rest, unit
    return key, None


@lru_cache(maxsize=4096)
def _keys(header: str, quantity: str) -> frozenset[str]:
    """The header squeezed together, with and without its unit and its bracketed remarks."""
    keys = set()
    header = header[:_LONGEST]
    for text in (header, _BRACKETS.sub(" ", header), _DATE_FORMAT.sub(" ", header)):
        parts = [word for word in words(text) if word not in ("at", "of", "the")]
        bare = [word for word in parts if word not in UNIT_WORDS.get(quantity, {})]
        keys |= {"".join(parts), "".join(bare), _glued_unit("".join(parts), quantity)[0]}
    return frozenset(keys)


def fit_of(header: str, role: str) -> int:
    """How well `header` fits `role`, from NO_FIT up."""
    if role == "temperature":
        return _temperature_fit(header)
    quantity, stage = quantity_of(role), role.removeprefix(quantity_of(role))
    key, keys = "".join(words(header)), _keys(header, quantity)
    if key == role:
        return EXACT
    if stage and (short := keys.intersection(_SHORTHAND)):
        return USUAL if role in map(_SHORTHAND.get, short) else NO_FIT
    name = f"(?:{_NAMES.get(quantity) or synonyms_of(quantity)})"
    if stage:
        mark = _STAGES[stage]
        core = f"(?:{mark}{_FILLER}?{name}|{name}{_FILLER}?{mark})"
    elif quantity in ("id", "dt", "cohort"):
        core = name
    else:
        core = f"{_OCCASION}?{name}{_FILLER}?{_OCCASION}?"
    if any(re.fullmatch(f"{_FILLER}{{0,2}}{core}{_FILLER}?", each) for each in keys):
        return USUAL
    loose = role in _LOOSELY and re.fullmatch(_LOOSELY[role], key)
    return LOOSE if loose and (role == "id" or not _NOT_OF_A_CAPTURE.search(key)) else NO_FIT


def _temperature_fit(header: str) -> int:
    if _USGS.search(header):
        return WATER
    text, unlabelled = (
        " ".join(word for word in words(each) if word not in UNIT_WORDS["temperature"])
        for each in (header, _LABEL.sub("", header[:_LONGEST]))
    )
    if not text and "°" in header:
        return LOOSE
    excluded = _NOT_WATER.search(unlabelled) or _OTHER_MEDIUM.intersection(text.split())
    if excluded or not _TEMPERATURE.search(text):
        return NO_FIT
    if re.search(r"water|wasser|\beau|agua|stream|river|\bw ?te?mp", text):
        return WATER
    return EXACT if words(header) == ("temperature",) else USUAL
