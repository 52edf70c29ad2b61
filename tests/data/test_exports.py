"""Simulated fish and water, laid out as the public data of `test_real_data.py` are."""

import numpy as np
import pandas as pd
import pytest

from bioenergetics_jax.data import read


def simulated_fish(count=120):
    rng = np.random.default_rng(0)
    age, years = rng.integers(1, 9, count), rng.uniform(0.05, 1.5, count).round(2)
    first = 600 * (1 - np.exp(-0.3 * (age + 0.5))) * rng.normal(1, 0.06, count)
    second = first + (620 - first) * (1 - np.exp(-0.3 * years)) + rng.normal(0, 9, count)
    return pd.DataFrame({"age": age, "dt": years, "first": first.round(), "second": second.round()})


@pytest.mark.parametrize(
    ("header", "mm", "options"),
    [("tl.cm", 10, {}), ("fl", 10, {"length_unit": "cm"}), ("tl", 1, {}), ("sl", 1, {})],
)
def test_clean_ages_lose_nothing_and_raise_no_warning(load, header, mm, options):
    fish = simulated_fish()
    table = pd.DataFrame({"sex": "F", "age": fish["age"], header: fish["first"] / mm})
    data = load("ages", table.to_csv(index=False), **options)
    assert data.fish["length"].tolist() == pytest.approx(fish["first"].tolist())
    assert data.warnings == ()


@pytest.mark.parametrize("headers", [("L1", "L2"), ("length_start_mm", "length_end_mm")])
def test_clean_tags_keep_their_negative_increments(load, headers):
    fish = simulated_fish()
    lengths = fish[["first", "second"]].to_numpy()
    assert (np.diff(lengths) < 0).sum() >= 5
    table = pd.DataFrame(lengths, columns=headers).assign(T1=0.25, T2=0.25 + fish["dt"])
    data = load("tags", table.to_csv(index=False))
    assert data.fish["length"].tolist() == lengths.ravel().tolist()
    assert data.fish["elapsed"][1::2].tolist() == pytest.approx(fish["dt"].tolist())
    assert data.warnings == ()


def surveys():
    """Twelve fish caught three times. The last two have no tag, and one length is missing."""
    number, survey = np.divmod(np.arange(36), 3)
    return pd.DataFrame(
        {
            "tag": [f"00{n}e4" if n < 10 else None for n in number],
            "detectionDate": [f"{2004 + s}-06-2{s}" for s in survey],
            "observedLength": np.where(np.arange(36) == 4, np.nan, 70 + 2 * number + 30 * survey),
            "cohort": np.where(number % 2, 2003, np.nan),
        }
    )


def test_stream_surveys_with_their_water(write):
    raw = surveys()
    water = pd.DataFrame({"dateDate": pd.date_range("2004-01-01", periods=400)})
    water["temperature"] = np.where(water.index == 30, -8, 9 - 7 * np.cos(water.index / 58))
    data = read(
        captures=write(raw.to_csv(index=False, na_rep="NA")),
        temperature=write(water.to_csv(index=False), "water.csv"),
    )
    raw, water = raw.dropna(subset="observedLength"), water.drop(30)
    fish = data.fish.sort_values("row")
    assert fish["id"].tolist() == raw["tag"].fillna("").tolist()
    assert fish["length"].tolist() == raw["observedLength"].tolist()
    assert (fish["fish"].nunique(), fish["cohort"].count()) == (10 + 6, raw["cohort"].count())
    assert data.temperature.daily.index.tolist() == water["dateDate"].tolist()
    assert data.temperature.daily.tolist() == pytest.approx(water["temperature"].tolist())


def test_a_named_length_column_with_same_day_repeats(load):
    raw = surveys().set_axis(["pitnumber", "sampledate", "length_1_mm", "cohort"], axis=1)
    again = raw.iloc[[0, 7, 8]].assign(length_1_mm=lambda rows: rows["length_1_mm"] + 1)
    text = pd.concat([raw, again]).assign(length_2_mm=55).to_csv(index=False)
    data = load("captures", text, columns={"length": "length_1_mm"})
    assert data.fish.sort_values("row")["length"].tolist() == raw["length_1_mm"].dropna().tolist()
    assert data.repeat_pairs == 3


@pytest.mark.parametrize(
    ("head", "row"),
    [
        (
            '\ufeff"Plot Title: Weir"\n"Date Time, GMT-06:00","Water Temp, °C (LGR S/N: 7)"',
            "{time:%Y/%m/%d %H:%M:%S},{celsius}",
        ),
        (
            '"Plot Title: Weir"\n"#","Date Time, GMT-06:00","Temp, °F (LGR S/N: 7, SEN S/N: 7)",'
            '"RH, % (LGR S/N: 7)","DewPt, °F (LGR S/N: 7)","Stopped (LGR S/N: 7)"',
            "{number},{time:%m/%d/%y %I:%M:%S %p},{fahrenheit},80.5,33.1,",
        ),
        (
            'Serial Number:7 --\n\nDate Time - GMT +02:00,"Temp, (*F)","DewPt, (*F)",EOF,',
            "{time:%Y-%m-%d %H:%M:%S},{fahrenheit},33.1, ,",
        ),
        (
            "# A gauge\nagency_cd\tsite_no\tdatetime\ttz_cd\t4_00060\t4_00060_cd\t5_00010"
            "\t5_00010_cd\n5s\t15s\t20d\t6s\t14n\t10s\t14n\t10s",
            "USGS\t07\t{time:%Y-%m-%d %H:%M}\tCST\t31\tA\t{celsius}\tA",
        ),
    ],
    ids=["HOBOware", "HOBOware with humidity", "HOBOmobile", "USGS"],
)
def test_loggers_give_daily_means(load, head, row):
    times = pd.date_range("2021-05-03 17:00", periods=40, freq="3h")
    water = pd.Series(np.random.default_rng(0).uniform(8, 14, 40).round(1), times)
    rows = [
        row.format(number=number, time=time, celsius=value, fahrenheit=f"{value * 1.8 + 32:.2f}")
        for number, (time, value) in enumerate(water.items(), 1)
    ]
    daily = load("temperature", "\n".join([head, *rows])).temperature.daily
    expected = water.resample("D").mean()
    assert daily.index.tolist() == expected.index.tolist()
    assert daily.tolist() == pytest.approx(expected.tolist())
