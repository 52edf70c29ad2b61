"""Food from the reference metabolism, against SciPy's growth and plain sums.

No fit is run: a saved fit of simulated fish is given other parameters, and draws of its own.
"""

import io
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy_growth
from commands import printed_table, run
from scipy.integrate import trapezoid

import bioenergetics_jax as bj
from bioenergetics_jax.batch.plan import truths_of
from bioenergetics_jax.energetics import metabolism_choice
from bioenergetics_jax.fitting import folder
from bioenergetics_jax.report import budget_account

SAVED = Path(__file__).parents[1] / "released" / "ca"
GROWTH = scipy_growth.PIKEMINNOW | {"H": 7, "m": 2, "Qc": 2.5, "Qm": 2, "u": 0, "v": 0}
GROWTH |= {"maturity_age": 1, "hatch": 0.25, "spawn_time": 0.8, "L0": 20}
BUDGET = {"resting_rate": 1200, "exponent": 0.8, "q10": 2.4, "activity": 1.5, "assimilation": 0.7}
BUDGET |= {"fish_energy": 5500, "fish_energy_exponent": 0.1, "prey_energy": 3000}
DIET = pd.DataFrame({"day": [1, 181, 182, 365], "bugs": [1, 1, 0, 0], "fish": [0, 0, 1, 1]})
PREY = pd.DataFrame({"bugs": [2500], "fish": [5000]})


def with_draws(draws=None, **settings):
    """A single estimate, or a posterior in which only these assumptions vary."""
    record, draws = bj.load(SAVED)._record, draws or {}
    options = {"allocation": "intake", "temperature": "sine", "metabolism": "reference"}
    fixed = record.model.starts | GROWTH | BUDGET | options | settings
    fixed = {name: value for name, value in fixed.items() if name not in draws}
    priors = {name: f"uniform({min(each)}, {max(each)})" for name, each in draws.items()}
    model = bj.load_model(record.model, set=fixed, priors=priors)
    count = max(map(len, draws.values()), default=1)
    posterior = record.groups["posterior"][["share_coefficients"]].isel(chain=[0], draw=[0] * count)
    posterior = posterior.assign({n: (("chain", "draw"), [each]) for n, each in draws.items()})
    groups = record.groups | {"posterior": posterior.assign_coords(draw=np.arange(count))}
    run = record.run | {"method": "nuts" if draws else "map"}
    return bj.Fit(replace(record, model=model, groups=groups, run=run))


@pytest.fixture(scope="module")
def fit():
    return with_draws()


def celsius(age):
    return np.maximum(3.2, 4.8 + 13.7 * np.sin(2 * np.pi * (age + 0.25 + 0.67)))


def body(weight):
    return 5500 * weight * (weight / 100) ** 0.1


@cache
def expected(last, warming=0.0, food=1.0):
    """Joules eaten from hatching to a whole age."""
    ages, spawnings = np.linspace(0, last, 60 * last + 1), np.arange(1.55, last)
    p = GROWTH | {"H": food * GROWTH["H"]}
    both = scipy_growth.solve(p, [*ages, *np.round(spawnings, 12)], warming=warming)["weight"]
    weight, spent = both[: len(ages)], both[len(ages) :]
    daily = 1200 * 1.5 * (weight / 50) ** 0.8 * 2.4 ** ((celsius(ages) + warming - 10) / 10)
    shed = np.sum(body(spent / 0.85) - body(spent))
    return (body(weight[-1]) - body(weight[0]) + shed + 365.25 * trapezoid(daily, ages)) / 0.7


@pytest.mark.parametrize("by", ["age", "season", "life"])
def test_every_period_adds_up_to_the_budget(fit, by):
    table = fit.consumption(by)
    joules = expected(round(table["age"].iloc[-1]))
    assert table["joules"].sum() == pytest.approx(joules, rel=0.005)
    np.testing.assert_allclose(table["food"], table["joules"] / 3000)


def test_curves_projections_and_populations_use_it(fit):
    oldest = round(fit.consumption("life")["age"].item())
    curve = fit.curve([2.199, 2.2, 2.201, oldest])
    assert curve["consumed"][3] == pytest.approx(expected(oldest) / 3000, rel=0.005)
    slope = (curve["consumed"][2] - curve["consumed"][0]) / 0.002
    assert curve["ration"][1] == pytest.approx(slope, rel=0.03)
    for change in ({"warming": 2}, {"food": 0.8}):
        found = fit.project(oldest, **change)["consumed"].item()
        assert found == pytest.approx(expected(oldest, **change) / 3000, rel=0.005)
    eaten = fit.population(numbers=[0, 0, 10])["median"][0]
    assert eaten == pytest.approx(10 * (expected(3) - expected(2)) / 3000, rel=0.005)


