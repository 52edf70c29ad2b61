"""Random inputs for each parser: a valid one, spoilt a few times."""

import csv
import datetime
import io
import re
import zipfile
from functools import cache
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import pandas as pd

from bioenergetics_jax.components.priors import ARGUMENTS
from bioenergetics_jax.model.composition import known_options, known_parameters
from bioenergetics_jax.model.model_files import load_model, ready_made
from fuzzing.damage import JUNK, NUMBERS, spoil_bytes, spoil_table, spoil_text
from fuzzing.layouts import DATE_FORMS, valid_table

SAMPLES = []  # Further valid files, each as its kind and its bytes.
OPTIONS = {
    "length_unit": ["cm", "in"],
    "age_unit": ["days", "months"],
    "dt_unit": ["days"],
    "date_order": ["dmy", "mdy", "ymd", "ydm"],
    "decimal": ["point", "comma"],
    "encoding": ["cp1251", "utf-16", "shift_jis", "utf-7", "idna", "unicode_escape"],
}
ROLES = "age length weight id date year month day count sd dt length1 date2 temperature length_unit"


class Case(NamedTuple):
    parser: str
    content: Any
    kind: str = ""
    options: dict | None = None


def _times(rng):
    return range(rng.choice([1, 1, 1, 2, 2, 3, 6]))


def _table_case(rng, save, spoils=None):
    kind, rows = valid_table(rng)
    for _ in _times(rng) if spoils is None else range(spoils):
        spoil_table(rng, rows)
    options = {name: rng.choice(values) for name, values in OPTIONS.items() if rng.random() < 0.04}
    if rng.random() < 0.1:
        options["columns"] = {rng.choice(ROLES.split()): rng.choice([*rows[0], None])}
    if rng.random() < 0.05:
        options["where"] = {rng.choice(rows[0]): rng.choice(rows[-1])}
    if rng.random() < 0.1:
        options["keep_outliers"] = True
    return Case("loggers" if "temperature" in kind else "tables", save(rng, rows), kind, options)


def _as_text(rng, rows):
    usual = {"agency_cd": "\t", "#YY": " "}.get(rows[0][0], ",")
    delimiter, text = rng.choice([usual] * 8 + list(";\t| ")), io.StringIO()
    if rows[0][0] == "agency_cd":  # A row of formats, and perhaps a second site.
        rows.insert(1, ["5s"] * len(rows[0]))
        rows += [[c.replace("12_", "34_") for c in cells] for cells in rows] * rng.randrange(2)
    quoting = rng.choice([csv.QUOTE_MINIMAL] * 4 + [csv.QUOTE_ALL])
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(rows)
    return text.getvalue().encode(rng.choice(["utf-8"] * 6 + ["utf-16", "cp1252"]), "replace")


def _as_frame(rng, rows):
    width = max(map(len, rows))
    frame = pd.DataFrame([cells + [None] * (width - len(cells)) for cells in rows[1:]])
    for number, column in frame.items():
        if (numbers := pd.to_numeric(column, errors="coerce")).count() and rng.random() < 0.7:
            frame[number] = numbers.astype(
                rng.choice([float, float, "Float64", "category", complex])
            )
        elif rng.random() < 0.3:
            odd = [None, pd.NaT, b"\xff", [1], {}, True, 10**400, "\ud800", datetime.datetime.min]
            odd += [pd.Timestamp("2020-01-01", tz="UTC"), pd.Timedelta(days=3), datetime.time(3)]
            frame[number] = pd.Series([rng.choice(odd), *column[1:]], dtype=object)
    frame.columns = (rows[0] + list(range(frame.shape[1])))[: frame.shape[1]]
    return frame


def _as_workbook(rng, rows):
    """The least that counts as .xlsx, with damage to its XML or to the archive."""

    def cell(text, address):
        if re.fullmatch(r"-?[\d.]+(e-?\d+)?", text):
            return f'<c r="{address}" s="{int(rng.random() < 0.03)}"><v>{text}</v></c>'
        return f'<c r="{address}" t="inlineStr"><is><t>{escape(text)}</t></is></c>'

    lines = (
        f'<row r="{r}">{"".join(cell(t, f"{chr(65 + c)}{r}") for c, t in enumerate(cells))}</row>'
        for r, cells in enumerate(rows, 1)
    )
    sheet = "xl/worksheets/sheet1.xml"
    parts = {
        "_rels/.rels": '<Relationships><Relationship Id="r" Target="xl/workbook.xml" Type="http://'
        'schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/>'
        "</Relationships>",
        "xl/workbook.xml": '<workbook xmlns:r="r"><sheets><sheet name="A" r:id="r1"/></sheets>'
        "</workbook>",
        "xl/_rels/workbook.xml.rels": '<Relationships><Relationship Id="r1" Type="/worksheet" '
        'Target="worksheets/sheet1.xml"/></Relationships>',
        "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/>'
        f'<xf numFmtId="{rng.choice([14, 21, 22, 46])}"/></cellXfs></styleSheet>',
        sheet: f"<worksheet><sheetData>{''.join(lines)}</sheetData></worksheet>",
    }
    if rng.random() < 0.3:
        far = rng.choice(
            ["A0", "XFD1048576", "A99999999999", "ZZZZZZZ1", "1A", "", "BXX30000", "I999999"]
        )
        parts[sheet] = parts[sheet].replace(f'"{rng.choice(["A1", "B2"])}"', f'"{far}"')
    content, spoilt = io.BytesIO(), rng.choice([*parts, *[None] * 8])
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in parts.items():
            part = spoil_bytes(rng, text.encode()) if name == spoilt else text
            archive.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    return spoil_bytes(rng, content.getvalue()) if rng.random() < 0.3 else content.getvalue()


