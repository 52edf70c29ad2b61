"""Capture histories, and the rows that do not fit them."""

import numpy as np
import pandas as pd
import pytest

from bioenergetics_jax import InputError, StudyWarning
from bioenergetics_jax.data import read, read_releases

CAPTURES = "id,date,length\n"
TAGS = "id,date1,length1,date2,length2\n"


def histories(data):
    return data.fish.groupby("fish")["length"].agg(list).tolist()


def odd_rows(data):
    return dict(zip(data.set_aside["row"], data.set_aside["action"], strict=True))


def test_captures_become_histories(load):
    rows = "a1,2021-01-01,98\n,2020-01-01,50\nA1,2020-01-01,100\nno tag,2020-01-01,55\n"
    data = load("captures", CAPTURES + rows)
    assert histories(data) == [[100, 98], [50], [55]]  # The negative increment is kept.
    assert data.fish["row"].tolist() == [4, 2, 3, 5]
    assert data.fish["elapsed"].tolist() == [0, 1, 0, 0]
    assert data.fish["tagged"].tolist() == [True, True, False, False]
    assert data.warnings == ()


def test_files_are_numbered_together_and_share_attributes(write):
    data = read(
        ages=write("age,length,Sex\n1,100,F\n", "a.csv"),
        tags=write("L1,L2,dt,sex,site\n100,150,1,M,x\n", "t.csv"),
    )
    assert data.fish[["fish", "id", "source"]].to_numpy().tolist() == [
        [0, "", "ages"],
        [1, "row 2", "tags"],
        [1, "row 2", "tags"],
    ]
    assert data.attributes.to_dict("list") == {"Sex": ["F", "M", "M"], "site": ["", "x", "x"]}
    assert repr(data) == "Data(2 fish, 3 lengths)"


@pytest.mark.parametrize("start", ["2021-03-07,150", "2020-05-09,100"], ids=["chain", "release"])
def test_rows_of_one_tag_share_their_common_capture(load, start):
    data = load("tags", TAGS + f"A,{start},2022-08-01,180\nA,2020-05-09,100,2021-03-07,150\n")
    assert histories(data) == [[100, 150, 180]]
    assert (data.files["tags"].used, data.repeat_pairs, data.warnings) == (2, 0, ())


def test_undated_rows_of_one_tag_stay_apart(load):
    assert histories(load("tags", "id,L1,L2,dt\nA,100,150,1\nA,150,180,1\n")) == [
        [100, 150],
        [150, 180],
    ]


def test_dt_stands_in_for_a_missing_date(load):
    fish = load("tags", "L1,L2,date1,date2,dt\n100,150,2020-01-01,,1.5\n90,95,,,0.5\n").fish
    np.testing.assert_array_equal(fish["time"], [2020, 2021.5, np.nan, np.nan])
    assert fish["elapsed"].tolist() == [0, 1.5, 0, 0.5]


def test_odd_tag_rows_are_counted_with_their_reasons(load, write):
    rows = [
        "A,2020-01-01,100,2021-01-01,95",
        "B,2021-01-01,100,2020-01-01,150",
        "C,2020-01-01,200,2021-01-01,70",
        "D,2020-01-01,100,2021-01-01,",
        "E,2020-01-01,100,2021-02-30,150",
        "A,2020-01-01,100,2021-01-01,95",
        "F,2020-01-01,100,2020-01-01,102",
    ]
    with pytest.warns(StudyWarning) as caught:
        data = read(tags=write(TAGS + "\n".join(rows)))
    assert [str(each.message) for each in caught] == list(data.warnings)
    assert histories(data) == [[100, 95], [100]]
    assert (data.files["tags"].rows, data.files["tags"].used, data.repeat_pairs) == (7, 2, 1)
    causes = ["before it was tagged", "far shorter", "no length2", "not a date", "copy", "same day"]
    assert data.set_aside["row"].tolist() == [3, 4, 5, 6, 7, 8]
    for cause, reason in zip(causes, data.set_aside["reason"], strict=True):
        assert cause in reason
        assert cause in " ".join(data.describe().split())


