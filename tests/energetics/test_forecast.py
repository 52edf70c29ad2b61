"""Forward runs, against a plain loop, the program's guide, `budget`, and closed forms."""

import numpy as np
import pandas as pd
import pytest
from commands import printed_table, run
from wisconsin_loop import SERIES, SPECIES, by_loop, table

import bioenergetics_jax as bj
from bioenergetics_jax.energetics.wisconsin.parameter_table import read_physiology

pytestmark = pytest.mark.filterwarnings("ignore::bioenergetics_jax.StudyWarning")
ONE = {"physiology": table(), "species": "One", "prey_energy": 4000, "weight": 30, "days": 90}
ONE |= {"temperature": SERIES}
DIET = pd.DataFrame({"day": [1, 90], "bugs": [1, 0], "fish": [0, 1]})


@pytest.mark.parametrize("name", SPECIES)
def test_p_and_both_totals_give_the_plain_loop(name):
    weight, food = by_loop(name, 0.5, 30)
    for target in ({"p": 0.5}, {"final_weight": weight}, {"total_food": food}):
        found = bj.forecast(**ONE | {"species": name}, indigestible=0.1, **target)
        assert len(found) == 90 and found["p"].to_numpy() == pytest.approx(0.5, rel=1e-5)
        assert found[["weight", "consumed"]].iloc[-1].tolist() == pytest.approx([weight, food])


@pytest.mark.parametrize("given", [ONE, {"weight": 30, "days": 90, "temperature": 14}])
def test_a_ration_is_what_is_eaten_and_energy_closes(given):
    fixed = {} if "species" in given else {"set": {"activity": 1.5, "resting_rate": 900}}
    by_weight, by_grams = (
        bj.forecast(**given, **fixed, **t) for t in ({"ration": 2}, {"daily_food": 0.7})
    )
    assert by_grams["consumed"].to_numpy() == pytest.approx(0.7 * np.arange(1, 91))
    assert by_weight["food"][1:].to_numpy() == pytest.approx(
        0.02 * by_weight["weight"][:-1].to_numpy(), rel=0.01
    )
    if "species" in given:
        uses = by_weight.filter(regex="_joules$").sum(axis=1)
        assert uses.to_numpy() == pytest.approx(4000 * by_weight["food"].to_numpy())
        assert by_weight["growth_joules"].sum() == pytest.approx(
            4400 * (by_weight["weight"].iloc[-1] - 30)
        )


def test_the_reference_physiology_inverts_budget():
    tags = pd.DataFrame({"weight1": [50], "weight2": 80, "days": 120})
    back = bj.budget(tags, temperature=15).iloc[0]
    forward = bj.forecast(weight=50, days=120, temperature=15, final_weight=80).iloc[-1]
    for end in ("", "_lower", "_upper"):
        assert forward[f"consumed{end}"] == pytest.approx(back[f"food{end}"], rel=0.04)


def test_the_guides_examples_and_every_published_set(shared):
    folder = shared / "data/fb4"
    files = {"physiology": pd.read_csv(folder / "Parameters_official.csv", encoding="latin-1")}
    files |= {
        "diet": folder / "Diet_prop.csv",
        "prey_energy": folder / "Prey_E.csv",
        "fish_energy": 4500,
    }
    for species, weight, p, right in (
        ("Largemouth bass (adult)", 540, 0.4916, (660, 1713.9)),
        ("Yellow perch (adult)", 65, 0.262, (65, 303)),
    ):
        found = bj.forecast(
            weight=weight,
            days=365,
            p=p,
            species=species,
            temperature=folder / "Temperature.csv",
            by="run",
            **files,
        )
        assert found[["weight", "consumed"]].iloc[0].tolist() == pytest.approx(right, rel=0.005)
    inverted = 0
    for species in files["physiology"]["Species"]:
        try:
            limit = read_physiology(files["physiology"], species).feeding_limit
        except bj.InputError:
            continue
        given = {
            "physiology": files["physiology"],
            "species": species,
            "prey_energy": 4000,
            "temperature": min(14, limit / 2),
        }
        found = bj.forecast(weight=10, days=5, p=0.5, by="run", **given).iloc[0]
        tags = pd.DataFrame({"weight1": [10], "weight2": found["weight"], "days": 5})
        back = bj.budget(tags, **given).iloc[0]
        assert [back["p"], back["food"]] == pytest.approx([0.5, found["food"]], rel=1e-5), species
        inverted += 1
    assert inverted == 99


