"""The budget on reference metabolism, against closed forms, quadrature and plain sampling."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bioenergetics_jax as bj
from bioenergetics_jax.energetics.assumptions import SOURCES, Draws, draw_assumptions
from bioenergetics_jax.energetics.balance import metabolic_joules

KNOWN = {"resting_rate": 1000, "exponent": 0.8, "q10": 2, "activity": 1.5, "assimilation": 0.6}
ENERGIES = {"fish_energy": 5000, "prey_energy": 4000}
FOOD = ["food", "food_lower", "food_upper"]


def fish(**changes):
    row = {"weight1": 50, "weight2": 50, "days": 100, "temperature": 10} | changes
    return pd.DataFrame([{name: value for name, value in row.items() if value is not None}])


def dated(date1, date2, **changes):
    return fish(days=None, date1=date1, date2=date2, **changes)


@pytest.mark.parametrize("days", [0.25, 100, 730.5])
def test_maintenance_has_a_closed_form(days):
    row = bj.budget(fish(days=days, temperature=20), set=KNOWN, **ENERGIES).iloc[0]
    joules = 1000 * 2 * 1.5 * days / 0.6
    assert row["joules"] == pytest.approx(joules)
    assert row[FOOD].tolist() == pytest.approx([joules / 4000] * 3)


def test_growth_agrees_with_quadrature():
    def spent(day):
        return 1500 * ((2 + 3 * day / 200) ** 3 / 50) ** 0.8

    expected = (5000 * 117 + integrate.quad(spent, 0, 200)[0]) / 0.6 / 4000
    found = bj.budget(fish(weight1=8, weight2=125, days=200), set=KNOWN, **ENERGIES)
    assert found["food"][0] == pytest.approx(expected, rel=1e-5)


def test_the_interval_of_a_lognormal_prior_is_lognormal():
    fixed = {name: value for name, value in KNOWN.items() if name != "activity"}
    row = bj.budget(fish(), set=fixed, priors={"activity": "lognormal(0, 0.5)"}, **ENERGIES)
    expected = 1000 * 100 / 0.6 / 4000 * np.exp(0.5 * stats.norm.ppf([0.5, 0.05, 0.95]))
    assert row[FOOD].iloc[0].tolist() == pytest.approx(expected, rel=0.003)


def test_every_draw_agrees_with_a_loop_over_days():
    celsius = 14 + 12 * np.sin(np.arange(365) / 58)
    series = pd.DataFrame({"day": np.arange(1, 366), "temperature": celsius})
    tags = dated("2021-01-01", "2022-01-01", weight1=2, weight2=900, temperature=None)
    found = bj.budget(tags, temperature=series)

    d = draw_assumptions()
    pace = np.cumsum([0, *np.median(d.q10) ** (celsius / 10)])
    weight = np.interp(pace, pace[[0, -1]], np.cbrt([2, 900])) ** 3
    power = 1 + d.fish_energy_exponent
    joules = 100 * d.fish_energy * (9**power - 0.02**power)
    for day, degrees in enumerate(celsius):
        size = (weight[day : day + 2].mean() / 50) ** d.exponent
        rate = d.resting_rate * d.species_factor * d.activity * d.q10 ** (degrees / 10 - 1)
        joules += rate * size
    expected = np.quantile(joules / d.assimilation / 3700 / d.prey_factor, [0.5, 0.05, 0.95])
    assert found[FOOD].iloc[0].tolist() == pytest.approx(expected, rel=1e-5)


def test_richer_prey_means_fewer_grams_and_the_same_joules():
    lean, rich = (bj.budget(fish(weight2=70), prey_energy=j).iloc[0] for j in (2500, 7500))
    assert lean["joules"] == pytest.approx(rich["joules"])
    assert lean["food"] == pytest.approx(3 * rich["food"])


def test_a_seasonal_diet_is_followed_across_new_year():
    diet = pd.DataFrame(
        {"day": [1, 181, 182, 365], "krill": [1, 1, 0.25, 0.25], "smelt": [0, 0, 0.75, 0.75]}
    )
    energy = pd.DataFrame({"Smelt (J/g)": [6000], "unused": [900], "Krill": [2000]})
    tags = dated("2021-12-22", "2022-01-31")
    row = bj.budget(tags, diet=diet, prey_energy=energy, set=KNOWN).iloc[0]
    december, january = 10 * 2500 / 5000, 30 * 2500 / 2000
    assert row["food_smelt"] == pytest.approx(0.75 * december)
    assert row["food_krill"] == pytest.approx(0.25 * december + january)
    assert row["food"] == pytest.approx(december + january)


def test_a_fish_that_fattens_at_one_weight_pays_for_it():
    fat = pd.DataFrame({"day": [1, 201], "predator": [4000, 6000]})
    row = bj.budget(dated("2021-01-01", "2021-04-11"), fish_energy=fat, set=KNOWN)
    assert row["joules"][0] == pytest.approx((50 * 1000 + 100 * 1500) / 0.6)


def test_a_dated_series_gives_each_fish_its_own_days():
    days = pd.date_range("2020-01-01", "2021-12-31")
    series = pd.DataFrame({"date": days, "temperature": np.where(days.year == 2020, 10, 20)})
    tags = pd.concat([dated("2020-02-01", "2020-03-01"), dated("2020-12-22", "2021-03-01")])
    found = bj.budget(tags, temperature=series, set=KNOWN)
    assert found["joules"].tolist() == pytest.approx([2500 * 29, 2500 * (10 + 2 * 59)])


def test_a_fasting_fish_may_have_eaten_nothing():
    row = bj.budget(fish(weight2=42, days=40)).iloc[0]
    assert row["food_lower"] == 0 < row["food_upper"]


def test_a_row_does_not_depend_on_the_others():
    rng = np.random.default_rng(0)
    tags = pd.DataFrame({"weight1": rng.uniform(5, 50, 600), "days": rng.integers(1, 90, 600)})
    tags = tags.assign(weight2=tags["weight1"] * 1.1, temperature=rng.uniform(0, 25, 600))
    some = [3, 599, 250]
    together, alone = bj.budget(tags).loc[some], bj.budget(tags.loc[some])
    np.testing.assert_allclose(together[FOOD], alone[FOOD], rtol=1e-10)


def test_the_sources_of_uncertainty_add_up():
    draws = draw_assumptions()
    assert sorted(name for names in SOURCES.values() for name in names) == sorted(Draws._fields)
    parts = [np.log(metabolic_joules(draws.varying(source), 500, 20)).var() for source in SOURCES]
    assert sum(parts) == pytest.approx(np.log(metabolic_joules(draws, 500, 20)).var(), rel=0.01)


def test_the_default_resting_rate_is_the_documented_regression():
    grams, celsius = np.array([50, 2, 3000]), np.array([10, 28, 1])
    resting = draw_assumptions({"activity": 1})
    expected = 954 * (grams / 50) ** 0.84 * 2.02 ** ((celsius - 10) / 10)
    assert metabolic_joules(resting.medians(), grams, celsius) == pytest.approx(expected, rel=0.01)
    assert np.log(resting.species_factor).std() == pytest.approx(0.58, abs=0.01)


def test_the_resting_rate_is_that_of_measured_fishes(shared):
    rates = pd.read_csv(shared / "data/respirometry/clarke_johnston_2025.csv").query("usage == 1")
    resting = draw_assumptions({"activity": 1})
    predicted = metabolic_joules(resting.medians(), rates["mass_g"], rates["temp_C"])
    residual = np.log(rates["rate_mW"] * 86.4 / predicted)
    assert abs(residual.mean()) < 0.02
    assert residual.std() == pytest.approx(np.log(resting.species_factor).std(), abs=0.02)
