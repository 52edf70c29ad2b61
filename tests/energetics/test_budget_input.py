"""What `budget` makes of users' files, good and bad."""

import io
import subprocess
import sys

import pandas as pd
import pytest
from commands import printed_table, run

import bioenergetics_jax as bj

TAGS = "id,weight1,weight2,date1,date2,temperature\nA,50,70,2021-03-01,2021-09-01,12\n"
DIET = "day,bugs,fish\n1,1,0\n200,0.5,0.5\n"
ENERGY = "day,bugs,fish\n1,3000,4000\n365,3000,5000\n"


def budget(tags=TAGS, **options):
    files = {k: io.StringIO(v) for k, v in options.items() if isinstance(v, str) and "\n" in v}
    return bj.budget(io.StringIO(tags), **options | files)


def test_the_command_prints_a_row_for_each_row(tmp_path, capsys):
    causes = {
        "=1+1,50,70,2021-03-01,2021-09-01,12": "",
        "B,100,50,2021-03-01,2021-03-08,5": "starvation",
        "C,100,10,2021-03-01,2024-03-08,25": "starvation",
        "D,50,70,2021-03-01,2021-09-01,55": "lethal",
        "E,50,70,2021-03-01,2021-09-01,": "no temperature",
        "F,-5,70,2021-03-01,2021-09-01,12": "weight1",
        "G,50,lost,2021-03-01,2021-09-01,12": "weight2",
        "H,50,70,2021-09-01,2021-03-01,12": "before it was tagged",
        "I,50,70,2021-03-01,2021-03-01,12": "no time passed",
    }
    (tmp_path / "tags.csv").write_text("\n".join([TAGS.split()[0], *causes]))
    (tmp_path / "diet.csv").write_text(DIET)
    files = "--tags", tmp_path / "tags.csv", "--diet", tmp_path / "diet.csv"
    assert run("budget", *files, "--prey-energy", 3500, "--set", "activity=2") == 0
    table = printed_table(capsys)
    assert table["id"][0] == "'=1+1"
    assert table["food"].notna().tolist() == [not cause for cause in causes.values()]
    for cause, problem in zip(causes.values(), table["problem"].fillna(""), strict=True):
        assert cause in problem
    same = budget(diet=DIET, prey_energy=3500, set={"activity": 2})
    assert table["food_fish"][0] == pytest.approx(same["food_fish"][0])


@pytest.mark.parametrize(
    ("tags", "options"),
    [
        ("w1 (kg);w2 (kg);days;Temp (F)\n0,05;0,07;184;53,6\n", {}),
        ("weight1,weight2,dt\n50,70,184\n", {"dt_unit": "days", "temperature": 12}),
        ("weight1,weight2,days\n50,70,184\n", {"temperature": "day,temperature\n1,12\n99,12\n"}),
        ("x,y,days,temp\n50,70,184,12\n", {"columns": {"weight1": "x", "weight2": "y"}}),
        (  # One weight is not mixed with one length.
            "weight1,weight2,length1 (cm),length2 (cm),days,temp\n"
            f"61,,{500 ** (1 / 2):.8f},{700 ** (1 / 2):.8f},184,12\n",
            {"length_weight": (1e-3, 2)},
        ),
    ],
)
def test_other_ways_of_writing_one_fish(tags, options):
    assert budget(tags, **options)["food"][0] == pytest.approx(budget()["food"][0])


@pytest.mark.parametrize(
    "diet",
    [
        DIET.replace("\n", "\r"),
        "Diet\n\nDay of year;bugs;fish;Total\n200;0,5;0,5;1\n1;1;;1\n",
        "date,bugs,fish\n2021-01-01,1,0\n2021-07-19,0.5,0.5\n",
        "day,prey,share\n1,bugs,1\n200,bugs,0.5\n200,fish,0.5\n",
        "day,bugs,fish\n1,1,0\n200,0.495,0.495\n",
    ],
)
def test_other_ways_of_writing_one_diet(diet):
    found = budget(diet=io.StringIO(diet), prey_energy=ENERGY)
    pd.testing.assert_frame_equal(found, budget(diet=DIET, prey_energy=ENERGY))


