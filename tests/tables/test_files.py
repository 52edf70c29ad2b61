"""Encodings, delimiters, layouts, workbooks and DataFrames."""

import datetime
import hashlib
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from bioenergetics_jax import InputError
from bioenergetics_jax.data import read

CLEAN = "age,length,site\n1,101.5,Rivière\n2,150,Rivière\n3,182,Lac\n"
BODY = CLEAN.split("\n", 1)[1]
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("è".encode(), b"\xe8", 1),
    "separate accents": CLEAN.replace("è", "e\u0300", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "commas in a semicolon header": "Age, years;Length, mm;site\n"
    + BODY.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "quoted decimal comma": CLEAN.replace("101.5", '"101,5"'),
    "stray spaces and case": " AGE , Length\xa0,site \n" + BODY.replace(",", " , "),
    "titles": "Trout survey, length and age\nDate,2020-01-01\n\n" + CLEAN,
    "comments": "# age, length and more\n" + CLEAN + "# end\n",
    "commented header": "# " + CLEAN,
    "dashes for units": "age,length,site\n-,-,\n" + BODY,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "units row": "age,length,site\nyears,mm,\n" + BODY,
    "totals": CLEAN + "Total,433.5,\nMean,144.5,\nSD,40.5,\n",
    "repeated header": CLEAN.replace("3,182", "age,length,site\n3,182"),
    "empty edge columns": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "row names from R": '"","age","length","site"\n'
    + "".join(f'"{n}",{line}\n' for n, line in enumerate(BODY.splitlines())),
}


@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_read_like_the_clean_file(load, form):
    data = load("ages", FORMS[form])
    assert data.fish["length"].tolist() == [101.5, 150, 182]
    assert data.fish["age"].tolist() == [1, 2, 3]
    assert data.attributes["site"].tolist() == ["Rivière", "Rivière", "Lac"]
    assert (data.files["ages"].rows, data.files["ages"].used, data.warnings) == (3, 3, ())


def test_rows_are_numbered_as_in_a_spreadsheet(load):
    text = 'Title\n\nage,length,notes\n1,100,"two\nlines"\n\n2,,\n3,180,\nTotal,280,\n'
    data = load("ages", text)
    assert data.fish["row"].tolist() == [4, 7]
    assert data.set_aside[["row", "action"]].to_numpy().tolist() == [
        [6, "set aside"],
        [8, "not data"],
    ]
    assert data.files["ages"].sha256 == hashlib.sha256(text.encode()).hexdigest()
    assert data.files["ages"].name == "table.csv"


def test_other_code_pages_are_warned_of_and_can_be_named(load):
    content = "age,length,site\n1,100,Волга\n".encode("cp1251")
    assert "--encoding" in load("ages", content).warnings[0]
    assert load("ages", content, encoding="cp1251").attributes["site"].tolist() == ["Волга"]


def test_an_unquoted_decimal_comma_does_not_shift_the_columns(load):
    data = load("ages", "length,age\n100,1\n150,5,2\n180,3\n")
    assert data.fish["age"].tolist() == [1, 3]
    assert "more cells than the header" in data.set_aside["reason"][0]


def test_labels_that_look_like_totals_are_data(load):
    assert len(load("ages", "state,age,length\nND,1,100\nSD,2,150\n").fish) == 2
    assert len(load("ages", "type,age,length\n" + "total,1,100\n" * 5).fish) == 5


