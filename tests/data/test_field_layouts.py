"""Rows that are not one fish, units and codes in the cells, and awkward dates."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

from bioenergetics_jax import InputError
from bioenergetics_jax.cli.main import main
from bioenergetics_jax.data import calendar_date, read


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def warned(data, text):
    return any(text in message for message in data.warnings)


def histories(data):
    return data.fish.groupby("fish")["length"].agg(list).tolist()


def days(data):
    return calendar_date(data.fish["time"]).astype(str).tolist()


def curve(age):
    return round(500 * (1 - np.exp(-0.3 * age)))


@pytest.mark.parametrize("header", ["count", "Freq", "No. of fish", "n_fish", "NoAtALK", "N"])
def test_a_row_stands_for_its_count(load, header):
    rows = [(1, 100, 30), (1, 120, 2), (2, 180, 0), (2, 200, 5), (3, 260, 1)]
    data = load("ages", table(f"age,length,{header}", rows))
    assert data.fish["length"].tolist() == [100] * 30 + [120] * 2 + [200] * 5 + [260]
    assert data.fish["fish"].is_unique
    assert len(load("ages", table(f"age,length,{header}", rows), columns={"count": ""}).fish) == 5


@pytest.mark.parametrize(
    "numbers", [range(1, 21), [*range(1, 6)] * 4, [7 * n % 23 for n in range(1, 21)]]
)
def test_a_serial_number_is_no_count(load, numbers):
    rows = [(n, 1 + i % 4, 100 * (1 + i % 4) + i) for i, n in enumerate(numbers)]
    assert len(load("ages", table("Number,age,length", rows)).fish) == 20


@pytest.mark.parametrize(("count", "cause"), [(1e12, "limit"), (2.5, "no whole number")])
def test_impossible_counts_are_refused(load, count, cause):
    with pytest.raises(InputError, match=f"{cause}.*--column count="):
        load("ages", table("age,length,count", [(1, 100, 3), (2, 200, count)]))


def test_untagged_captures_are_counted_and_a_tally_of_captures_is_not(load):
    rows = [("A", "2020-05-01", 100, 1), ("A", "2021-05-01", 150, 1), ("", "2020-05-01", 60, 3)]
    assert histories(load("captures", table("id,date,length,count", rows))) == [
        [100, 150],
        *[[60]] * 3,
    ]
    rows[1] = (*rows[1][:3], 2)
    assert len(load("captures", table("id,date,length,count", rows)).fish) == 3


@pytest.mark.parametrize("spread", ["SD", "SE"])
def test_means_keep_their_sufficient_statistics(load, spread):
    truth = [(1, 14.5, 6.0, 900), (2, 22.1, 2.5, 16), (3, 27.5, 3.1, 2)]
    rows = [(a, n, m, sd / n**0.5 if spread == "SE" else sd, 5, 1) for a, m, sd, n in truth]
    data = load("ages", table(f"Age,n,Mean TL (cm),{spread},Mean weight,{spread}", rows))
    found = (data.fish["length"] / 10).groupby(data.fish["age"]).agg(["mean", "std", "size"])
    np.testing.assert_allclose(found.reset_index(), truth)
    assert data.fish["length"].min() > 0


def test_means_without_a_spread_are_not_multiplied(load):
    data = load("ages", table("age,mean length,n", [(1, 140, 90), (2, 220, 30), (3, 270, 8)]))
    assert len(data.fish) == 3
    assert warned(data, "--column sd=")


AGES = [1, 3, 4, 2, 5]
EARLIER = [[curve(a) + i for a in range(1, age + 1)] for i, age in enumerate(AGES)]


@pytest.mark.parametrize(
    "header",
    [
        "FishID,Age,TL,BC.Age,BC.Len",
        "id,agecap,lencap,prevAge,prevLen",
        "fish,age,length,annulus,back_calculated_length_mm",
    ],
)
def test_back_calculated_lengths_in_rows(load, header):
    rows = [
        (i, AGES[i], own[-1] + 30, age, length)
        for i, own in enumerate(EARLIER)
        for age, length in enumerate(own, 1)
    ]
    data = load("ages", table(header, rows))
    assert histories(data) == EARLIER
    assert (data.fish["elapsed"] == data.fish["age"] - 1).all()


@pytest.mark.parametrize("name", ["L{}", "BC{}", "Length at age {} (mm)", "age_{}"])
@pytest.mark.parametrize("padding", ["", "NA", 0])
def test_back_calculated_lengths_in_columns(load, name, padding):
    rows = [(AGES[i], own[-1] + 30, *(own + [padding] * 5)[:5]) for i, own in enumerate(EARLIER)]
    data = load("ages", table("age,TL," + ",".join(map(name.format, range(1, 6))), rows))
    assert histories(data) == EARLIER
    assert data.fish["age"].tolist() == [a for age in AGES for a in range(1, age + 1)]


def test_of_two_like_headers_the_fuller_is_the_length(load):
    text = "id,year,length_1_mm,length_2_mm\na,2001,100,\na,2002,150,\na,2003,190,210\n"
    data = load("captures", text)
    assert data.fish["length"].tolist() == [100, 150, 190]
    assert warned(data, "--column 'length=length_2_mm'")


def test_three_kinds_of_length_are_not_three_ages(load):
    rows = [(a, curve(a), curve(a) - 20, curve(a) - 10, curve(a) - 5) for a in (1, 2, 3, 6)]
    data = load("ages", table("age,length,Length1,Length2,Length3", rows))
    assert histories(data) == [[row[1]] for row in rows]


def test_aged_fish_are_linked_only_where_an_id_is_one_fish(load):
    rows = [(i, a, n) for i, own in enumerate(EARLIER) for a, n in enumerate(own, 1)]
    assert histories(load("ages", table("id,age,length", rows))) == EARLIER
    apart = load("ages", table("id,age,length", rows), columns={"id": ""})
    assert apart.fish["fish"].is_unique
    ages = np.random.default_rng(0).integers(1, 9, 30)
    rows = [(i // 3, 1 + i % 3, age, curve(age)) for i, age in enumerate(ages)]
    data = load("ages", table("haul,fish_no,age,length", rows))
    assert data.fish["fish"].is_unique
    assert not data.warnings


@pytest.mark.parametrize(
    "header",
    [
        "tag,date1,length1,date2,length2,date3,length3",
        "tag,Release date,Release FL,Recap 1 date,Recap 1 FL,Recap 2 date,Recap 2 FL",
        "tag,T1,L1,T2,L2,T3,L3",
    ],
)
def test_later_captures_in_one_row(load, header):
    rows = [
        ("A", "1/2/2020", 100, "1/2/2021", 150, "25/2/2022", 180),
        ("B", "1/2/2020", 110, "1/2/2021", 160, "", ""),
        ("C", "1/2/2020", 120, "", "", "25/2/2022", 190),
        ("D", "1/2/2020", 130, "1/2/2021", 170, "25/2/2022", 19),
    ]
    data = load("tags", table(header, rows))
    assert histories(data) == [[100, 150, 180], [110, 160], [120, 190], [130, 170]]
    assert days(data)[:3] == ["2020-02-01", "2021-02-01", "2022-02-25"]
    assert data.set_aside["row"].tolist() == [5]


def hauls():
    sizes = np.random.default_rng(1).integers(300, 380, (8, 3))
    return [(h, n + 1, 2000 + h, size) for (h, n), size in np.ndenumerate(sizes)]


@pytest.mark.parametrize(("scope", "form"), [("Tow", int), ("Tow", float), ("comment", int)])
def test_a_specimen_number_that_restarts_in_a_tags_file(load, scope, form):
    rows = [(h, form(n), f"{y}-02-01", size, f"{y}-09-01", size + 15) for h, n, y, size in hauls()]
    data = load("tags", table(f"{scope},fish no,date1,length1,date2,length2", rows))
    assert histories(data) == [[row[3], row[5]] for row in rows]
    assert warned(data, "--column haul=")


def test_ids_that_shrink_but_overlap_in_time_stay_linked(load):
    rows = [(n, "2020-02-01", 300, "2020-09-01", 320) for n in range(1, 7)]
    rows += [(n, "2020-09-01", 320, "2021-02-01", 330) for n in range(1, 4)]
    rows += [(n, "2021-02-01", 200, "2021-09-01", 220) for n in range(4, 7)]
    data = load("tags", table("fish,date1,length1,date2,length2", rows))
    assert warned(data, "often shrink") and not warned(data, "another fish")


def test_a_fish_number_that_restarts_in_each_tank(load):
    rows = [
        (tank, n, f"{2020 + year}-05-01", size + 40 * year)
        for tank, n, _, size in hauls()
        for year in range(3)
    ]
    data = load("captures", table("tank,fish,date,length", rows))
    assert histories(data) == [[s, s + 40, s + 80] for *_, s in hauls()]


def test_numbered_fish_that_are_measured_in_every_sample_stay_linked(load):
    rows = [(s, n, f"2020-0{s}-20", 100 + 9 * n + 12 * s) for s in range(1, 5) for n in range(1, 7)]
    data = load("captures", table("sample,fish,date,length", rows))
    assert data.fish["fish"].nunique() == 6
    assert not data.warnings


@pytest.mark.parametrize("header", ["deltaL", "Growth (mm)", "length increment", "dL"])
def test_an_increment_stands_for_the_second_length(load, header):
    data = load("tags", table(f"L1,{header},dt", [(110, 43, 0.8), (300, -9, 0.1)]))
    assert histories(data) == [[110, 153], [300, 291]]


def test_an_increment_has_the_unit_of_its_length_and_is_no_rate(load):
    assert histories(load("tags", "L1 (cm),growth,dt\n11,4.5,1\n")) == [[110, 155]]
    with pytest.raises(InputError, match="length2"):
        load("tags", "L1,growth (mm/day),dt\n110,0.1,1\n")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("length_unit", ["mm", "CM", "inches"]),
        ("Units", ["mm", "cm", "in"]),
        ("LengthUOM", ["millimeters", "centimeters", "in"]),
    ],
)
def test_each_row_has_its_own_unit(load, header, cells):
    rows = zip([1, 2, 3], [150, 25.5, 12], cells, [30, 0.2, 0.3], ["g", "kg", "kg"], strict=True)
    data = load("ages", table(f"age,length,{header},weight,weight unit", rows))
    assert data.fish["length"].tolist() == [150, 255, 304.8]
    assert data.fish["weight"].tolist() == [30, 200, 300]


def test_one_unit_in_a_column_is_the_files_and_a_stream_unit_is_none(load):
    data = load("ages", "age,length,unit\n1,15,cm\n2,25,cm\n3,31,\n")
    assert (data.length_unit, data.fish["length"].tolist()) == ("cm", [150, 250, 310])
    assert load("ages", "age,length,unit\n1,150,M\n2,250,P\n3,310,R\n").length_unit == "mm"


def test_a_unit_column_does_not_overrule_a_header(load):
    text = "age,length_mm,length unit\n1,150,mm\n2,250,cm\n"
    data = load("ages", text)
    assert data.fish["length"].tolist() == [150, 250]
    assert warned(data, "--column 'length_unit=length unit'")
    named = load("ages", text, columns={"length_unit": "length unit"})
    assert named.fish["length"].tolist() == [150, 2500]


@pytest.mark.parametrize(("second", "value"), [("length2", 18.4), ("growth", 1)])
def test_a_unit_column_belongs_to_the_column_that_it_names(load, second, value):
    data = load("tags", f"length1_mm,{second},{second} unit,dt\n174,{value},cm,1\n")
    assert (histories(data), data.warnings) == ([[174, 184]], ())


def test_ices_length_codes(load):
    rows = [(".", 163, 1, 2), ("0", 215, 2, 1), ("1", 35, 3, 1), ("1", 40, -9, 1)]
    data = load("ages", table("LngtCode,LngtClass,AgeRings,CANoAtLngt", rows))
    assert data.fish["length"].tolist() == [163, 163, 217.5, 355]


@pytest.mark.parametrize("digits", [0, 1])
def test_centimetres_and_kilograms_without_units_are_asked_about(load, digits):
    rows = [
        (a, round(curve(a) / 4.3, digits), round((curve(a) / 200) ** 3, 1)) for a in range(2, 14)
    ]
    assert warned(load("ages", table("age,length,weight", rows)), "--length-unit cm")
    stated = load("ages", table("age,length,weight", rows), length_unit="cm", weight_unit="kg")
    assert not stated.warnings


@pytest.mark.parametrize("header", ["length_type", "Measurement", "LenMeasType"])
def test_fork_and_total_lengths_are_not_pooled_in_silence(load, header):
    text = table(f"age,length,{header}", [(1, 150, "FL"), (2, 270, "Total"), (3, 300, "FL")])
    assert warned(load("ages", text), f"--where '{header}=FL'")
    assert not load("ages", text, where={header: "FL"}).warnings
    assert warned(load("tags", "Release FL,Recapture TL,dt\n150,250,1\n"), "fork and total")


@pytest.mark.parametrize("code", [99, 999, -9, 88])
def test_a_code_for_not_aged(load, code):
    rows = [(a, curve(a)) for a in range(1, 9)] + [(code, 300)] * 4
    assert load("ages", table("age,length", rows)).fish["age"].tolist() == [*range(1, 9)]


def test_a_rockfish_of_99_is_real(load):
    rows = [(a, curve(a)) for a in (10, 40, 70, 85, 99)]
    assert load("ages", table("age,length", rows)).fish["age"].max() == 99


@pytest.mark.parametrize(
    "header", ["age,oto_age", "Scale Age,Otolith Age", "spine_age,age_otolith"]
)
def test_the_fuller_of_two_ages_is_used(load, header):
    rows = [(a if a < 3 else "", a, curve(a)) for a in range(1, 9)]
    data = load("ages", table(f"{header},length", rows))
    assert len(data.fish) == 8
    assert warned(data, f"--column 'age={header.split(',')[0]}'")


def test_year_day_month(load):
    dates = ["2020-13-06", "2020-10-12", "2020-25-01", "2020-25-01"]
    text = table("date,age,length", [(d, 1, 150) for d in dates])
    assert days(load("ages", text)) == ["2020-06-13", "2020-12-10", "2020-01-25", "2020-01-25"]
    assert days(load("ages", "date,age,length\n2020-10-12,1,150\n", date_order="ydm")) == [
        "2020-12-10"
    ]
    with pytest.raises(InputError, match="--date-order ydm"):
        load("ages", text + "2020-06-30,1,150\n")
    slip = table("date,age,length", [(d, 1, 150) for d in dates[:2]])
    assert days(load("ages", slip))[1] == "2020-10-12"


@pytest.mark.parametrize("header", ["Year,Day,Month", "Year,Date,Month"])
@pytest.mark.parametrize("unknown", ["", "NA", 0, 99])
def test_a_month_without_its_day(load, header, unknown):
    data = load(
        "ages", table(f"{header},age,TL", [(2002, 3, 10, 1, 160), (2002, unknown, 4, 2, 250)])
    )
    assert days(data) == ["2002-10-03", "2002-04-15"]


@pytest.mark.parametrize(("length", "day"), [("Mark", "2017-01-28"), ("Release", "2017-03-09")])
def test_a_length_goes_with_the_date_on_which_it_was_taken(load, length, day):
    header = f"Release Date MMDDYYYY,Mark Date MMDDYYYY,{length} Length,Recap Date,Recap Length"
    data = load("tags", table(header, [("03/09/2017", "01/28/2017", 120, "03/10/2018", 146)]))
    assert days(data) == [day, "2018-03-10"]


@pytest.mark.parametrize("mark", [" ", "\t", ",", ";"])
@pytest.mark.parametrize("ending", ["\n", " \n"])
def test_row_names_from_r(load, mark, ending):
    text = '"age" "length"\n"1" 2 270\n"7" 3 330\n'.replace("\n", ending).replace(" ", mark)
    assert load("ages", text).fish[["age", "length"]].to_numpy().tolist() == [[2, 270], [3, 330]]


def test_a_decimal_comma_is_no_row_name(load):
    with pytest.raises(InputError, match="more cells than the header"):
        load("ages", "age,length\n1,145,8\n2,221,7\n")


def test_a_sample_aged_by_length_bin_is_noticed(load):
    rng = np.random.default_rng(0)
    age = np.minimum(rng.geometric(0.4, 1500), 9)
    fish = pd.DataFrame({"age": age, "length": [round(curve(a) * rng.normal(1, 0.1)) for a in age]})
    picked = fish.groupby(fish["length"] // 20).cumcount() < 8
    for sample in (fish[picked], fish.assign(age=fish["age"].where(picked))):
        assert warned(read(ages=sample), "--stratified")
    for sample in (fish, fish[:150], fish.assign(age=fish["age"].where(fish.index % 5 == 0))):
        assert not warned(read(ages=sample), "--stratified")


def test_check_ends_with_options_that_repeat_its_reading(write, capsys):
    path = str(write("Oto age,Fork Length,n fish,sex\n1,150,3,F\n2,250,1,M\n"))

    def check(*options):
        assert main(["check", "--ages", path, *options]) == 0
        return capsys.readouterr().out

    age, length, count, sex = check().splitlines()[-4:]
    assert "mm, ASSUMED; see --length-unit" in length
    assert "not used" in sex
    given = [word for line in (age, length, count) for word in shlex.split(line)[1:3]]
    assert given[1::2] == ["age=Oto age", "length=Fork Length", "count=n fish"]
    assert json.loads(check("--json", *given)) == json.loads(check("--json"))
    assert json.loads(check("--json", "--column", "count="))["ages"]["fish"] == 2


@pytest.mark.parametrize(
    ("name", "kind", "fish", "lengths", "mean"),
    [
        ("specimen-counter.csv", "tags", 60, 120, None),
        ("count-column.csv", "ages", 1500, 1500, 210.7),
        ("mean-length-at-age.csv", "ages", 1500, 1500, 210.7),
        ("back-calculated-long.csv", "ages", 25, 95, None),
        ("wide-history.csv", "tags", 20, 80, None),
        ("unit-column.csv", "ages", 60, 60, 463.4),
        ("length-code.csv", "ages", 113, 113, 467.9),
        ("age-code-99.csv", "ages", 52, 52, None),
        ("two-ages.csv", "ages", 20, 20, None),
        ("r-rownames.txt", "ages", 30, 30, 362.4),
        ("increment.csv", "tags", 12, 24, None),
    ],
)
def test_the_field_cases(shared, name, kind, fish, lengths, mean):
    found = read(**{kind: shared / "field-cases" / name}).fish
    assert (found["fish"].nunique(), len(found)) == (fish, lengths)
    assert mean is None or found["length"].mean() == pytest.approx(mean, abs=0.05)
