import numpy as np
import pandas as pd
import pytest

from bioenergetics_jax import InputError
from bioenergetics_jax.data import read

DAILY_RDB = """# U.S. Geological Survey, made up for this test
#    TS   parameter     statistic     Description
#
agency_cd\tsite_no\tdatetime\t1_00060_00003\t2_00010_00001\t3_00010_00003\t3_00010_00003_cd
5s\t15s\t20d\t14n\t14n\t14n\t10s
USGS\t01\t2020-06-01\t30\t15.0\t12.5\tA
USGS\t01\t2020-06-02\t31\t16.0\tEqp\tP
USGS\t01\t2020-06-03\t32\t17.0\t13.5\tA:e
"""
HOBO = """"Plot Title: Pool 3"
"#","Date Time, GMT-05:00","Air Temp, °F (LGR S/N: 1)","Water Temp, °F (LGR S/N: 2)","Stopped"
1,06/01/20 11:00:00 PM,80,50,
2,06/02/20 12:00:00 AM,80,50,
3,06/02/20 12:30:00 AM,,,Logged
4,06/02/20 01:00:00 AM,80,68,
"""


def daily(data):
    series = data.temperature.daily
    return dict(zip(series.index.strftime("%Y-%m-%d"), series, strict=True))


def test_usgs_daily_values_give_the_mean_temperature(load):
    data = load("temperature", DAILY_RDB)
    assert daily(data) == {"2020-06-01": 12.5, "2020-06-03": 13.5}
    assert (data.files["temperature"].rows, data.set_aside["row"].tolist()) == (3, [7])
    with pytest.raises(InputError, match="no column for the water temperature"):
        load("temperature", DAILY_RDB.replace("00010_00003", "00095_00003"))  # A maximum alone.
    extremes = load("temperature", DAILY_RDB.replace("00010_00003", "00010_00002"))
    assert daily(extremes) == {"2020-06-01": 13.75, "2020-06-03": 15.25}


def test_usgs_instantaneous_values_are_averaged(load):
    text = "agency_cd\tdatetime\ttz_cd\t1_00060\t2_00010\t2_00010_cd\n5s\t20d\t6s\t14n\t14n\t10s\n"
    readings = [("00:00", "EDT", 3), ("01:00", "EDT", 6), ("01:00", "EST", 12)]
    text += "".join(f"USGS\t2020-11-01 {t}\t{zone}\t9\t{value}\tP\n" for t, zone, value in readings)
    assert daily(load("temperature", text)) == {"2020-11-01": 7}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "mac_roman", "cp949", "gbk"])
def test_hobo_water_in_fahrenheit_with_events(load, encoding):
    data = load("temperature", HOBO.encode(encoding))
    assert daily(data) == {"2020-06-01": 10, "2020-06-02": 15}
    assert data.set_aside["reason"].tolist() == ["a logger event, with no temperature"]


@pytest.mark.parametrize(
    "header",
    [
        "Temp (°C) pool F",
        "temp_c",
        "WaterTemp",
        "Wtemp",
        "mean_temp",
        "Ch:1 - Temperature (°C)",
        "tempC",
    ],
)
def test_temperature_headers(load, header):
    text = f"Date,AirTemp,max_temp,{header},temp_flag\n2020-06-01,30,20,12,1\n"
    assert daily(load("temperature", text)) == {"2020-06-01": 12}


@pytest.mark.parametrize("form", ["%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d.%m.%Y", "%m/%d/%Y"])
def test_the_run_of_readings_decides_the_date_order(form):
    times = pd.date_range("2011-03-02", "2011-03-09", freq="6h")
    frame = pd.DataFrame({"Date": times.strftime(form), "Time": times.time, "Temp": 5})
    assert list(daily(read(temperature=frame))) == [f"2011-03-0{day}" for day in range(2, 10)]


