"""Lasting warmth, held food and growth, and the priors of a named species."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.special import expit
from studies import by_hand

import bioenergetics_jax as bj
from bioenergetics_jax.analysis import projection
from bioenergetics_jax.components.priors import Prior
from bioenergetics_jax.data import species
from bioenergetics_jax.model.adapt import adapt, doubts

pytestmark = pytest.mark.filterwarnings("ignore::bioenergetics_jax.StudyWarning")
FISH = pd.DataFrame({"age": [1, 2, 3, 4] * 5, "length": [90, 150, 200, 240] * 5})
WATER = pd.DataFrame({"month": [1, 3, 5, 7, 9, 11], "temperature": [3, 5, 12, 19, 15, 7]})
PLAIN = {
    "shared_variation": False,
    "u": 0,
    "v": 0,
    "L0": 10,
    "d": 2 / 3,
    "Qc": 2,
    "Tm": 90,
    "temperature": 10,
}


def fit(**more):
    model = bj.load_model("ca", set=PLAIN | more)
    return by_hand(model, bj.read(ages=FISH), {"H": [7.0]}, method="map")


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_a_share_of_a_q10_is_that_share_of_the_warming(share, monkeypatch):
    monkeypatch.setattr(projection, "SHARE", Prior("normal", (share, 1e-9)))
    lasting, plain = (
        fit().project([1, 3], warming=4, lasting=True),
        fit().project([1, 3], warming=4 * share),
    )
    assert lasting["length"].tolist() == pytest.approx(plain["length"].tolist(), rel=1e-4)


def test_a_fitted_share_takes_the_place_of_the_prior():
    lasting = fit(lasting=0.75).project(3, warming=4, lasting=True)
    assert lasting["length"][0] == pytest.approx(fit().project(3, warming=3)["length"][0], rel=1e-4)


def test_g_and_qm_are_drawn_and_leave_the_fitted_growth_alone():
    def change(warming, **more):
        model = bj.load_model("ca", set=PLAIN | {"m": 2, "Tm": 16} | more)
        sampled = by_hand(model, bj.read(ages=FISH), {"H": [9.0] * 200})
        sampled._record.run["doubts"] = {n: str(p) for n, p in doubts(sampled.model).items()}
        row = sampled.project(3, warming=warming).iloc[0]
        return row["length_change_upper"] - row["length_change_lower"]

    assert change(1e-6) < 1e-3 and change(3) > 10
    assert change(3, g=0.3, Qm=2.2) < 1e-6  # A user's own values stand.


@pytest.mark.parametrize("celsius", [10, 22])
def test_an_optimum_that_falls_with_size_follows_its_equation(celsius):
    falling = {"feeding_response": "falling_optimum", "Tm": 20, "Tm_slope": -0.8, "m": 2}
    own = fit(**falling, temperature=celsius, a=1e-5, b=3)

    def growth(age, weight):
        halving, q10 = 20 - 0.8 * np.log(weight / 100), 2 ** (celsius / 10 - 1)
        return q10 * (7 * weight ** (2 / 3) * expit(0.25 * (halving - celsius)) - 2 * weight**0.8)

    exact = solve_ivp(growth, (0, 3), [0.01], t_eval=[1, 3], rtol=1e-9, atol=1e-12).y[0]
    np.testing.assert_allclose(own.curve([1, 3])["length"], np.cbrt(exact / 1e-5), rtol=0.04)


def test_holding_growth_costs_the_extra_metabolism():
    own = fit(m=2, e=0.6)
    spent, found = (
        own.consumption()["metabolism"].cumsum()[2],
        own.project(3, warming=5, hold="growth").iloc[0],
    )
    assert found["length_change"] == 0
    assert found["consumed"] - found["baseline_consumed"] == pytest.approx(
        spent * (2**0.5 - 1) / 0.6, rel=0.01
    )


def test_holding_the_ration_is_growth_on_the_same_food():
    own = fit(m=2, e=0.6)
    ages = np.linspace(0, 3, 3001)
    ration, weight = own.curve(ages)["ration"].to_numpy(), 0.01
    for eaten in (ration[1:] + ration[:-1]) / 2:
        weight += ages[1] * (0.6 * eaten - 2 * 2**0.5 * weight**0.8)
    found = own.project(3, warming=5, hold="ration").iloc[0]
    assert found["consumed_change"] == 0 and found["weight"] == pytest.approx(weight, rel=0.01)


def test_a_species_sets_priors_and_the_users_win():
    data = bj.read(ages=FISH, temperature=WATER)
    usual, trout, bass = (
        adapt(bj.load_model("ca", set=s), data).priors
        for s in ({}, {"species": "brook trout"}, {"species": "Micropterus salmoides"})
    )
    assert trout["Tm"].arguments[0] < 24 < 30 < bass["Tm"].arguments[0]
    assert all(
        trout[n].arguments[1] < usual[n].arguments[1] for n in ("resting_rate", "fish_energy", "Tm")
    )
    own = bj.load_model(
        "ca", set={"species": "brook trout", "fish_energy": 4000}, priors={"Tm": "normal(19, 1)"}
    )
    assert adapt(own, data).fixed["fish_energy"] == 4000 and adapt(own, data).priors[
        "Tm"
    ].arguments == (19, 1)


def test_a_species_narrows_a_budget():
    tags = pd.DataFrame({"weight1": [50], "weight2": 70, "days": 120})
    usual, named = (
        bj.budget(tags, temperature=14, prey_energy=4000, species=s).iloc[0]
        for s in (None, "Walleye")
    )
    assert (
        named["food_upper"] / named["food_lower"] < 0.8 * usual["food_upper"] / usual["food_lower"]
    )


def test_an_unlisted_species_falls_back_and_a_misspelt_one_is_corrected():
    widths = [species.find("Salmo trutta").trait("metabolism")[1]]
    for name, rank in (
        ("Salmo marmoratus", "genus Salmo"),
        ("Hucho hucho (Salmonidae)", "family Salmonidae"),
    ):
        with pytest.warns(bj.StudyWarning, match=rank):
            widths.append(species.find(name).trait("metabolism")[1])
    assert widths == sorted(set(widths))
    for name, meant in (
        ("Brok trout", "Brook trout"),
        ("Salmo truta", "Salmo trutta"),
        ("perch", "Yellow perch"),
    ):
        with pytest.raises(bj.InputError, match=meant):
            species.find(name)


def test_the_priors_cover_a_study_that_is_left_out():
    table = species.table()
    sets = table[table["stage"] != species.RESTING]
    assert sets["scientific"].nunique() >= 60 and sets["source"].notna().all()
    inside = []
    for own in sets.itertuples():
        mean, sd = species.predict(
            table[table["study"] != own.study], "metabolism", own.scientific, own.family
        )
        inside.append(abs(np.log(own.metabolism) - mean) < 1.645 * sd)
    assert 0.85 <= np.mean(inside) <= 0.95
