"""Columns whose values, or whose neighbours, change what a row means. All files are invented."""

import io
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import bioenergetics_jax as bj
from bioenergetics_jax.data import calendar_date

pytestmark = pytest.mark.filterwarnings("ignore::bioenergetics_jax.StudyWarning")
FISH = pd.DataFrame({"age": [1, 2, 3, 4, 5, 6] * 2, "length": [110, 190, 250, 300, 335, 360] * 2})


def dates(data):
    return sorted(set(calendar_date(data.fish["time"]).astype(str)))


@pytest.mark.parametrize(
    ("columns", "right"),
    [
        ({"Year": 2008, "Quarter": 3, "DateofCalculation": 20190304}, "2008-08-15"),
        ({"Year": 2008, "Month": 6, "Lab date": "2010-02-01"}, "2008-06-15"),
        ({"Caught on": "2008-06-20", "Otolith date": "2009-01-12"}, "2008-06-20"),
        ({"Pyyntipäivä": "20.6.2008"}, "2008-06-20"),
        ({"Date": "2008-06-20", "Stocked": "2005-04-01"}, "2008-06-20"),
        ({"Year": 2008, "Month": 6, "Day of year": 172}, "2008-06-20"),
    ],
)
def test_the_date_is_that_of_capture(columns, right):
    assert dates(bj.read(ages=FISH.assign(**columns))) == [right]


def test_a_date_of_ageing_alone_is_named_and_not_used():
    data = bj.read(ages=FISH.assign(**{"Date aged": "2009-01-12"}))
    assert data.fish["time"].isna().all() and "Date aged" in data.warnings[0]


@pytest.mark.parametrize("headers", [("LngtCode", "LngtClass"), ("LengthCode", "LengthClass")])
@pytest.mark.parametrize("point", ["", ".0"])
def test_a_datras_class_is_read_at_its_middle(headers, point):
    codes = [code + point for code in "105"] + ["."]
    rows = pd.DataFrame(zip(codes, (20, 205, 25, 231), strict=True), columns=headers)
    data = bj.read(ages=rows.assign(Age=2, NumberAtLength=1))
    assert data.fish["length"].tolist() == [205, 207.5, 275, 231]


@pytest.mark.parametrize(
    "change",
    [
        {"age": ["1", "2", "3", "4", "5", oldest] * 2}
        for oldest in ("6+", ">=6", "≥ 6", "6 or older")
    ]
    + [{"PlusGr": ([no] * 5 + [yes]) * 2} for no, yes in (("-9", "+"), ("0.0", "1.0"))],
)
def test_a_plus_group_is_not_an_exact_age(change):
    data = bj.read(ages=FISH.assign(**change))
    assert data.fish["age"].max() == 5 and "plus group" in data.warnings[-1]


def test_a_plus_on_every_age_is_only_this_years_growth():
    assert bj.read(ages=FISH.assign(age=FISH["age"].astype(str) + "+")).fish["age"].max() == 6


def test_a_unit_is_understood_or_asked_about():
    assert bj.read(ages=FISH.rename(columns={"age": "Age (quarters)"})).fish["age"].max() == 1.5
    unknown = FISH.rename(columns={"age": "Age (mois)"})
    assert "--age-unit" in bj.read(ages=unknown).warnings[0]
    assert bj.read(ages=unknown, age_unit="months").fish["age"].max() == 0.5
    assert not bj.read(
        ages=FISH.rename(columns={"age": "Age (otolith)", "length": "Length (fork)"})
    ).warnings


@pytest.mark.parametrize("header", ["Disc width (mm)", "CW (mm)", "Carapace length"])
def test_other_sizes_are_lengths_and_coordinates_are_not(header):
    placed = FISH.rename(columns={"length": header}).assign(Lat=41.5, Longitud=2.25)
    assert bj.read(ages=placed).fish["length"].max() == 360
    weighed = bj.read(ages=placed.drop(columns=header).assign(weight=FISH["length"]))
    assert weighed.fish.empty and len(weighed.measurements["weight_ages"]) == 12


@pytest.mark.parametrize("aged", [True, False])
def test_annuli_with_numbers_that_restart_in_one_water(aged):
    lives = [("Upper", 1, 2), ("Lower", 1, 5), *(("Lower", n, 4) for n in range(2, 14))]
    rows = [(w, n, age, k, 80 * k + n) for w, n, age in lives for k in range(1, age + 1)]
    table = pd.DataFrame(rows, columns=["Pool", "fish_id", "age", "annulus", "length"])
    fish = bj.read(ages=table if aged else table.drop(columns="age")).fish
    assert fish.groupby("fish")["age"].max().tolist() == [age for *_, age in lives]


def test_bins_of_two_widths_and_bins_as_columns():
    edges = np.array([10, 11, 12, 13, 14, 16, 18, 22])
    names = [f"{low}-{high}" for low, high in pairwise(edges)]
    counts = np.arange(1, 15).reshape(2, 7)
    wide = pd.DataFrame(counts, columns=names).assign(date=["2020-03-01", "2020-09-01"])
    long = wide.melt("date", var_name="length", value_name="count")
    for table in (wide, long):
        rows = bj.read(frequencies=table, length_unit="cm").measurements["frequencies"]
        assert rows["count"].tolist() == counts.ravel().tolist()
        assert rows["width"][:7].tolist() == pytest.approx(10 * np.diff(edges))