def test_a_cohort_is_charged_for_its_own_years():
    record = with_draws(temperature="series", allocation="continuous", m=0.5)._record
    daily, year = record.data.temperature.daily, record.data.temperature.daily.index[400].year
    hot = replace(
        record.data.temperature, daily=daily * 0 + np.where(daily.index.year == year, 20, 5)
    )
    fit = bj.Fit(replace(record, data=replace(record.data, temperature=hot)))
    days = fit.consumption("day", cohort=year, fish_energy=5000)
    weight = 0.08 + days["growth"].cumsum()
    degrees = 10 + 10 * np.log(5000 * days["metabolism"] / 1800 / (weight / 50) ** 0.8) / np.log(
        2.4
    )
    np.testing.assert_allclose(degrees[[200, 400]], [20, 5], atol=0.1)


def test_richer_prey_means_fewer_grams_and_the_same_joules(fit):
    lean, rich = (fit.consumption(prey_energy=energy) for energy in (2500, 7500))
    np.testing.assert_allclose(lean["food"], 3 * rich["food"])
    np.testing.assert_allclose(lean["joules"], rich["joules"])
    table = fit.consumption(fish_energy=4000)
    spent = table[["growth", "metabolism", "spawning"]].sum(axis=1)
    np.testing.assert_allclose(0.7 * table["joules"], 4000 * spent)


@pytest.mark.parametrize("by", ["age", "fish"])
def test_food_by_prey_accounts_for_the_grams_and_the_joules(fit, by):
    table = fit.consumption(by, diet=DIET, prey_energy=PREY)
    np.testing.assert_allclose(table["food_bugs"] + table["food_fish"], table["food"])
    joules = 2500 * table["food_bugs"] + 5000 * table["food_fish"]
    np.testing.assert_allclose(joules, fit.consumption(by)["joules"], rtol=0.01)


def test_prey_follow_the_calendar(fit):
    seasons = fit.consumption("season", diet=DIET, prey_energy=PREY).groupby("season").sum()
    assert seasons.loc["Mar-May", "food_fish"] == seasons.loc["Sep-Nov", "food_bugs"] == 0
    stock = fit.population(numbers=[0, 1], diet=DIET, prey_energy=PREY).set_index("quantity")
    second_year = fit.consumption(diet=DIET, prey_energy=PREY).iloc[1]
    assert stock["median"]["consumption_bugs"] == pytest.approx(second_year["food_bugs"])


def test_a_tagged_fish_that_keeps_its_weight_eats_its_upkeep():
    record = with_draws(temperature=14, spawn_loss=0)._record
    weighed = replace(record.data, fish=record.data.fish.assign(weight=8.0))
    fish = bj.Fit(replace(record, data=weighed)).consumption("fish")
    daily = 1200 * 1.5 * (8 / 50) ** 0.8 * 2.4**0.4 / 0.7 / 3000
    np.testing.assert_allclose(fish["food"], daily * fish["days"], rtol=1e-6)


def test_under_fitted_the_fishs_energy_makes_e_the_assimilated_share():
    fit = with_draws(metabolism="fitted")
    plain, both = fit.consumption(), fit.consumption(fish_energy=6000, prey_energy=3000)
    exact = scipy_growth.solve(GROWTH, 3)["consumed"][0]
    assert plain["consumed"][2] == pytest.approx(exact, rel=0.005)
    np.testing.assert_allclose(fit.consumption(prey_energy=3000)["food"], plain["food"])
    np.testing.assert_allclose(both["food"], 2 * plain["food"])
    np.testing.assert_allclose(both["joules"], 6000 * plain["food"])
    with pytest.raises(bj.InputError, match="e is above 1"):
        with_draws(metabolism="fitted", e=2.4).consumption(fish_energy=6000)


def test_uncertainty_is_shared_out_as_the_variances_are():
    """Log food is linear in both, and on a full grid they are independent."""
    prey, share = np.meshgrid(3000 * np.exp([-0.2, 0, 0.2]), 0.6 * np.exp([-0.1, 0, 0.1]))
    fit = with_draws({"prey_energy": prey.ravel(), "assimilation": share.ravel()})
    shares = fit.uncertainty().set_index("source")["share"]
    np.testing.assert_allclose(
        shares[["energy", "assimilation", "growth"]], [0.8, 0.2, 0], atol=1e-9
    )
    with pytest.raises(bj.InputError, match="metabolism=reference"):
        bj.load(SAVED).uncertainty()


