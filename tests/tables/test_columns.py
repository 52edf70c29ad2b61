"""Headers, units, numbers, and the options that choose columns and rows."""

import numpy as np
import pytest

from bioenergetics_jax import InputError
from bioenergetics_jax.data import read


@pytest.mark.parametrize(
    ("header", "mm"),
    [
        *((name, 200) for name in ("FL", "tl", "SL", "Fork Length", "TOTAL_LENGTH", "len")),
        *((name, 200) for name in ("observedLength", "Length in mm", "FLmm", "Length (fork)")),
        *((name, 2000) for name in ("Length (cm)", "tl.cm", "lengthCm", "TLcm", "Length in cm")),
        *((name, 5080) for name in ("Length [in]", "length_inches", 'Length (")')),
    ],
)
def test_length_headers_and_their_units(load, header, mm):
    assert load("ages", f"age\t{header}\n1\t200\n").fish["length"].tolist() == [mm]


@pytest.mark.parametrize(
    "header",
    [
        "L1,L2,T1,T2",
        "Lm,Lr,Tm,Tr",
        "Lrel,Lrec,date_rel,date_rec",
        "Release Length (mm),Recapture Length (mm),Release Date,Recapture Date",
        "length at tagging,length at recapture,date tagged,date recaptured",
        "FL_1,FL_2,Date 1,Date 2",
        "length,recap_length,date,recap_date",
        "markTL,recapTL,markDate,recapDate",
    ],
)
def test_tag_headers(load, header):
    fish = load("tags", f"{header}\n100,150,2020-01-01,2022-01-01\n").fish
    assert fish[["length", "elapsed"]].to_numpy().tolist() == [[100, 0], [150, 2]]


@pytest.mark.parametrize(
    ("header", "value"),
    [
        *(("dt", 2), ("liberty", 2), ("Years at large", 2), ("months_at_liberty", 24)),
        *(("days", 730.5), ("DAL", 730.5), ("daysatlarge", 730.5), ("dt (d)", 730.5)),
    ],
)
def test_time_at_liberty(load, header, value):
    fish = load("tags", f"L1,L2,{header}\n100,150,{value}\n").fish
    assert fish["elapsed"].tolist() == pytest.approx([0, 2])
    assert fish["time"].isna().all()


def test_days_at_liberty_are_not_taken_for_years(load):
    text = "L1,L2,liberty\n100,150,365.25\n"
    with pytest.raises(InputError, match="--dt-unit"):
        load("tags", text)
    assert load("tags", text, dt_unit="days").fish["elapsed"][1] == 1


@pytest.mark.parametrize("header", ["PIT tag", "Tag No.", "tag_id", "pitnumber", "FishID", "Tag #"])
def test_tags_stay_text(load, header):
    tags = ["007", "7", "4064415e24", "3D9.1C2D", "900.226000123450", "=1+1"]
    text = f"{header},date,length\n" + "".join(f"{tag},2020-01-01,100\n" for tag in tags)
    assert load("captures", text).fish["id"].tolist() == tags


@pytest.mark.parametrize("header", ["FL,TL", "length,length", "Length (mm),Length (cm)"])
def test_two_lengths_are_put_to_the_user(load, header):
    with pytest.raises(InputError, match=r"could each be the length.*--column"):
        load("ages", f"age,{header}\n1,100,110\n")


def test_the_plain_name_wins_and_the_choice_is_reported(load):
    data = load("ages", "age,TL,length\n1,110,100\n")
    assert data.fish["length"][0] == 100
    assert "not 'TL'" in data.describe()


def test_named_columns_apply_to_the_files_that_have_them(write):
    files = {
        "ages": write("age,FL,TL,wt,mass\n1,100,110,10,11\n", "a.csv"),
        "captures": write("id,date,SL\nA,2020-01-01,90\n", "c.csv"),
    }
    for columns in ({"length": "tl", "weight": None}, {"ages.length": "TL", "weight": ""}):
        fish = read(**files, columns=columns).fish
        assert fish["length"].tolist() == [110, 90]
        assert fish["weight"].isna().all()
    with pytest.raises(InputError, match=r"no column in a\.csv or c\.csv named 'XL'"):
        read(**files, columns={"length": "XL"})
    with pytest.raises(InputError, match="Did you mean 'length'"):
        read(**files, columns={"lenght": "FL"})


def test_where(load):
    text = "age,length,Sex,site\n1,100,F,1\n2,150,f ,2.0\n3,,M,2\n4,200,NA,2\n"
    data = load("ages", text, where={"sex": "f", "site": [2, 1]})
    assert data.fish["length"].tolist() == [100, 150]
    assert (data.files["ages"].rows, data.files["ages"].used, data.warnings) == (4, 2, ())
    assert data.set_aside["action"].tolist() == ["not selected"] * 2
    assert load("ages", text, where={"sex": ""}).fish["length"].tolist() == [200]
    with pytest.raises(InputError, match="Its values are 'F'"):
        load("ages", text, where={"sex": "X"})
    with pytest.raises(InputError, match="named 'river'"):
        load("ages", text, where={"river": "X"})


def test_groups_are_listed_before_rows_are_dropped(load):
    data = load("ages", "age,length,sex\n1,100,F\n1,100,F\n2,150,f\n3,,M\n")
    assert data.attributes["sex"].tolist() == ["F"] * 3
    assert data.files["ages"].groups == {"sex": ["F", "M"]}