def text_file(rng):
    return _table_case(rng, _as_text)


def frame(rng):
    return _table_case(rng, _as_frame)


def workbook(rng):
    return _table_case(rng, _as_workbook, rng.randrange(2))._replace(parser="workbooks")


def raw_bytes(rng):
    case = _table_case(rng, _as_text, 0)
    if SAMPLES and rng.random() < 0.5:
        kind, content = rng.choice(SAMPLES)
        case = Case("loggers" if kind == "temperature" else "tables", content, kind, {})
    for _ in _times(rng):
        case = case._replace(content=spoil_bytes(rng, case.content))
    return case


def date(rng):
    day = datetime.datetime(1790, 1, 1) + datetime.timedelta(rng.uniform(0, 160_000))
    text = day.strftime(rng.choice(DATE_FORMS) + rng.choice(["", " %H:%M", " %I:%M:%S %p UTC"]))
    for _ in _times(rng):
        text = spoil_text(rng, text) if rng.random() < 0.5 else text + rng.choice(JUNK)
    return Case("dates", text)


def prior(rng):
    kind = rng.choice(list(ARGUMENTS))
    count = rng.choice([len(ARGUMENTS[kind])] * 5 + [4, rng.randrange(6)])
    text = f"{kind}({', '.join(rng.choices(NUMBERS + ['0.1', '1', '3'] * 10, k=count))})"
    return Case("priors", spoil_text(rng, text) if rng.random() < 0.2 else text)


@cache
def _entries_of(name):
    """The names that a model file can set, with the words that each takes."""
    model = load_model(name)
    words = {n: [str(w).lower() for w in o.words] for n, o in known_options(model).items()}
    return words | {name: [] for name in known_parameters(model)}


def _toml_value(rng, words, names):
    number, text = rng.choice(NUMBERS), prior(rng).content
    listed = rng.choices(names, k=rng.randint(1, 2))
    choices = [number, rng.choice(["0.3", "1", "2"]), ascii(text), ascii(",".join(listed))]
    choices += [f"{{ prior = {rng.choice([text, 'auto'])!a}, start = {number} }}"]
    if rng.random() < 0.5:  # Plausible, so that more files get past the first checks.
        return repr(rng.choice(words)) if words else rng.choice(choices)
    odd = ["[]", "{}", "[[1]]", "true", "1979-05-27", "12:00:00", "9" * 400, "0x" + "f" * 4000]
    odd += [f"{{ F = {number}, M = {rng.choice(NUMBERS)} }}", f"[{number}, 1]", "'none'", "'auto'"]
    odd += [f"'F={number}'", f"'F:{number},M:1'", "{ a = [] }", "[" * 200 + "]" * 200]
    choices += [rng.choice(odd), rng.choice(odd), ascii(rng.choice(JUNK)), str(listed)]
    return repr(rng.choice(words)) if words and rng.random() < 0.6 else rng.choice(choices)


def model_file(rng):
    base, path = rng.choice(list(ready_made().items()))
    entries = _entries_of(base)
    names, lines = list(entries), {}
    if rng.random() < 0.2:
        lines = {"group": "'sex'", rng.choice(["pooled", "separate"]): repr(rng.choice(names))}
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        name = rng.choice(names)
        index = rng.choice(["F", "2020", rng.choice(names), rng.choice(JUNK)])
        key = f"{name}[{index}]" if rng.random() < 0.15 else name
        lines[key] = _toml_value(rng, entries[name], names)
    text = f"based_on = {base!r}\n[parameters]\n"
    if rng.random() < 0.5:
        text = path.read_text(encoding="utf-8")
        text = "".join(t for t in text.splitlines(True) if t.split(" =")[0] not in lines)
    text += "".join(f"{name!a} = {value}\n" for name, value in lines.items())
    content = spoil_bytes(rng, text.encode()) if rng.random() < 0.15 else text.encode()
    return Case("model files", content, options={"length_unit": rng.choice([None, "cm", "in"])})


# How often each is made. The quick ones can be tried more often.
MAKERS = {
    "text": (text_file, 10),
    "bytes": (raw_bytes, 4),
    "frame": (frame, 2),
    "workbook": (workbook, 2),
    "date": (date, 10),
    "prior": (prior, 5),
    "model": (model_file, 12),
}


def random_case(rng, only=None):
    makers, weights = zip(*MAKERS.values(), strict=True)
    return (MAKERS[only][0] if only else rng.choices(makers, weights)[0])(rng)