@pytest.mark.parametrize(
    "target", [{"final_weight": 1e8}, {"final_weight": 1}, {"total_food": 1e6}, {"ration": 900}]
)
def test_the_nearest_target_that_is_offered_can_be_met(target):
    with pytest.raises(bj.InputError, match=r"cannot be met.*nearest") as refusal:
        bj.forecast(**ONE, **target)
    nearest = float(str(refusal.value).split("can is ")[1].split()[0].rstrip("%"))
    assert len(bj.forecast(**ONE, **dict.fromkeys(target, nearest))) == 90


def test_spawning_and_mortality():
    given = ONE | {"start": "2001-01-01", "p": 0.4}
    plain = bj.forecast(**given)
    found = bj.forecast(**given, spawn_loss=0.2, spawn_date="02-01", number=1000, mortality=2)
    assert found["weight"][31] == pytest.approx(plain["weight"][31] - 0.2 * plain["weight"][30])
    alive = 1000 * np.exp(-2 * np.arange(91) / 365.25)
    assert found["number"].to_numpy() == pytest.approx(alive[1:])
    assert found["population_consumed"].iloc[-1] == pytest.approx(alive[:-1] @ found["food"])
    causes = pd.DataFrame({"day": [1, 46], "natural": [0.1, 0.1], "fishing": [0, 0.5]})
    last = bj.forecast(**given, number=1000, mortality=causes, by="run").iloc[0]
    assert last["number"] == pytest.approx(450)
    assert last["deaths_natural"] + last["deaths_fishing"] == pytest.approx(550)


@pytest.mark.parametrize("form", [{}, {"mercury": True}, {"gills": (5, 1e-6, 90)}])
def test_nutrients_and_contaminants_close(form):
    found = bj.forecast(
        **ONE, p=0.5, diet=DIET, phosphorus=(0.002, 0.005, 0.7), contaminant=(0.3, 0.1, 0.8), **form
    )
    food, weight = found["food"].to_numpy(), np.append(30, found["weight"])
    assert (found["food_bugs"] + found["food_fish"]).to_numpy() == pytest.approx(food)
    assert found["phosphorus_excreted"].to_numpy() == pytest.approx(
        0.0014 * food - 0.005 * np.diff(weight)
    )
    assert found["phosphorus_egested"].to_numpy() == pytest.approx(0.0006 * food)
    burden = 3.0
    for day, celsius in enumerate(found["temperature"]):
        w, uptake = weight[day], 0.24 * food[day]
        rate = np.exp(0.066 * celsius - 0.2 * np.log(w) - 6.56) * ("mercury" in form)
        burden += uptake - rate * burden
    gained = (found["contaminant_uptake"] - found["contaminant_cleared"]).sum()
    assert found["contaminant_burden"].iloc[-1] == pytest.approx(3 + gained)
    if "gills" not in form:
        assert found["contaminant_concentration"].iloc[-1] == pytest.approx(
            burden / weight[-1], rel=0.003
        )


def test_a_fish_on_clean_food_comes_to_equilibrium_with_the_water():
    """For a chemical that passes quickly, the fish holds Kow times its lipid, plus its water."""
    found = bj.forecast(**ONE, final_weight=30, contaminant=(0, 0, 0), gills=(3, 0.002, 90))
    water = 0.728 * 30
    lean = (0.156 * water**1.075 + 0.02106 * water**1.0384) / 30
    partition = (1 - 0.728 - lean + 0.035 * lean) * 1000 + 0.728
    assert found["contaminant_concentration"][40] == pytest.approx(0.002 * partition, rel=0.01)