@pytest.mark.parametrize(
    "cell", ["", "NA", "n/a", "NaN", "NULL", "None", ".", "-", "?", "#N/A", "-9999", "-999.0", "nd"]
)
def test_missing_values(load, cell):
    data = load("ages", f"age,length,weight\n1,100,{cell}\n2,{cell},5\n{cell},120,5\n")
    assert data.set_aside[["row", "reason"]].to_numpy().tolist() == [
        [3, "no length"],
        [4, "no age"],
    ]
    assert np.isnan(data.fish["weight"][0])


@pytest.mark.parametrize("cell", ["about 120", "#DIV/0!", "inf", "1e999", "12-15", "<50", "1.2.3"])
def test_other_text_is_never_taken_for_a_number(load, cell):
    data = load("ages", f"age,length\n1,100\n2,{cell}\n")
    assert data.set_aside.loc[0, ["reason", "detail"]].tolist() == [
        "length is not a number",
        f"length: {cell}",
    ]


@pytest.mark.parametrize(
    ("delimiter", "cells", "lengths"),
    [
        (",", ["987", '"1,234"'], [987, 1234]),
        (",", ["987.5", '"1,234.5"'], [987.5, 1234.5]),
        (";", ["987,5", "1.234"], [987.5, 1234]),
        (";", ["987,5", "1\xa0234,5"], [987.5, 1234.5]),
        (";", ["98,765", "123,456"], [98.765, 123.456]),
        (",", ["98.765", "123.456"], [98.765, 123.456]),
        (",", ["1.5e2", "\uff11\uff12\uff10"], [150, 120]),
        (",", ["15 cm", "120"], [150, 120]),
    ],
)
def test_number_formats(load, delimiter, cells, lengths):
    text = f"age{delimiter}length\n" + "".join(f"1{delimiter}{cell}\n" for cell in cells)
    assert load("ages", text).fish["length"].tolist() == lengths


def test_a_doubtful_separator_is_put_to_the_user(load):
    text = "age;length\n1;987\n2;1.234\n"
    with pytest.raises(InputError, match=r"row 3 has '1\.234'.*--decimal"):
        load("ages", text)
    assert load("ages", text, decimal="comma").fish["length"][1] == 1234


@pytest.mark.parametrize(
    ("header", "cells", "ages", "whole"),
    [
        ("age", ["0+", "2+"], [0, 2], True),
        ("Age class", ["YOY", "II+"], [0, 2], True),
        ("age", ["age-1", "2.0"], [1, 2], True),
        ("age", ["1", "2.5"], [1, 2.5], False),
        ("Age (months)", ["12", "24"], [1, 2], False),
        ("age.mon", ["6", "18"], [0.5, 1.5], False),
        ("age", ["6 months", "18 mo"], [0.5, 1.5], False),
        ("age_days", ["365.25", "730.5"], [1, 2], False),
    ],
)
def test_ages(load, header, cells, ages, whole):
    fish = load("ages", f"{header},length\n{cells[0]},100\n{cells[1]},150\n").fish
    assert fish["age"].tolist() == pytest.approx(ages)
    assert fish["whole_age"].tolist() == [whole] * 2


def test_units_from_options_rows_and_partners(load):
    data = load("ages", "age,length,weight\n12,20,0.5\n", length_unit="in", weight_unit="lb")
    assert (data.length_unit, data.fish["length"][0]) == ("in", 508)
    assert data.fish["weight"][0] == pytest.approx(226.796185)
    data = load("ages", "age,length,weight\n(yr),(cm),(kg)\n1,20,0.08\n")
    assert data.fish.loc[0, ["length", "weight"]].tolist() == [200, 80]
    assert load("tags", "L1 (cm),L2,dt\n10,15,1\n").fish["length"].tolist() == [100, 150]
    with pytest.raises(InputError, match="marked as cm, but --length-unit says mm"):
        load("ages", "age,length (cm)\n1,20\n", length_unit="mm")


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("age,length\n1,15.4\n2,28.1\n", "cm or inches"),
        ("age,length (cm)\n1,250\n2,380\n", "If they are in mm"),
        ("age,length (mm),weight\n1,35,430\n2,45,910\n", "condition factor"),
        ("age,length\n150,100\n210,150\n", "--age-unit"),
    ],
)
def test_sizes_that_contradict_the_unit_are_warned_of(load, text, advice):
    (warning,) = load("ages", text).warnings
    assert advice in warning


def test_files_in_different_units_are_noticed(write):
    ages, tags = write("age,length\n1,45\n", "a.csv"), write("L1,L2,dt\n400,450,1\n", "t.csv")
    assert "units differ" in read(ages=ages, tags=tags).warnings[0]


def test_an_age_of_unknown_occasion_is_not_guessed(load):
    data = load("tags", "L1,L2,dt,age\n100,150,1,3\n")
    assert data.fish["age"].isna().all()
    assert "age1=age" in data.warnings[0]


@pytest.mark.parametrize("cell", ["0", "-12", "1e-320"])
def test_a_length_of_nothing_is_set_aside(load, cell):
    data = load("ages", f"age,length\n1,100\n2,{cell}\n")
    assert data.set_aside["reason"].tolist() == ["length is zero or negative"]