def test_a_reused_tag_starts_another_fish(load):
    rows = "A,2010-01-01,150\nA,2011-01-01,200\nA,2014-01-01,70\nA,2015-01-01,110\n"
    data = load("captures", CAPTURES + rows)
    assert (histories(data), odd_rows(data)) == ([[150, 200], [70, 110]], {4: "flagged"})
    assert data.fish["elapsed"].tolist() == [0, 1, 0, 1]

    rows = "A,2010-01-01,150,2011-01-01,200\nA,2014-01-01,70,2015-01-01,110\n"
    data = load("tags", TAGS + rows + "A,2011-01-01,200,2012-01-01,220\n")
    assert histories(data) == [[150, 200, 220], [70, 110]]


def test_a_tag_on_another_species_is_another_fish(load):
    data = load("captures", "id,date,length,species\nA,2010-01-01,90,bkt\nA,2011-01-01,120,ats\n")
    assert (histories(data), odd_rows(data)) == ([[90], [120]], {3: "flagged"})
    assert any("--where 'species=bkt'" in warning for warning in data.warnings)


@pytest.mark.parametrize("tag", ["0", "9.85121E+14"])
def test_a_tag_that_names_no_one_fish_links_nothing(load, tag):
    data = load("captures", CAPTURES + "".join(f"{tag},2020-01-01,{n}\n" for n in (60, 70, 80, 90)))
    assert histories(data) == [[60], [70], [80], [90]]
    assert set(odd_rows(data).values()) == {"flagged"}


@pytest.mark.parametrize("slip", [13, 1300, 310])
def test_a_typing_error_within_a_history(load, slip):
    lengths = (100, 120, slip, 140, 150)
    data = load(
        "captures", CAPTURES + "".join(f"A,201{i}-06-01,{n}\n" for i, n in enumerate(lengths))
    )
    assert (histories(data), odd_rows(data)) == ([[100, 120, 140, 150]], {4: "set aside"})


def aged_fish(seed=0, size=200, cv=0.1):
    rng = np.random.default_rng(seed)
    age = rng.integers(0, 9, size)
    length = np.round(400 * (1 - np.exp(-0.3 * (age + 0.5))) * rng.lognormal(0, cv, size))
    return pd.DataFrame({"age": age, "length": length})


@pytest.mark.parametrize(("column", "factor"), [("length", 10), ("length", 0.1), ("age", 20)])
def test_a_typing_error_among_aged_fish(column, factor):
    frame = aged_fish()
    row = frame.index[frame["age"] == 4][0]
    frame.loc[row, column] = round(frame.loc[row, column] * factor)
    assert odd_rows(read(ages=frame)) == {row + 2: "set aside"}
    kept = read(ages=frame, keep_outliers=True)
    assert (odd_rows(kept), len(kept.fish)) == ({row + 2: "flagged"}, len(frame))


@pytest.mark.parametrize(
    ("row", "action"), [("60,650", "set aside"), ("15,160", "set aside"), ("60,260", "flagged")]
)
def test_a_typing_error_among_recaptures(load, row, action):
    sound = "".join(f"{n},{n + 20},0.5\n" for n in range(50, 280, 5))
    assert odd_rows(load("tags", f"L1,L2,dt\n{row},0.5\n{sound}")) == {2: action}


def test_a_mistyped_weight_costs_only_the_weight():
    frame = aged_fish().assign(weight=lambda frame: 1e-5 * frame["length"] ** 3)
    frame.loc[5, "weight"] *= 10
    data = read(ages=frame)
    assert odd_rows(data) == {7: "flagged"}
    assert data.fish["weight"].isna().tolist() == (frame.index == 5).tolist()


@pytest.mark.parametrize("size", [10, 30, 1000])
def test_sound_fish_are_left_alone(size):
    for seed in range(5):
        assert read(ages=aged_fish(seed, size, cv=0.25)).set_aside.empty


def test_one_adult_among_fry_is_no_error():
    frame = pd.DataFrame({"age": [0] * 20 + [5], "length": [*range(40, 60), 300]})
    assert read(ages=frame).set_aside.empty


