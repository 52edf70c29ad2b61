"""Reading weights alone, a subsample aged by length, and length frequencies."""

import numpy as np
import pytest

from bioenergetics_jax import InputError
from bioenergetics_jax.data import calendar_date


def test_files_without_lengths_are_read_by_weight(load):
    aged = load("ages", "age,length,weight (kg)\n1,,0.2\n2,,0.9\n").measurements["weight_ages"]
    assert aged["weight"].tolist() == [200, 900]
    pairs = load("tags", "Weight,Recapture weight,days\n100,180,365.25\n").measurements
    assert pairs["weight_tags"][["weight1", "weight2", "dt"]].to_numpy().tolist() == [[100, 180, 1]]
    text = "id,date,weight\nA,2021-01-01,90\nB,2020-01-01,70\nA,2020-01-01,50\nA,2023-01-01,200\n"
    pairs = load("captures", text).measurements["weight_tags"]
    assert pairs[["weight1", "weight2", "dt"]].to_numpy().tolist() == [[50, 90, 1], [90, 200, 2]]


def test_weighed_fish_are_numbered_within_tanks(load):
    weights = {(tank, n): 40 * n + 25 * tank for tank in (1, 2, 3) for n in (1, 2, 3)}
    text = "tank,fish,date,weight\n" + "".join(
        f"{tank},{n},{2020 + year}-01-01,{weight + 90 * year}\n"
        for (tank, n), weight in weights.items()
        for year in (0, 1)
    )
    pairs = load("captures", text).measurements["weight_tags"][["weight1", "weight2"]]
    assert pairs.to_numpy().tolist() == [[weight, weight + 90] for weight in weights.values()]


@pytest.mark.parametrize("header", ["weight,count", "mean weight,tank"])
def test_the_weight_of_several_fish_is_not_taken_for_one_in_silence(load, header):
    (message,) = load("ages", f"age,{header}\n1,200,30\n2,900,4\n").warnings
    assert "several fish" in message


def test_a_key_keeps_the_fish_that_were_not_aged(load):
    text = "length,age,count\n150,1,2\n150,,3\n250,2,1\n250,99,1\n"
    ages = load("stratified", text).measurements["stratified"]["age"]
    np.testing.assert_array_equal(ages, [1, 1, np.nan, np.nan, np.nan, 2, np.nan])
    with pytest.raises(InputError, match="every fish has an age"):
        load("stratified", "length,age\n150,1\n250,2\n")


COUNTS = {"2020-03-15": [1, 4, 2, 0, 3, 1, 0], "2020-09-15": [0, 1, 5, 2, 0, 2, 1]}
LAYOUTS = {
    "counts": "date,length (cm),n\n"
    + "".join(f"{d},{11 + 2 * i},{n}\n" for d in COUNTS for i, n in enumerate(COUNTS[d]) if n),
    "fish": "date,length (cm)\n"
    + "".join(f"{d},{11 + 2 * i}\n" * n for d in COUNTS for i, n in enumerate(COUNTS[d])),
    "columns": "Length class (cm),15/03/2020,15/09/2020\n"
    + "".join(
        f"{10 + 2 * i}-{12 + 2 * i},{a},{b or ''}\n"
        for i, (a, b) in enumerate(zip(*COUNTS.values(), strict=True))
    ),
    "from R": "ML (cm),X2020.03.15,X2020.09.15\n"
    + "".join(
        f"{11 + 2 * i},{a},{b}\n" for i, (a, b) in enumerate(zip(*COUNTS.values(), strict=True))
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_frequencies_read_alike_in_every_layout(load, layout):
    data = load("frequencies", LAYOUTS[layout])
    rows = data.measurements["frequencies"]
    found = rows.groupby(calendar_date(rows["date"]).astype(str))["count"].agg(list).to_dict()
    assert (found, data.length_unit) == (COUNTS, "cm")
    assert rows["length"].tolist() == [*range(110, 231, 20)] * 2


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("23,0", "26.7,0", "evenly spaced"),
        ("11,1,", "11,1e12,", "no count"),
        ("11,1,", "11,0.5,", "no count"),
    ],
)
def test_bad_frequencies_are_refused(load, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load("frequencies", LAYOUTS["from R"].replace(old, new))
