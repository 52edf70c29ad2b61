"""Temperatures as agencies and loggers write them."""

import re

import numpy as np
import pandas as pd
import pytest

from bioenergetics_jax import InputError
from bioenergetics_jax.data import load_data, read, save_data


def daily(data):
    series = data.temperature.daily
    return dict(zip(series.index.strftime("%Y-%m-%d"), series.round(9), strict=True))


def test_monthly_values_keep_a_warm_year_warm(tmp_path):
    dates = pd.date_range("2018-01-01", periods=48, freq="MS") + pd.Timedelta(days=14)
    degrees = 12 - 5 * np.cos(2 * np.pi * dates.month / 12) + 4 * (dates.year == 2020)
    save_data(read(temperature=pd.DataFrame({"date": dates, "temperature": degrees})), tmp_path)
    series = load_data(tmp_path).temperature
    usual, warm = (series.filled(year, year)[1].mean() for year in (2019, 2020))
    assert warm - usual == pytest.approx(4, abs=0.15)


def test_a_loggers_lost_month_is_not_bridged():
    dates = pd.date_range("2018-01-01", "2019-12-31")
    frame = pd.DataFrame({"date": dates, "temperature": 10.0 + 5 * (dates.month == 7)})
    series = read(temperature=frame[(dates.year == 2018) | (dates.month != 7)]).temperature
    assert series.filled(2019, 2019)[1].max() == 15


LONG = """monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure
USGS-1,00060,00003,2022-06-01,31,ft^3/s
USGS-1,00010,00001,2022-06-01,19,degC
USGS-1,00010,00003,2022-06-01,12,degC
USGS-1,00010,00001,2022-06-02,16,degC
USGS-1,00010,00002,2022-06-02,10,degC
USGS-1,00010,00001,2022-06-03,20,degC
"""


@pytest.mark.parametrize("code", [r"\g<0>", r"\1", r"\1.0"])
def test_a_long_table_gives_means_and_else_midpoints(load, code):
    data = load("temperature", re.sub(r"000+([1-9]\d*)", code, LONG))
    assert daily(data) == {"2022-06-01": 12, "2022-06-02": 13}


def test_a_long_table_with_names_and_units(load):
    text = "date,variable,value,units\n2022-06-01,Air temperature,80,deg F\n"
    text += '2022-06-01,"Temperature, water",50,deg F\n2022-06-02,"Temperature, water",11,deg C\n'
    assert daily(load("temperature", text)) == {"2022-06-01": 10, "2022-06-02": 11}


@pytest.mark.parametrize(
    "header",
    [
        "Tmax,Tmin",
        "Max water temp (C),Min water temp (C)",
        "daily_max_temp,daily_min_temp",
        "High,Low",
    ],
)
def test_the_mean_is_midway_between_the_extremes(load, header):
    text = f"date,{header},Max air temp,Min air temp\n2022-06-01,14,10,30,2\n2022-06-02,15,,30,2\n"
    assert daily(load("temperature", text)) == {"2022-06-01": 12}


SITES = """# made up
agency_cd\tsite_no\tdatetime\t11_00010_00003\t11_00010_00003_cd
5s\t15s\t20d\t14n\t10s
USGS\t0101\t2020-06-01\t12.5\tA
# Data provided for site 0202
agency_cd\tsite_no\tdatetime\t21_00060_00003\t22_00010_00003
5s\t15s\t20d\t14n\t14n
USGS\t0202\t2020-06-01\t40\t17.5
"""


def test_several_gauges_are_named_and_one_can_be_chosen(load):
    with pytest.raises(InputError, match=r"'0101', '0202'.*--where 'site_no=0101'"):
        load("temperature", SITES)
    assert daily(load("temperature", SITES, where={"site_no": "0202"})) == {"2020-06-01": 17.5}
    with pytest.raises(InputError, match="--where 'monitoring_location_id=USGS-1'"):
        load("temperature", LONG + "USGS-2,00010,00003,2022-06-05,9,degC\n")


@pytest.mark.parametrize(
    "header",
    [
        "#YY  MM DD hh mm  ATMP  WTMP  DEWP\n#yr  mo dy hr mn  degC  degC  degC",
        "YYYY MM DD hh mm  ATMP  WTMP  DEWP",
        "YYYY\xa0MM DD hh mm\xa0\xa0ATMP  WTMP  DEWP",
    ],
)
def test_a_buoy(load, header):
    rows = [("00", 6.0), ("30", 7.0), ("40", "999.0"), ("50", "MM")]
    text = header + "".join(
        f"\n2020 02 01 12 {minute}   3.0 {water:>5}   1.0" for minute, water in rows
    )
    data = load("temperature", text)
    assert daily(data) == {"2020-02-01": 6.5}
    assert set(data.set_aside["reason"]) == {"no temperature"}


@pytest.mark.parametrize(
    "header",
    [
        "Time (sec),  BV (Volts),  T (deg C),  DO (mg/l)",
        "Unix Timestamp, Battery, Temperature, Dissolved Oxygen\n(Second), (Volt), (deg C), (mg/l)",
    ],
)
def test_a_minidot(load, header):
    text = f"7450-123456\nOS REV: 2.5 Sensor Cal: 1\n{header}\n1600000000,+3.50,+12.250, +9.000\n"
    assert daily(load("temperature", text)) == {"2020-09-13": 12.25}


@pytest.mark.parametrize("label", ["High Falls", "Low", "Mink Brook", "Battle Cr", "Airport Rd"])
def test_a_hobo_label_is_only_a_name(load, label):
    def column(label):
        return f'"Temp, °C (LGR S/N: 1, SEN S/N: 1, LBL: {label})"'

    text = f'"#","Date Time",{column("Air")},{column(label)}\n1,06/21/20 11:00:00 PM,25,12\n'
    assert daily(load("temperature", text)) == {"2020-06-21": 12}
