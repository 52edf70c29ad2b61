"""Fish that have a year, or a cohort and an age, and no date; and monthly temperatures."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import bioenergetics_jax as bj
from bioenergetics_jax.cli.main import main
from bioenergetics_jax.data import calendar_date, read
from bioenergetics_jax.data.store import load_data, save_data
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.observations.lengths.true_ages import locate_in_life

YEARS = "year,age,length\n2008,1,100\n2019,3,200\n"
COHORTS = "cohort,age,length\n2007,1,100\n2016,3,200\n"


def dates(data):
    return calendar_date(data.fish["time"]).astype(str).tolist()


def life(data, **settings):
    return locate_in_life(data.fish, bj.load_model("ca", set=settings))


@pytest.mark.parametrize("text", [YEARS, COHORTS, YEARS.replace("year", "date")])
def test_the_season_is_assumed_aloud_or_given(load, text):
    assumed = load("ages", text)
    assert dates(assumed) == ["2008-07-01", "2019-07-01"]
    (message,) = assumed.warnings
    assert "1 July" in message
    assert "--survey-date" in message
    given = load("ages", text, survey_date="9-15")
    assert (dates(given), given.warnings) == (["2008-09-15", "2019-09-15"], ())
    assert life(given)["cohort"].tolist() == [2007, 2016]


@pytest.mark.parametrize(
    ("header", "dated", "undated"),
    [
        ("year,date", "{0},{0}-{1}-{2}", "{},"),
        ("date", "{}-{}-{}", "{}"),
        ("year,month,day", "{},{},{}", "{},,"),
    ],
)
def test_the_dated_fish_give_the_season(load, header, dated, undated):
    days = ["2010-05-20", "2011-08-01", "2011-08-03", "2011-10-30", "2011-10-31"]
    cells = [dated.format(*day.split("-")) for day in days]
    cells += [undated.format(year) for year in (2010, 2012)]
    text = f"age,length,{header}\n" + "".join(f"2,150,{cell}\n" for cell in cells)
    data = load("ages", text)
    assert dates(data) == [*days, "2010-05-20", "2012-08-03"]
    assert data.set_aside.empty
    assert "3 August" in data.warnings[0]
    assert dates(load("ages", text, survey_date="06-02")) == [*days, "2010-06-02", "2012-06-02"]


def test_a_year_can_be_declined_and_still_groups_fish(load):
    assert load("ages", YEARS).attributes["year"].tolist() == ["2008", "2019"]
    assert dates(load("ages", YEARS, columns={"year": ""})) == ["NaT", "NaT"]


def test_a_fish_with_no_year_is_flagged_and_a_mistyped_year_set_aside(load):
    data = load("ages", YEARS + "2019,2,150\n" * 4 + ",2,150\n1909,2,150\n")
    assert dates(data)[-2:] == ["2019-07-01", "NaT"]
    assert data.set_aside[["row", "action"]].to_numpy().tolist() == [
        [8, "flagged"],
        [9, "set aside"],
    ]


@pytest.mark.parametrize("hatch", [0, 0.4, 0.95])
def test_an_exact_age_keeps_its_cohort(load, hatch):
    where = life(load("ages", "cohort,age,length\n2007,0.3,40\n2016,2.9,200\n"), hatch=hatch)
    assert where[["cohort", "age"]].to_numpy().tolist() == [[2007, 0.3], [2016, 2.9]]


@pytest.mark.parametrize(
    "text",
    [
        "cohort,year,age,L1,L2,L3\n2000,2002,2,70,120,\n2001,2006,5,60,110,150\n",
        "year,age,L1,L2,L3\n2002,2,70,120,\n2006,5,60,110,150\n",
        "date,age,L1,L2,L3\n2002-08-20,2,70,120,\n2006-08-20,5,60,110,150\n",
        "id,Year,Age,TL,BC.Age,BC.Len\na,2002,2,140,1,70\na,2002,2,140,2,120\n"
        + "".join(f"b,2006,5,220,{k},{n}\n" for k, n in ((1, 60), (2, 110), (3, 150))),
    ],
)
def test_an_annulus_ends_a_season_of_growth_whenever_the_survey_was(load, text):
    data = load("ages", text, survey_date="08-20")
    assert data.fish["time"].tolist() == [2001, 2002, 2002, 2003, 2004]
    assert "--survey-date is not used" in data.warnings[0]
    for birthday in ("january", "hatch"):
        where = life(data, hatch=0.4, birthday=birthday)
        assert where["cohort"].tolist() == [2000, 2000, 2001, 2001, 2001]
        assert where["age"].tolist() == pytest.approx([0.6, 1.6, 0.6, 1.6, 2.6])


def test_a_fish_measured_in_several_years_was_caught_in_each(load):
    rows = [f"{i},{2000 + age},{age},{60 * age + i}\n" for i in range(3) for age in (1, 2, 3)]
    data = load("ages", "id,year,age,length\n" + "".join(rows), survey_date="08-20")
    assert dates(data) == ["2001-08-20", "2002-08-20", "2003-08-20"] * 3
    assert data.fish["fish"].nunique() == 3


def test_other_kinds_of_file_take_the_survey_date(load):
    tags = load("tags", "year1,year2,length1,length2\n2001,2003,100,180\n", survey_date="10-01")
    assert dates(tags) == ["2001-10-01", "2003-10-01"]
    captures = load("captures", "id,year,length\na,2001,100\na,2003,180\n")
    assert dates(captures) == ["2001-07-01", "2003-07-01"]
    weights = load("ages", YEARS.replace("length", "weight"), survey_date="10-01")
    found = calendar_date(weights.measurements["weight_ages"]["date"]).astype(str)
    assert found.tolist() == ["2008-10-01", "2019-10-01"]


@pytest.mark.parametrize("text", ["15-08", "02-30", "2019-08-15", "August", ""])
def test_a_survey_date_is_a_month_and_a_day(load, text):
    with pytest.raises(bj.InputError, match="MM-DD"):
        load("ages", YEARS, survey_date=text)


def test_the_survey_date_is_a_flag_and_is_saved(write, tmp_path, capsys):
    assert main(["check", "--ages", str(write(YEARS)), "--survey-date", "09-15", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["ages"]["first"] == "2008-09-15"
    save_data(read(ages=write(YEARS), survey_date="9-15"), tmp_path)
    assert load_data(tmp_path).survey_date == "09-15"


def monthly(first=2004, last=2018):
    days = pd.date_range(f"{first}-01-01", f"{last}-12-01", freq="MS") + pd.Timedelta(days=14)
    return pd.DataFrame({"date": days, "temperature": 10 - 6 * np.cos(days.month * np.pi / 6)})


def said_of_temperatures(series):
    """By the reader and the model, for fish that lived through 2004-2008 and 2014-2018."""
    fish = pd.DataFrame({"year": [2008, 2018] * 4, "age": np.repeat([1, 2, 3, 4], 2)})
    fish["length"] = 90 * fish["age"] ** 0.7
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = read(ages=fish, temperature=series, survey_date="12-31")
        adapt(bj.load_model("ca", set={"hatch": 0, "shared_variation": False}), data)
    return " ".join([data.describe(), *(str(each.message) for each in caught)])


def test_monthly_temperatures_lack_nothing_unless_they_lack_a_month():
    whole = said_of_temperatures(monthly())
    assert not any(s in whole for s in ("without a reading", "no temperature", "average years"))
    holed = said_of_temperatures(monthly().drop(index=30))  # 15 July 2006
    assert "60 days without a reading, in 1 gap" in holed
    assert "60 of the 3,651 days" in holed
    assert "no temperature" not in said_of_temperatures(monthly().drop(index=90))  # None was alive.
    assert "have no temperature" in said_of_temperatures(monthly(last=2017))


def test_a_budget_takes_monthly_temperatures_without_remark():
    tags = {"weight1": [50], "weight2": [80], "date1": "2010-05-01", "date2": "2010-09-01"}
    for series, remarks in ((monthly(), 0), (monthly().drop(index=[77, 78]), 1)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            bj.budget(pd.DataFrame(tags), temperature=series)
        assert sum("lacks over a fifth" in str(each.message) for each in caught) == remarks
