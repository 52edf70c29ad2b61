"""Text exports that are not quite one table, rewritten line for line as one."""

import re

_BUOY = re.compile(r"#?YY(?:YY)? +MM +DD +hh( +mm\b)?(.*)(\n#yr.*)?")
_RDB_HEADER = re.compile(r"^agency_cd\t", re.MULTILINE)
_RDB_FORMATS = re.compile(r"\d*[sdn](\t\d*[sdn])+\t*")


def as_one_table(text: str) -> str:
    """Every row keeps its line number."""
    if _BUOY.match(text[:2000].replace("\xa0", " ")):
        text = text.replace("\xa0", " ")
    if buoy := _BUOY.match(text):
        # In NDBC's files "MM" is the month, "mm" the minute, and a value of "MM" is missing.
        header = "YY MM DD hour" + " minute" * bool(buoy[1]) + buoy[2] + "\n" * bool(buoy[3])
        return header + re.sub(r"(?<= )MM\b", "NA", text[buoy.end() :])
    if "agency_cd\t" in text[:200_000] and len(_RDB_HEADER.findall(text)) > 1:
        return _joined_sites(text.split("\n"))
    return text


def _joined_sites(lines: list[str]) -> str:
    """USGS gives each site its own header, in which a column has the number of its series."""

    def names(line: str) -> list[str]:
        cells = line.split("\t")
        plain = [re.sub(r"^\d+_(?=\d{5})", "", cell) for cell in cells]
        return plain if len(set(plain)) == len(plain) else cells  # A site may have two sensors.

    headers = [line for line in lines if _RDB_HEADER.match(line)]
    if len(set(headers)) == 1:
        return "\n".join(lines)
    columns = list(dict.fromkeys(name for line in headers for name in names(line)))
    own: list[str] = []
    for number, line in enumerate(lines):
        if _RDB_HEADER.match(line):
            lines[number], own = "" if own else "\t".join(columns), names(line)
        elif own and (line.startswith("#") or _RDB_FORMATS.fullmatch(line)):
            lines[number] = ""
        elif own and line:
            cells = dict(zip(own, line.split("\t"), strict=False))
            lines[number] = "\t".join(cells.get(name, "") for name in columns)
    return "\n".join(lines)