def test_monthly_readings_are_not_taken_for_daily_ones():
    def months(count):
        dates = pd.date_range("2011-01-01", periods=count, freq="MS")
        return pd.DataFrame({"date": dates.strftime("%d/%m/%Y"), "temperature": 5})

    assert list(daily(read(temperature=months(24))))[1] == "2011-02-01"
    with pytest.raises(InputError, match="--date-order"):
        read(temperature=months(12))


def test_fahrenheit_without_a_label_is_put_to_the_user(load):
    text = "date,temperature\n2020-01-01,41\n2020-01-02,41\n"
    with pytest.raises(InputError, match="--temperature-unit F"):
        load("temperature", text)
    assert load("temperature", text, temperature_unit="F").temperature.daily.tolist() == [5, 5]
    with pytest.raises(InputError, match="water cannot be"):
        load("temperature", "date,temperature\n2020-01-01,283\n")


def test_repeats_gaps_and_impossible_values(load):
    rows = ["01 06:00,4", "01 18:00,8", "01 18:00,8", "02,-9999", "03,85", "04,-40", "05,-1.5"]
    data = load("temperature", "date,temperature\n" + "".join(f"2020-01-{row}\n" for row in rows))
    assert daily(data) == {"2020-01-01": 6, "2020-01-05": -1.5}
    assert data.set_aside["action"].tolist() == ["flagged"] + ["set aside"] * 3
    assert "3 days without a reading" in data.describe()


def test_two_sites_in_one_file_are_warned_of(load):
    text = "site,date,temperature\nup,2020-01-01,4\ndown,2020-01-01,8\n"
    assert "--where 'site=up'" in load("temperature", text).warnings[0]
    assert daily(load("temperature", text, where={"site": "down"})) == {"2020-01-01": 8}


def test_a_spike_is_flagged():
    values = [8.0] * 5 + [31.0] + [8.0] * 5
    frame = pd.DataFrame({"date": pd.date_range("2020-01-01", periods=11), "temperature": values})
    assert read(temperature=frame).set_aside["row"].tolist() == [7]


def test_a_table_by_day_is_a_repeating_year(load):
    temperature = load("temperature", "day,temperature\n1,2\n101,12\n").temperature
    assert not temperature.dated
    cycle = temperature.seasonal_mean()
    assert cycle[[0, 50, 100, 153]] == pytest.approx([2, 7, 12, 10])
    _, value, measured = temperature.filled(-1, -1)
    np.testing.assert_array_equal(value, cycle)
    assert np.flatnonzero(measured).tolist() == [0, 100]
    by_month = load("temperature", "month,temperature\nJan,2\nFeb,4\n").temperature
    assert by_month.seasonal_mean()[[14, 45]].tolist() == [2, 4]


def test_filling_interpolates_short_gaps_and_takes_the_season_for_the_rest():
    days = pd.date_range("2019-01-01", "2020-12-31")
    series = pd.Series(days.month + 2.0 * (days.year - 2019), days, name="temperature")
    series["2020-05-10":"2020-05-23"] = np.nan  # 14 days.
    series["2020-08-05":"2020-08-19"] = np.nan  # 15 days.
    time, value, measured = read(temperature=series).temperature.filled(2018, 2021)
    filled = pd.Series(value, pd.date_range("2018-01-01", "2021-12-31"))
    assert filled[["2020-05-15", "2020-08-10", "2018-03-01", "2021-12-31"]].tolist() == [
        7,
        8,
        4,
        13,
    ]
    np.testing.assert_array_equal(value[measured], series.dropna())
    assert time[[0, -1]] == pytest.approx([2018 + 0.5 / 365, 2022 - 0.5 / 365], abs=1e-9)


def test_filling_reaches_years_before_the_calendar(load):
    data = load("temperature", "date,temperature\n2020-01-01,4\n")
    time, value, measured = data.temperature.filled(-2, 0)
    assert (len(time), set(value), measured.any()) == (365 + 365 + 366, {4}, False)
    assert (np.diff(time) > 0).all()
    assert data.fish.empty
    assert "straight line" in data.warnings[0]