def test_a_table_of_fish_keeps_each_apart(tmp_path, capsys):
    fish = {
        "id": ["a", "b", "c"],
        "weight": [30, 60, 30],
        "days": [90, 10, 90],
        "p": [0.5, 0.2, None],
    }
    pd.DataFrame(fish | {"final_weight": [None, None, 1e6]}).to_csv(
        tmp_path / "fish.csv", index=False
    )
    table().to_csv(tmp_path / "species.csv", index=False)
    options = "--physiology", tmp_path / "species.csv", "--species", "One", "--temperature", 12
    assert run("forecast", "--fish", tmp_path / "fish.csv", *options, "--by", "run") == 0
    found = printed_table(capsys).set_index("id")
    alone = bj.forecast(
        weight=60, days=10, p=0.2, temperature=12, physiology=table(), species="One"
    )
    assert found["weight"]["b"] == pytest.approx(alone["weight"].iloc[-1])
    assert np.isnan(found["weight"]["c"]) and "cannot be met" in found["problem"]["c"]


def test_a_design_counts_its_last_day_and_carries_a_fish_on(tmp_path):
    table().to_csv(tmp_path / "Parameters_official.csv", index=False)
    SERIES.to_csv(tmp_path / "T.csv", index=False)
    (tmp_path / "D.csv").write_text("day,bugs\n1,1\n365,1")
    (tmp_path / "E.csv").write_text("day,bugs\n1,4000\n365,4000")
    weight, food = by_loop("One", 0.5, 30)
    runs = {
        "Run_Name": ["whole", "first", "second", "fitted", "lost"],
        "Initial_W": [30, 30, None, 30, 30],
        "fit.to": ["p-value"] * 3 + ["Weight"] * 2,
        "fit.to.value": [0.5] * 3 + [weight] * 2,
        "First_day": [1, 1, 41, 1, 1],
        "Last_day": [90, 40, 90, 90, 90],
        "T_File": ["T.csv"] * 4 + ["none.csv"],
    }
    design = pd.DataFrame(runs).assign(Species_txt="One", Diet_File="D.csv", Prey_E_File="E.csv")
    design.to_csv(tmp_path / "design.csv", index=False, na_rep="NA")
    found = bj.forecast(design=tmp_path / "design.csv", by="run").set_index("id")
    assert found["weight"][["whole", "second", "fitted"]].tolist() == pytest.approx([weight] * 3)
    assert found["food"][["first", "second"]].sum() == pytest.approx(food)
    assert found["p"]["fitted"] == pytest.approx(0.5) and "none.csv" in found["problem"]["lost"]


def test_tables_by_day_of_the_run_and_over_two_years():
    _, food = by_loop("One", 0.5, 30)
    found = bj.forecast(**ONE, p=0.5, start="2020-06-01", day_one="start")
    assert found["consumed"].iloc[-1] == pytest.approx(food)
    with pytest.raises(bj.InputError, match="--day-one"):
        bj.forecast(**ONE, p=0.5, start="2020-06-01")
    two = pd.DataFrame({"day": [1, 365, 366, 730], "temperature": [8, 8, 16, 16]})
    found = bj.forecast(**ONE | {"temperature": two, "days": 730}, p=0.3)
    assert found["temperature"][[100, 500]].tolist() == [8, 16]


def test_the_oxycalorific_coefficient_scales_respiration():
    usual, other = (
        bj.forecast(**ONE, p=0.5, oxycal=j)["respiration_joules"][0] for j in (None, 14_000)
    )
    assert other / usual == pytest.approx(14_000 / 13_560)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"ration": 2}, "just one target"),
        ({"p": None}, "Give a target"),
        ({"days": 0}, "--days"),
        ({"temperature": 90}, "lethal"),
        ({"species": "Four", "temperature": 32}, "32 °C on day 1.*lethal limit is 31"),
        ({"physiology": None, "species": None}, "maximum feeding"),
        ({"diet": DIET.assign(fish=[0, 0.5])}, "row 3.*sum to 0.5"),
        ({"spawn_loss": 0.1}, "--spawn-date"),
    ],
)
def test_bad_input_is_named(change, fault):
    with pytest.raises(bj.InputError, match=fault):
        bj.forecast(**ONE | {"p": 0.5} | change)
