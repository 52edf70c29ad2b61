"""The Wisconsin model, against a plain loop written from its published equations."""

import jax
import numpy as np
import pandas as pd
import pytest
from wisconsin_loop import CELSIUS, SERIES, SPECIES, by_loop, table

import bioenergetics_jax as bj
from bioenergetics_jax.energetics.energies import read_energies
from bioenergetics_jax.energetics.forward import solve
from bioenergetics_jax.energetics.periods import Periods
from bioenergetics_jax.energetics.wisconsin.parameter_table import read_physiology
from bioenergetics_jax.energetics.wisconsin.wisconsin_budget import pose
from bioenergetics_jax.support.runtime import jit


@pytest.mark.parametrize("name", SPECIES)
def test_each_form_recovers_the_p_of_a_plain_loop(name):
    levels = [0.02, 0.5, 1.2]
    weight2, food = zip(*(by_loop(name, p, 30) for p in levels), strict=True)
    tags = pd.DataFrame({"weight1": 30, "weight2": weight2, "days": 90})
    options = {"temperature": SERIES, "prey_energy": 4000, "indigestible": 0.1}
    with pytest.warns(bj.StudyWarning, match="p is above 1|upper limit for feeding"):
        found = bj.budget(tags, physiology=table(), species=name.upper(), **options)
    assert found["p"].tolist() == pytest.approx(levels, rel=1e-7)
    assert found["food"].tolist() == pytest.approx(food, rel=1e-7)
    assert found["food"].between(found["food_lower"], found["food_upper"], "neither").all()


def test_gradients_of_solved_food_match_finite_differences(x64):
    energies = read_energies(prey_energy=4000, indigestible=0.1)

    def eaten(physiologies, weight2, warming):
        one = np.ones(1)
        periods = Periods(30 * one, weight2 * one, one, 90 * one, CELSIUS[None] + warming)
        problems = [pose(periods, energies, physiology) for physiology in physiologies]
        stacked = jax.tree.map(lambda *parts: jax.numpy.stack(parts), *problems)
        return jax.lax.map(lambda problem: solve(*problem)[2].eaten.sum(), stacked).sum()

    at = [read_physiology(table(), name) for name in SPECIES], 55.0, 0.01
    leaves, shape = jax.tree.flatten(at)
    both = jit(jax.value_and_grad(lambda leaves: eaten(*shape.unflatten(leaves))))
    for i, slope in enumerate(both(leaves)[1]):
        step = 1e-6 * (abs(leaves[i]) or 1)
        up, down = (both([*leaves[:i], leaves[i] + h, *leaves[i + 1 :]])[0] for h in (step, -step))
        assert float(slope) * step == pytest.approx(float(up - down) / 2, rel=1e-4, abs=1e-5), i


def test_impossible_fish_get_a_named_cause():
    rows = {
        (30, 35, 60, 12): "",
        (30, 30, 60, -1): "",
        (30, 15, 20, 8): "starvation",
        (30, 900, 60, 12): "any ration",
        (30, 30, 60, 20): "passes 19 °C",
        (30, 30, 60, 32): "lethal limit of 31 °C",
    }
    tags = pd.DataFrame(rows.keys(), columns=["weight1", "weight2", "days", "temperature"])
    found = bj.budget(tags, physiology=table(), species="two")
    assert found["food"].notna().tolist() == [not cause for cause in rows.values()]
    for cause, problem in zip(rows.values(), found["problem"], strict=True):
        assert cause in problem


def test_the_fish_energy_comes_from_the_user_then_the_table_then_the_prior():
    tags = pd.DataFrame({"weight1": [30], "weight2": 50, "days": 90, "temperature": 12})

    def food(density, **options):
        physiology = table("One", ED=density)
        return bj.budget(tags, physiology=physiology, species="One", **options)["food"][0]

    assert food(4400, fish_energy=7000) == pytest.approx(food(7000))
    with pytest.warns(bj.StudyWarning, match="no energy density"):
        assert food(4400) < food("varies") < food(5500)


