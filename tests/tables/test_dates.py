import datetime

import numpy as np
import pytest

from bioenergetics_jax import InputError
from bioenergetics_jax.data import calendar_date, decimal_year


@pytest.fixture
def dates(load):
    def dates(*cells, header="date", **options):
        text = f"age\tlength\t{header}\n" + "".join(f"1\t100\t{cell}\n" for cell in cells)
        return calendar_date(load("ages", text, **options).fish["time"]).astype(str).tolist()

    return dates


@pytest.mark.parametrize(
    "cells",
    [
        ("2019-03-04", "2019-11-25"),
        ("2019/3/4", "2019/11/25"),
        ("20190304", "20191125"),
        ("04032019", "25112019"),
        ("04/03/2019", "25/11/2019"),
        ("3/4/2019", "11/25/2019"),
        ("4.3.2019", "25.11.2019"),
        ("03/04/19", "11/25/19"),
        ("04/03/19", "25/11/19"),
        ("4 March 2019", "25 Nov 2019"),
        ("04-Mar-19", "25-NOV-19"),
        ("March 4th, 2019", "Monday, November 25, 2019"),
        ("04MAR2019:10:00:00", "25NOV2019"),
        ("4. März 2019", "25 novembre 2019"),
        ("2019-03-04T23:59:59.5-08:00", "2019-11-25T00:10:00Z"),
        ("3/4/2019 11:30 PM", "11/25/2019 1:05:00 AM EST"),
        ("2019-03-04 08:00 UTC", "Mon Nov 25 10:00:00 PST 2019"),
        ("43528", "43794.75"),
        ("43528", "2019-11-25"),
        ("2019.1712", "2019.9"),
        ("1551700000", "1574680000"),
    ],
    ids=lambda cells: cells[0],
)
def test_forms_of_a_date(dates, cells):
    assert dates(*cells) == ["2019-03-04", "2019-11-25"]


def test_dates_in_separate_columns(dates):
    expected = ["2020-02-29", "2019-11-25", "2019-06-06"]  # An impossible day leaves the year.
    cells = ("2020\t2\t29", "19\tNov\t25", "2019\t2\t30")
    assert dates(*cells, header="Year\tMonth\tDay", survey_date="06-06") == expected
    cells = ("2020\t60", "2019\t329", "2019\t366")
    assert dates(*cells, header="year\tDOY", survey_date="06-06") == expected
    assert dates("2020\t7", header="year\tmonth") == dates("Jul 2020") == ["2020-07-15"]
    assert dates("2020-02-29", header="Day") == expected[:1]


def test_an_order_in_doubt_is_put_to_the_user(dates):
    cells = ("03/04/2019", "05/06/2019")
    with pytest.raises(InputError, match=r"'03/04/2019' in row 2.*dmy \(for 2019-04-03\)"):
        dates(*cells)
    assert dates(*cells, date_order="mdy")[0] == "2019-03-04"
    assert dates(*cells, header="Date (dd/mm/yyyy)")[0] == "2019-04-03"
    assert dates("03/03/2019") == ["2019-03-03"]


def test_year_first_with_two_digits_is_not_taken_for_day_first(dates):
    cells = ("19/03/04", "19/11/25", "20/05/17")
    with pytest.raises(InputError, match="--date-order ymd"):
        dates(*cells)
    assert dates(*cells, date_order="ymd") == ["2019-03-04", "2019-11-25", "2020-05-17"]
    assert dates("98/03/04", "99/11/25") == ["1998-03-04", "1999-11-25"]
    assert dates("25/12/98", "13/01/01") == ["1998-12-25", "2001-01-13"]


def test_an_impossible_day_does_not_turn_a_file_year_first(dates):
    cells = ("14/04/19", "31/04/19", "02/05/19", "27/05/19")
    assert dates(*cells) == ["2019-04-14", "NaT", "2019-05-02", "2019-05-27"]


def test_mixed_orders_are_refused_but_one_slip_is_only_flagged(dates):
    with pytest.raises(InputError, match="mix two orders"):
        dates("25/11/2019", "11/25/2019")
    assert dates(*["25/11/2019"] * 30, "11/25/2019")[-2:] == ["2019-11-25", "NaT"]


def test_both_dates_of_a_tags_file_share_one_order(load):
    fish = load("tags", "L1,L2,date1,date2\n100,150,01/02/2019,25/02/2019\n").fish
    assert fish["elapsed"][1] == pytest.approx(24 / 365)


def test_dates_half_converted_by_a_spreadsheet_are_warned_of(load):
    cells = ["2019-01-06", "2019-02-06", "2019-03-06", "2019-12-06", "13/06/2019"]
    data = load("ages", "age,length,date\n" + "".join(f"1,100,{cell}\n" for cell in cells))
    assert "swapped day and month" in data.warnings[0]


def test_times_from_an_arbitrary_start(load):
    assert load("tags", "L1,L2,T1,T2\n100,150,1.317,2.509\n").fish["time"].tolist() == [
        1.317,
        2.509,
    ]
    with pytest.raises(InputError, match="neither dates nor years"):
        load("tags", "L1,L2,T1,T2\n100,150,35,400\n")
    fish = load("tags", "L1,L2,T1 (days),T2 (days)\n100,150,35,400.25\n").fish
    assert fish["elapsed"][1] == pytest.approx(1)


def test_a_date_decades_astray_is_set_aside(load):
    rows = [f"{n},2019-05-{n + 1:02},100" for n in range(9)] + ["9,2091-05-01,100"]
    data = load("captures", "id,date,length\n" + "\n".join(rows))
    assert data.set_aside["row"].tolist() == [11]


def test_decimal_years_against_the_standard_library():
    days = [datetime.date(1899, 1, 1) + datetime.timedelta(n) for n in range(0, 75000, 17)]
    length = [datetime.date(day.year, 12, 31).timetuple().tm_yday for day in days]
    expected = [d.year + (d.timetuple().tm_yday - 1) / n for d, n in zip(days, length, strict=True)]
    np.testing.assert_array_equal(decimal_year(days), expected)
    assert calendar_date(expected).tolist() == days
    assert decimal_year("2020-07-02") == 2020.5
    assert np.isnan(decimal_year(calendar_date(np.nan)))
    assert decimal_year(calendar_date([-3.0, 0.5])).tolist() == [-3, 0.5]
