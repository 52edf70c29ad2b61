"""A random study, saved in a random way, reads back as it was written."""

import csv
import datetime
import io
import random

import numpy as np
import openpyxl
import pandas as pd
import pytest

from bioenergetics_jax import InputError
from bioenergetics_jax.data import calendar_date, read, read_releases

HEADERS = {
    "id": ["id", "PIT tag", "Tag_No"],
    "date": ["date", "Capture Date", "sampledate"],
    "length": ["length", "FL", "Total Length"],
    "weight": ["weight", "Mass (g)", "wt"],
    "age": ["age", "Age (years)"],
    "temperature": ["temperature", "Water Temp", "temp"],
}
DATE_FORMS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d %H:%M", "%m/%d/%y"]
DATE_FORMS += ["%d-%b-%y", "%B %d, %Y", "%Y%m%d", "%Y-%m-%dT%H:%M:%S+02:00", "serial", "parts"]


def study(rng, kind):
    start = datetime.datetime(rng.randint(1995, 2020), rng.randint(1, 12), 25, 9)
    rows = []
    for n in range(rng.randint(3, 25)):
        tag = rng.choice(["00{}", "{}e24", "3D9.1B{}", "é-{}"]).format(n)
        length = rng.randint(1500, 2500) / 10
        day = start + datetime.timedelta(n and rng.randint(0, 300))
        weight = rng.choice([None, round(1e-5 * length**3, 2)])
        later, grown = day + datetime.timedelta(rng.randint(1, 700)), length + rng.randint(-5, 50)
        rows += {
            "ages": [{"age": rng.randint(1, 4), "date": day, "length": length, "weight": weight}],
            "tags": [
                {"id": tag, "date1": day, "length1": length, "date2": later, "length2": grown}
            ],
            "captures": [
                {"id": tag, "date": day, "length": length, "weight": weight},
                {"id": tag, "date": later, "length": grown, "weight": None},
            ],
            "temperature": [{"date": start + datetime.timedelta(n), "temperature": length / 10}],
        }[kind]
    return pd.DataFrame(rows, dtype=object)


def respelled(rng, frame):
    """Header to cells, under other names and in other units and date forms."""
    form, missing = rng.choice(DATE_FORMS), rng.choice([None, "NA", "n/a", -9999, "."])
    unit, size = rng.choice([("", 1), (" (mm)", 1), (" (cm)", 10), ("_in", 25.4)])
    columns = {}
    for name, cells in frame.items():
        role = name.rstrip("12")
        stage = name.removeprefix(role)
        header = rng.choice(HEADERS[role][: 1 if role == "date" and stage else 3]) + stage
        if role == "date" and form == "parts":
            for part in ("year", "month", "day"):
                columns[part + stage] = [getattr(day, part) for day in cells]
        elif role == "date":
            epoch = datetime.datetime(1899, 12, 30)
            columns[header] = [
                (d - epoch).days if form == "serial" else d.strftime(form) for d in cells
            ]
        elif role == "length":
            columns[header + unit] = [round(cell / size, 8) for cell in cells]
        elif role == "temperature" and rng.random() < 0.5:
            columns[header + ", °F"] = [round(cell * 1.8 + 32, 8) for cell in cells]
        else:
            columns[header] = [missing if cell is None else cell for cell in cells]
    case = rng.choice([str, str.upper, str.lower])
    return {case(header): columns[header] for header in rng.sample(list(columns), len(columns))}


def saved(rng, columns):
    if rng.random() < 0.1:
        return pd.DataFrame(columns)
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    if rng.random() < 0.4:
        rows.insert(rng.randint(1, len(rows)), [None] * len(columns))
    if rng.random() < 0.4:
        rows = [["Étude: length, age and temperature"], [], *rows]
    if rng.random() < 0.4:
        rows.append(["Total"] + [12345] * (len(columns) - 1))
    if rng.random() < 0.2:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(content := io.BytesIO())
        return io.BytesIO(content.getvalue())

    delimiter, decimal = rng.choice([",.", ";,", ";.", "\t.", "\t,", ",,"])
    pad, text = rng.choice(["", " "]), io.StringIO()
    writer = csv.writer(
        text,
        delimiter=delimiter,
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    for row in rows:
        cells = [str(c).replace(".", decimal) if isinstance(c, float) else c for c in row]
        writer.writerow(["" if cell is None else f"{pad}{cell}{pad}" for cell in cells])
    return io.BytesIO(
        text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    )


def days(cells):
    return [cell.date() for cell in cells]


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("kind", ["ages", "tags", "captures", "temperature"])
def test_a_table_reads_back_the_same_however_it_was_saved(kind, seed):
    rng = random.Random(f"{kind} {seed}")
    truth = study(rng, kind)
    data = read(**{kind: saved(rng, respelled(rng, truth))})
    assert data.files[kind].rows == data.files[kind].used == len(truth)
    if kind == "temperature":
        assert days(data.temperature.daily.index) == days(truth["date"])
        assert data.temperature.daily.tolist() == pytest.approx(truth["temperature"].tolist())
        return
    assert calendar_date(data.fish["time"]).tolist() == days(truth.filter(like="date").values.flat)
    assert data.fish["length"].tolist() == pytest.approx([*truth.filter(like="length").values.flat])
    for name in {"weight", "age"}.intersection(truth):
        np.testing.assert_array_equal(data.fish[name], truth[name].astype(float))
    if "id" in truth:
        assert data.fish.groupby("fish")["id"].first().tolist() == truth["id"].unique().tolist()


JUNK = ["", "NA", "x", "-1", "0", "1e308", "1e-320", "99999999999999999999", "2020", "1,234", '"']
JUNK += ["13/13/13", "0001-01-01", "Total", "#", "date", "1.5", "²", "\u0663", "5 kg", "12:30"]


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("kind", ["ages", "tags", "captures", "temperature"])
def test_a_damaged_table_is_refused_or_has_every_row_accounted_for(kind, seed):
    rng = random.Random(f"{kind} {seed}")
    frame = pd.DataFrame(respelled(rng, study(rng, kind)), dtype=object)
    for _ in range(rng.choice([1, 5, 40])):
        rows = rng.randrange(len(frame)) if rng.random() < 0.95 else slice(None)
        frame.iloc[rows, rng.randrange(frame.shape[1])] = rng.choice(JUNK)
    try:
        if kind == "tags":
            releases, _ = read_releases(frame)
            assert releases.loc[releases["problem"] == "", ["length1", "dt"]].notna().all(axis=None)
        data = read(**{kind: frame})
    except InputError as error:
        assert "DataFrame" in str(error)
        return
    left_out = data.set_aside.loc[data.set_aside["action"] != "flagged", "row"]
    assert data.files[kind].used + len(left_out) == len(frame)
    assert left_out.is_unique
    assert not data.fish["row"].isin(left_out).any()
    assert np.isfinite(data.fish[["length", "elapsed"]]).all(axis=None)
    assert (data.fish.groupby("fish")["elapsed"].diff().dropna() > 0).all()