def test_a_table_of_fish_energy_by_day_is_paid_for():
    # With no respiration to speak of, food is the gain in energy over the assimilated share.
    physiology = table("One", RA=1e-12)
    tags = pd.DataFrame({"weight1": [30], "weight2": 30, "days": 50, "temperature": 12})
    fat = pd.DataFrame({"day": [1, 101], "predator": [4000, 6000]})
    found = bj.budget(tags, physiology=physiology, species="One", fish_energy=fat)
    assert found["joules"][0] == pytest.approx(30 * 1000 / (0.83 * 0.8))


@pytest.mark.parametrize(
    ("name", "changes", "fault"),
    [
        ("One", {"RQ": 2.2}, "RQ is 2.2, like a Q10"),
        ("One", {"CEQ": None}, "CEQ must be 1 to 4"),
        ("One", {"BACT": "NA"}, "number under BACT"),
        ("One", {"ED": 4.4}, "kJ/g"),
        ("Four", {"RTM": 0}, "RTM above RTO"),
        ("Four", {"FA": 17}, "share below 1"),
        ("Three (young)", {"CK4": 0}, "between 0 and 1"),
    ],
)
def test_a_broken_row_is_refused_by_name(name, changes, fault):
    with pytest.raises(bj.InputError, match=f"'{name.split()[0]}.*cannot be used.*{fault}"):
        read_physiology(table(name, **changes), name)


@pytest.mark.parametrize(("name", "message"), [("young", "could mean"), ("Fuor", "closest.*Four")])
def test_an_unclear_species_is_answered_with_names(name, message):
    with pytest.raises(bj.InputError, match=message):
        read_physiology(table(), name)


def test_input_files_as_the_program_keeps_them(tmp_path):
    """With old Macintosh line ends, empty columns, NA for unused numbers, and a changing diet."""
    files = {
        "physiology": table().to_csv(index=False, na_rep="NA", lineterminator=",,,\n"),
        "temperature": "day,temperature\r1,5\r90,21",
        "diet": "day,inverts,fish\r1,1,0\r90,0,1\r365,0,1",
        "prey_energy": "day,inverts,fish\r1,3000,4500\r365,3000,4500",
    }
    for name, text in files.items():
        (tmp_path / name).write_bytes(text.encode())
    weight2, food = by_loop("One", 0.4, 30, prey=np.linspace(3000, 4500, 90))
    tags = pd.DataFrame({"weight1": [30], "weight2": weight2, "days": 90})
    found = bj.budget(tags, species="One", **{name: tmp_path / name for name in files})
    assert (found["p"][0], found["food"][0]) == pytest.approx((0.4, food), rel=1e-6)


@pytest.mark.parametrize(
    ("species", "weights", "p", "food"),
    [
        ("Largemouth bass (adult)", (540, 660), 0.4916, 1713.9),
        ("Yellow perch (adult)", (65, 65), 0.262, 303),
    ],
)
def test_the_examples_of_the_programs_guide(shared, species, weights, p, food):
    folder = shared / "data/fb4"
    found = bj.budget(
        pd.DataFrame([(*weights, 365)], columns=["weight1", "weight2", "days"]),
        physiology=folder / "Parameters_official.csv",
        species=species,
        temperature=folder / "Temperature.csv",
        diet=folder / "Diet_prop.csv",
        prey_energy=folder / "Prey_E.csv",
        fish_energy=4500,
    )
    assert (found["p"][0], found["food"][0]) == pytest.approx((p, food), rel=0.002)


@pytest.mark.parametrize("name", ["European anchovy (adult)", "Southern flounder", "Lingcod"])
def test_the_published_tables_broken_rows_are_refused(shared, name):
    with pytest.raises(bj.InputError, match=f"{name.split()[0]}.*cannot be used"):
        read_physiology(shared / "data/fb4/Parameters_official.csv", name)