def repeats(pairs, sd, wild=0):
    rng = np.random.default_rng(1)
    lengths = np.round(rng.uniform(80, 200, pairs) + rng.normal(0, sd, (2, pairs)))
    lengths[1, :wild] += 60
    times = np.repeat(["2020-06-01 09:00", "2020-06-01 15:00"], pairs)
    return pd.DataFrame({"id": [*range(pairs)] * 2, "date": times, "length": lengths.ravel()})


@pytest.mark.parametrize("sd", [0.5, 1.5, 6])
def test_same_day_repeats_measure_the_error_despite_wrong_tags(sd):
    data = read(captures=repeats(2000, sd, wild=100))
    assert data.repeat_sd == pytest.approx(np.sqrt(sd**2 + 1 / 12), rel=0.06)  # With rounding.
    assert (data.repeat_pairs, len(data.fish), len(data.set_aside)) == (2000, 2000, 2000)


def test_few_repeats_and_pasted_rows_give_no_estimate():
    assert read(captures=repeats(19, 2)).repeat_sd is None
    assert read(captures=repeats(20, 2)).repeat_sd is not None
    once = repeats(50, 2).head(50)
    data = read(captures=pd.concat([once, once]))
    assert (data.repeat_sd, data.repeat_pairs, len(data.fish)) == (None, 0, 50)


@pytest.mark.parametrize(
    ("first", "second", "ages", "cohorts"),
    [
        ("1,2019", "2,2019", 2, 2),
        ("1,", "1,", 2, 0),  # Nine months on, a birthday at hatching may not have come.
        ("1,", "4,", 0, 0),
        ("2,", "1,", 0, 0),
        ("1,2019", "2,2018", 2, 0),
        ("1,2015", "2,2015", 0, 0),
        (",2030", ",2019", 0, 1),
    ],
)
def test_contradictory_ages_are_blanked_and_the_fish_kept(load, first, second, ages, cohorts):
    text = f"id,date,length,age,cohort\nA,2020-06-01,100,{first}\nA,2021-03-01,130,{second}\n"
    data = load("captures", text)
    assert histories(data) == [[100, 130]]
    assert (data.fish["age"].count(), data.fish["cohort"].count()) == (ages, cohorts)


def test_a_file_with_no_usable_row_says_why(load):
    with pytest.raises(InputError, match="recaptured before it was tagged"):
        load("tags", TAGS + "B,2021-01-01,100,2020-01-01,150\n")


def test_the_same_captures_in_two_files_are_warned_of(write):
    data = read(
        tags=write(TAGS + "A,2020-01-01,100,2021-01-01,150\n", "t.csv"),
        captures=write(CAPTURES + "A,2020-01-01,100\nA,2021-01-01,150\n", "c.csv"),
    )
    assert "count twice" in data.warnings[0]


def test_releases_keep_every_row_in_order(write):
    rows = [
        "B,2020-07-02,10,2022-01-01,junk,5",
        "A,2020-01-01,,2021-01-01,,",
        "B,2021-01-01,12,2020-01-01,,",
        ",2020-01-01,99,2020-01-01,1,",
    ]
    path = write("id,date1,length1,date2,length2,age2\n" + "\n".join(rows))
    releases, unit = read_releases(path, default_unit="cm")
    assert unit == "cm"
    assert releases["id"].tolist() == ["B", "A", "B", ""]
    assert releases["problem"].tolist() == ["", "no length1", "recaptured before it was tagged", ""]
    np.testing.assert_array_equal(releases["length1"], [100, np.nan, np.nan, 990])
    assert releases.loc[0, "time1":"whole_age"].tolist() == [2020.5, 1.5, 3, True]


def test_releases_need_only_a_length_and_a_time():
    frame = pd.DataFrame({"L1 (mm)": [100, None], "dt": [0.5, None], "age2": [3, None]})
    releases, unit = read_releases(frame, default_unit="cm")
    assert (unit, len(releases)) == ("mm", 2)
    assert releases.loc[0, ["length1", "age1", "whole_age"]].tolist() == [100, 2.5, False]