def test_a_saved_fit_ignores_later_priors(tmp_path, monkeypatch, capsys):
    fit = with_draws({"activity": [1.0, 1.5, 2.5]})
    folder.write_record(fit._record, tmp_path)
    other = {n: replace(s, value=2 * s.value) for n, s in metabolism_choice.USUAL.items()}
    monkeypatch.setattr(metabolism_choice, "USUAL", other)
    assert run("consumption", tmp_path, "--by", "life") == 0
    life = printed_table(capsys)
    assert life["food"].item() == pytest.approx(
        expected(round(life["age"].item())) / 3000, rel=0.005
    )
    assert run("uncertainty", tmp_path) == 0
    assert printed_table(capsys).set_index("source")["share"]["activity"] == pytest.approx(1)


def test_the_report_objects_to_an_impossible_m_and_to_no_temperature(fit):
    assert "outside the range" not in budget_account.both_metabolisms(fit._record)
    assert "outside the range" in budget_account.both_metabolisms(with_draws(m=0.1)._record)
    record = with_draws(temperature=10, T_mean=None)._record
    record = replace(record, data=replace(record.data, temperature=None))
    assert "assumes 10 °C" in budget_account.assumed_temperature(record)
    assert not budget_account.assumed_temperature(fit._record)
    with pytest.warns(bj.StudyWarning, match="food assumes 10 °C"), pytest.raises(bj.InputError):
        bj.Fit(record).consumption("decade")  # Refused, which saves a solve.


def test_the_wisconsin_check_matches_a_species_that_only_respires(fit):
    """With no waste and an exponent of 0, food is growth plus a sum over the temperatures."""
    row = {"Species": "simple", "CEQ": 1, "CA": 0.3, "CB": -0.3, "CQ": 0.05, "REQ": 1, "RA": 0.01}
    row |= {"RB": -1, "RQ": 0.07, "RTO": 0, "RTM": 0, "RTL": 0, "RK1": 1, "RK4": 0, "RK5": 0}
    row |= {"ACT": 1, "BACT": 0, "SDA": 0.1, "EGEQ": 1, "FA": 0.2, "EXEQ": 1, "UA": 0.1}
    table = io.StringIO(pd.DataFrame([row | {"PREDEDEQ": 1, "ED": 5000}]).to_csv(index=False))
    found = fit.consumption(physiology=table, species="simple", prey_energy=4000).iloc[2]
    exact = scipy_growth.solve(GROWTH, [2, 3])
    grown = 5000 * (np.ptp(exact["weight"]) + np.ptp(exact["spawned"]))
    respired = 365.25 * 135.6 * np.exp(0.07 * celsius(np.arange(365) / 365)).mean()
    assert found["food"] == pytest.approx((grown + respired) / (0.8 * 0.8) / 4000, rel=0.005)


@pytest.mark.parametrize(
    ("name", "changes", "metabolism"),
    [
        ("ca", {}, "reference"),
        ("srsa", {"set": {"n": 0.9}}, "reference"),
        ("ca", {"set": {"m": 3, "metabolism": "reference"}}, "reference"),
        ("ca", {"set": {"m": 3}}, "fitted"),
        ("ca", {"set": {"e": 2.4}}, "fitted"),
        ("srsa", {"priors": {"m": "lognormal(1, 1)"}}, "fitted"),
        ("pikeminnow", {}, "fitted"),
        ("rainbow-trout-constrained", {}, "fitted"),
        (SAVED / "model.toml", {}, "fitted"),
    ],
)
def test_which_models_use_the_reference(name, changes, metabolism, tmp_path):
    model = bj.load_model(name, **changes)
    (tmp_path / "model.toml").write_text(str(model), encoding="utf-8")
    assert bj.load_model(tmp_path / "model.toml") == model
    assert model.options["metabolism"] == metabolism
    assert ("activity" in model.parameters) == (metabolism == "reference")


def test_an_impossible_assumption_is_refused():
    with pytest.raises(bj.InputError, match=r"fish_energy .* must lie between 500"):
        bj.load_model("ca", set={"fish_energy": 5.2})


def test_each_replicate_of_a_study_is_another_species():
    truths = truths_of(bj.load_model("ca"), {"m": 3, "q10": 2.2}, None)
    assert truths.model.options["metabolism"] == "reference"
    assert np.std(np.log(truths.draws["activity"])) == pytest.approx(0.35, rel=0.1)
    assert "q10" not in truths.draws