def test_a_sample_in_wider_bins_is_named():
    rows = [("2020-03-01", n) for n in range(10, 40)] + [
        ("2020-09-01", n) for n in range(10, 40, 2)
    ]
    table = pd.DataFrame(rows, columns=["date", "length (cm)"]).assign(count=5)
    assert "2020-09-01 seems to be in bins of 20 mm" in "".join(bj.read(frequencies=table).warnings)


RESTING = pd.DataFrame({"weight": [50.0, 80], "temperature": 12, "MO2 (mg/h)": [3.0, 4.0]})
PER_KG = RESTING["MO2 (mg/h)"] / RESTING["weight"] * 1000
BODY = RESTING[["weight", "temperature"]]


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (
            pd.concat(
                [RESTING.assign(kind="SMR"), RESTING.assign(kind="MMR", **{"MO2 (mg/h)": 15})]
            ),
            {},
        ),
        (pd.concat([RESTING.assign(speed=0), RESTING.assign(speed=2, **{"MO2 (mg/h)": 9})]), {}),
        (RESTING.assign(**{"MO2max (mg/h)": 15, "MO2peak (mg/h)": 16}), {}),
        (
            RESTING.rename(columns={"weight": "mean weight"}).assign(
                n_fish=4, **{"MO2 (mg/h)": [12, 16]}
            ),
            {},
        ),
        (BODY.assign(**{"MO2 (mg O2/h)/kg": PER_KG}), {}),
        (BODY.assign(MO2=PER_KG), {"rate_unit": "mg/kg/h"}),
        (
            pd.DataFrame(
                {
                    "Mass": [50, 80],
                    "Temp": 12,
                    "MR.abs.with.BR": 5,
                    "BR": 3,
                    "MR.abs": [3, 4],
                    "MR.mass": PER_KG,
                    "DO.unit": "mg O2",
                }
            ),
            {},
        ),
        (
            pd.DataFrame(
                {
                    "rate": -0.02,
                    "oxy.unit": "mg/L",
                    "mass": [0.05, 0.08],
                    "t": 12,
                    "output.unit": "mgO2/hr/kg",
                    "rate.output": -PER_KG,
                }
            ),
            {},
        ),
    ],
)
def test_a_rate_is_one_resting_fishs(table, options):
    rows = bj.read(respirometry=table.reset_index(drop=True), **options).measurements[
        "respirometry"
    ]
    assert rows["rate"].tolist() == pytest.approx([3 * 24 * 13.56, 4 * 24 * 13.56])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (RESTING.assign(**{"speed (BL/s)": 1}), "swimming"),
        (BODY.assign(**{"MO2peak (mg/h)": 9}), "resting"),
    ],
)
def test_exerted_fish_alone_are_refused(table, cause):
    with pytest.raises(bj.InputError, match=cause):
        bj.read(respirometry=table)


def test_temperatures_laid_out_wide_read_like_long_ones():
    long = pd.DataFrame(
        [(y, m, y - 2005 + m) for y in (2010, 2011) for m in range(1, 13)],
        columns=["year", "month", "temperature"],
    )
    names = long.assign(
        month=pd.to_datetime(long["month"].astype(str), format="%m").dt.strftime("%b")
    )
    for down, across in (("year", "month"), ("month", "year")):
        wide = io.StringIO(names.pivot(index=down, columns=across, values="temperature").to_csv())
        pd.testing.assert_series_equal(
            *(bj.read(temperature=t).temperature.daily for t in (wide, long))
        )


def test_an_unseen_winter_follows_the_yearly_cycle():
    days = pd.date_range("2020-05-01", "2020-10-01", freq="5D")
    logger = pd.DataFrame(
        {"date": days, "temperature": 12 - 9 * np.cos(2 * np.pi * (days.day_of_year - 21) / 365)}
    )
    assert bj.read(temperature=logger).temperature.seasonal_mean()[19] == pytest.approx(3, abs=0.05)


def test_weighings_in_rows_give_what_pairs_do():
    long = pd.DataFrame(
        {
            "id": [*"ABAAB"],
            "date": ["2020-06-01", "2020-04-01", "2020-04-01", "2020-09-01", "2020-08-01"],
        }
    )
    long["weight (kg)"] = [0.06, 0.1, 0.05, 0.08, 0.14]
    pairs = pd.DataFrame(
        {"weight1": [50, 60, 100], "weight2": [60, 80, 140], "days": [61, 92, 122]}
    )
    right = bj.budget(pairs, temperature=12)["food"].tolist()
    for given in ({"tags": long}, {"captures": long}):
        assert bj.budget(**given, temperature=12)["food"].tolist() == pytest.approx(right)


@pytest.mark.parametrize(
    ("name", "kind", "rows", "mean"),
    [
        ("datras-classes", "ages", 65, 200.4),
        ("datras-new-headers", "ages", 65, 200.4),
        ("disc-width", "ages", 24, 530.9),
        ("disc-width-captures", "captures", 24, 616.9),
        ("latitude", "ages", 24, 383.7),
        ("maximum-rate", "respirometry", 12, 1382),
        ("group-rate", "respirometry", None, 250),
        ("fishresp", "respirometry", 12, 1439),
        ("respr", "respirometry", 12, 1439),
        ("per-kg-outside-brackets", "respirometry", None, 7213),
    ],
)
def test_the_field_cases(shared, name, kind, rows, mean):
    data = bj.read(**{kind: shared / f"field-cases/{name}.csv"})
    (table,) = data.measurements.values() or [data.fish]
    values = table[next(column for column in ("rate", "length", "weight") if column in table)]
    assert values.mean() == pytest.approx(mean, rel=0.002) and len(values) == (rows or len(values))