def test_a_two_row_header(load):
    text = ",Release,,Recapture,\nTag,Date,Length,Date,Length\nA,2020-01-01,100,2021-01-01,150\n"
    assert load("tags", text).fish[["time", "length"]].to_numpy().tolist() == [
        [2020, 100],
        [2021, 150],
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("age,length\n", "no rows"),
        ("# only a comment\n", "no header"),
        pytest.param("\n" * 600 + CLEAN, "no header in its first 500", id="far down"),
        ("1,100\n2,150\n", "no column for the age"),
        ('age,length,notes\n1,100,"\n2,150,\n', "row 2: a quotation mark"),
        ('age,length,notes\n1,100,"\n2,150,x\n3,180,"\n', "row 2: a quotation mark"),
        ("age,length\n1,100\nlength,age\n150,2\n", "second table.*row 3"),
        (b"%PDF-1.4 age,length", "not a table"),
        (bytes(range(256)) * 8, "not a table"),
        ("<html><table><tr><td>age</td></tr></table></html>", "web page"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
        ("id,date,length\nA,2020-01-01,100\n", "--captures"),
    ],
)
def test_unreadable_files_are_refused_with_the_cause(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load("ages", content)


def test_paths_that_are_no_files(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match="Cannot read the ages file"):
            read(ages=path)
    with pytest.raises(InputError, match="No data"):
        read()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_thousands_typed_as_text_in_a_workbook(load):
    rows = [["age", "length"], [3, "950,5"], [4, "1.039"], [5, "1.120,5"]]
    assert load("ages", workbook(Fish=rows)).fish["length"].tolist() == [950.5, 1039, 1120.5]


def test_a_cell_may_repeat_the_unit_of_its_header_and_no_other(load):
    text = "weight,temperature,days,food (g)\n200,9,10,20 g\n200,9,10,25g\n200,9,10,20 kg\n"
    assert load("rations", text).measurements["rations"]["food"].tolist() == pytest.approx([2, 2.5])


def test_a_covariate_is_not_left_out_in_silence(load):
    data = load("covariates", "year,flow,index\n2019,5,0.8\n2020,6,(0.9)\n2021,7,(0.2)\n")
    assert list(data.covariates.values) == ["flow"]
    assert any("'(0.9)' under 'index'" in warning for warning in data.warnings)


def test_a_workbook_gives_each_kind_its_sheet(write):
    day = datetime.datetime(2020, 7, 2, 14, 30)
    content = workbook(
        Notes=[["Read me"]],
        Fish=[[], [None, "PIT tag", "Date", "FL"], [None, 985121012345678, day, 101.5]],
        Logger=[["Date", "Temp"], [day.date(), 12.25]],
    )
    path = write(content, "study.XLSX")
    data = read(captures=path, temperature=path)
    assert data.fish.loc[0, ["id", "row", "time"]].tolist() == ["985121012345678", 3, 2020.5]
    assert data.temperature.daily["2020-07-02"] == 12.25


def test_two_fitting_sheets_are_put_to_the_user(load):
    content = workbook(a=[["age", "length"], [1, 100]], b=[["age", "length"], [2, 150]])
    with pytest.raises(InputError, match="--sheet"):
        load("ages", content)
    assert load("ages", content, sheet="B").fish["length"].tolist() == [150]
    with pytest.raises(InputError, match="Choose from: a, b"):
        load("ages", content, sheet={"ages": "c"})


def test_dataframes_of_any_types_are_read_and_left_alone():
    frame = pd.DataFrame(
        {
            "id": [12.0, 12.0, np.nan],
            "date": pd.to_datetime(["2020-01-01 23:00", "2021-01-01 23:00", "2020-01-01 01:00"]),
            "length": np.array([100.1, 150.2, 60], dtype="float32"),
            "age": pd.array([1, 2, None], dtype="Int64"),
            "sex": pd.Categorical(["F", "F", None]),
            "photos": [[1], [], [2]],
        },
        index=[7, 7, 3],
    )
    frame["date"] = frame["date"].dt.tz_localize(datetime.timezone(-datetime.timedelta(hours=8)))
    before = frame.copy()
    data = read(captures=frame)
    assert data.fish["id"].tolist() == ["12", "12", ""]
    assert data.fish["time"].tolist() == [2020, 2021, 2020]
    assert data.fish["length"].tolist() == [100.1, 150.2, 60]
    assert data.attributes["sex"].tolist() == ["F", "F", ""]
    pd.testing.assert_frame_equal(frame, before)


def test_a_series_on_dates_and_an_open_file():
    series = pd.Series([4.0, 5.0], pd.date_range("2020-03-01", periods=2), name="temperature")
    assert read(temperature=series).temperature.daily.tolist() == [4, 5]
    assert len(read(ages=io.StringIO(CLEAN)).fish) == 3