def test_a_comma_in_an_energy_groups_thousands():
    found = budget(prey_energy='day,krill\n1,"4,200"\n')
    pd.testing.assert_frame_equal(found, budget(prey_energy=4200))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prey_energy": 4.2}, "kJ/g.*4200"),
        ({"fish_energy": "5.5"}, "--fish-energy.*kJ/g"),
        ({"fish_energy": "5,500"}, "no unit or comma"),
        ({"prey_energy": "nan"}, "finite"),
        ({"prey_energy": 0}, "must be 50 to"),
        ({"prey_energy": "absent.csv"}, "Cannot read"),
        ({"prey_energy": ENERGY}, "several prey.*--diet"),
        ({"prey_energy": "day,bugs,fish\n1,3000,4.1\n", "diet": DIET}, "'fish' on day 1.*kJ/g"),
        ({"prey_energy": "day,bugs\n1,3000\n", "diet": DIET}, "no figure for 'fish'"),
        ({"diet": "day,bugs,fish\n1,1,0\n91,0.5,0.3\n"}, "day 91 sum to 0.8"),
        ({"diet": "day,bugs,fish\n1,60,40\n"}, "percentages"),
        ({"diet": "day,bugs,fish\n1,1.5,-0.5\n"}, "negative"),
        ({"diet": "day,bugs,fish\n1,1,0\n1,0,1\n"}, "second time"),
        ({"diet": "day,bugs,fish\n1,1,0\n0,0,1\n"}, "day of the year"),
        ({"diet": "day,bugs,fish\n1,1,0\n9,most,1\n"}, "not a number"),
        ({"diet": "day,lower,upper\n1,1,0\n"}, "rename"),
        ({"temperature": 60}, "lethal"),
        ({"set": {"activty": 2}}, "Did you mean 'activity'"),
        ({"set": {"assimilation": 64}}, "between 0.05 and 1"),
        ({"set": {"fish_energy": 4000}, "fish_energy": 5000}, "already fixed"),
        ({"length_weight": (0.01, 3)}, "for cm, A is 1e-05"),
        ({"length_weight": (1e-5,)}, "A,B"),
        ({"species": "bass"}, "nearest are .*Striped bass"),
        ({"physiology": "table.csv"}, "needs both"),
        ({"tags": "weight1,weight2,dt\n5,6,1\n"}, "temperature"),
        ({"tags": "length1,length2,dt,temp\n50,60,1,9\n"}, "--length-weight"),
        ({"tags": "weight1,weight2,dt,temp\n5,6,1,41\n5,6,1,60\n"}, "--temperature-unit F"),
        ({"tags": "weight1,weight2,days,temp\n100,50,5,9\n"}, "no row.*starvation"),
        ({"tags": "weight1,weight2,years,temp\n" + "5,6,150,9\n" * 2000}, "days in all"),
        (
            {
                "tags": "weight1,weight2,days\n5,6,30\n",
                "temperature": "date,temperature\n2021-05-01,9\n2021-05-02,10\n",
            },
            "no date1",
        ),
    ],
)
def test_impossible_input_names_its_cause(options, message):
    with pytest.raises(bj.InputError, match=message):
        budget(**options)


@pytest.mark.parametrize(
    ("tags", "options", "message"),
    [
        (TAGS, {"prey_energy": None}, "No --prey-energy"),
        (TAGS.replace(",70,", ",700000,"), {}, "grew faster"),
        (TAGS, {"diet": DIET, "prey_energy": ENERGY.replace("5000", "")}, "blanks under 'fish'"),
        ("length1,length2,dt,temp\n20,25,1,9\n", {"length_weight": (1e-5, 3)}, "read as mm"),
        (TAGS, {"temperature": 9}, "not the column"),
        (TAGS, {"temperature": "date,temperature\n2019-05-01,9\n2019-05-02,9\n"}, "filled in"),
        ("weight1,weight2,dt,temp\n5,6,0.5,9\n", {"diet": DIET}, "start on day 1"),
    ],
)
def test_doubtful_input_is_warned_of(tags, options, message):
    with pytest.warns(bj.StudyWarning, match=message):
        budget(tags, **{"prey_energy": 4000} | options)


def test_the_reference_budget_does_not_wait_for_jax():
    code = (
        "import sys, bioenergetics_jax as bj, bioenergetics_jax.cli.main\n"
        "bj.budget\n"
        "sys.exit('jax' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
