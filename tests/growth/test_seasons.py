"""Growth within a year: the limit on shrinking, the priors of u and v, and the quicker forcing."""

from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
import scipy_growth
from scipy.special import i0

import bioenergetics_jax as bj
from bioenergetics_jax.environment.calendar import Request
from bioenergetics_jax.environment.thermal_regime import choose_temperature
from bioenergetics_jax.growth.families.bioenergetics import is_buffered
from bioenergetics_jax.growth.family import build_curve
from bioenergetics_jax.model.adapt import adapt

AGES = np.arange(1, 193) / 48
LEAN_WINTERS = {"H": 9, "m": 5, "v": -1.2, "temperature": 10}


def survey(*days):
    rows = [(f"{y}-{day}", age) for y in range(2001, 2007) for day in days for age in (1, 2, 3)]
    fish = pd.DataFrame(rows, columns=["date", "age"])
    return bj.read(ages=fish.assign(length=60 + 50 * fish["age"] + np.arange(len(fish)) % 5))


def overwintered(change, count=60):
    """Fish tagged in November and caught in March, `change` times as long."""
    rng = np.random.default_rng(0)
    first = rng.uniform(100, 200, count)
    lengths = {"length1": first, "length2": rng.normal(change * first, 1)}
    return bj.read(tags=pd.DataFrame(lengths | {"date1": "2001-11-15", "date2": "2002-03-01"}))


def greatest_fall(sizes):
    return np.max(1 - sizes / np.maximum.accumulate(sizes))


@pytest.fixture(scope="module")
def unlimited():
    """SciPy's solution, in which length follows weight."""
    p = bj.load_model("ca", set=LEAN_WINTERS).starts
    return scipy_growth.solve(p, AGES, allocation="continuous", temperature=10)


@pytest.mark.parametrize("solver", ["fixed", "adaptive"])
def test_buffered_length_never_falls_and_follows_the_years_balance(unlimited, solver):
    """Seasons then only change the pace, so at birthdays it is the curve of the mean feeding."""
    found = bj.curve("ca", AGES, set=LEAN_WINTERS | {"shrinkage": False, "solver": solver})
    assert greatest_fall(found["length"]) == 0 and greatest_fall(unlimited["length"]) > 0.1
    p = bj.load_model("ca", set=LEAN_WINTERS).starts
    steady = p | {"v": 0.0, "H": p["H"] * i0(1.2)}
    expected = scipy_growth.solve(steady, AGES, allocation="continuous", temperature=10)
    for name in ("length", "consumed"):
        np.testing.assert_allclose(found[name][47::48], expected[name][47::48], rtol=0.005)


def test_with_shrinkage_length_follows_weight(unlimited):
    found = bj.curve("ca", AGES, set=LEAN_WINTERS | {"shrinkage": True})
    np.testing.assert_allclose(found["length"], unlimited["length"], rtol=0.002)


def test_the_likelihoods_lengths_and_increments_do_not_fall(x64):
    data = survey("09-15")
    model = adapt(bj.load_model("ca", set=LEAN_WINTERS), data)
    curve = build_curve(model, Request(np.array([np.nan]), 4.0, data.surroundings))
    p = bj.load_model("ca", set=LEAN_WINTERS).starts
    lengths = jax.jit(lambda: curve.solve(p)(np.zeros(len(AGES), int), AGES))()
    assert greatest_fall(lengths) == 0
    november = lengths[77:78], np.array([0]), AGES[77:78], np.array([0.25])
    grown = jax.jit(lambda *fish: curve.advance(p, *fish))(*november)
    assert grown[0] == pytest.approx(float(lengths[77 + 12]), rel=0.002)


@pytest.mark.parametrize(
    ("data", "buffered"),
    [
        (survey("09-15"), True),
        (overwintered(1.0), True),
        (overwintered(0.97), False),
        (overwintered(0.97, count=8), True),  # Too few to show it.
    ],
)
def test_length_may_fall_once_fish_were_seen_to_shrink(data, buffered, tmp_path):
    (tmp_path / "model.toml").write_text(str(adapt(bj.load_model("ca"), data)), "utf-8")
    assert is_buffered(bj.load_model(tmp_path / "model.toml")) == buffered


def test_the_papers_models_have_no_limit_and_use_every_day():
    names = {path.stem for path in (Path(__file__).parents[2] / "models").glob("*.toml")}
    models = [bj.load_model(name) for name in names - {"ca", "srsa"}]
    papers = [model for model in models if model.growth == "bioenergetics"]
    assert len(papers) == 14
    for model in papers:
        assert model.options["shrinkage"] is True and model.options["daily_forcing"], model.name
        assert model.fixed["u"] == model.fixed["v"] == 0, model.name


@pytest.mark.parametrize("name", ["ca", "srsa"])
@pytest.mark.parametrize(
    ("days", "sd"),
    [(["08-15"], 0.15), (["12-20", "01-10"], 0.15), (["04-15", "10-15"], 0.5)],
)
def test_the_seasons_have_firm_priors_unless_the_sampling_shows_them(name, days, sd):
    priors = adapt(bj.load_model(name), survey(*days)).priors
    assert str(priors["u"]) == str(priors["v"]) == f"normal(0, {sd})"


@pytest.mark.parametrize(
    ("days", "fitted"),
    [(["04-01", "05-01", "10-15"], False), (["04-15", "07-15", "10-15"], True)],
)
def test_a_second_wave_needs_three_times_of_year(days, fitted):
    assert ("u2" in adapt(bj.load_model("ca"), survey(*days)).priors) == fitted


@pytest.mark.parametrize("name", ["ca", "srsa"])
def test_without_data_u_and_v_are_zero(name):
    zero = {"u": 0, "v": 0}
    pd.testing.assert_frame_equal(bj.curve(name, [1.3, 4]), bj.curve(name, [1.3, 4], set=zero))
    auto, fixed = (bj.simulate(name, set=given, aged=20, tagged=20) for given in ({}, zero))
    pd.testing.assert_frame_equal(auto.tags, fixed.tags)


@pytest.mark.parametrize(("name", "allocation"), [("ca", "continuous"), ("srsa", "intake")])
def test_four_temperatures_a_step_serve_for_its_days(x64, name, allocation):
    """Spells of a week, 4 °C either way, which a step's mean alone would miss."""

    def celsius(year):
        return 12 + 8 * np.sin(2 * np.pi * (year - 0.3)) + 4 * np.sin(2 * np.pi * 26.3 * year)

    days = pd.date_range("2000-01-01", "2006-12-31")
    midday = (days.year + (days.day_of_year - 0.5) / (365 + days.is_leap_year)).to_numpy()
    data = bj.read(temperature=pd.DataFrame({"date": days, "temperature": celsius(midday)}))
    ages, found = np.arange(1.0, 5), {}
    for daily in (True, False):
        model = bj.load_model(name, set={"daily_forcing": daily, "Qc": 5, "Tm": 20})
        model = choose_temperature(model, data.temperature)
        curve = build_curve(model, Request(np.array([2001.0]), 4.0, data.surroundings))
        assert (curve.node_temperatures is None) == daily
        found[daily] = jax.jit(lambda p, c=curve: c.solve(p)(np.zeros(4, int), ages))(model.starts)
    exact = scipy_growth.solve(
        model.starts, ages, allocation=allocation, temperature=celsius, cohort=2001
    )
    np.testing.assert_allclose(found[False], found[True], rtol=0.002)
    np.testing.assert_allclose(found[False], exact["length"], rtol=0.005)


def test_a_fast_larva_is_solved_better_with_its_first_step_in_parts(x64):
    given = {"H": 25, "m": 0.2, "d": 0.35, "L0": 4, "temperature": 10, "steps_per_year": 24}
    model, ages = bj.load_model("ca", set=given), np.array([0.5, 1.0])
    curve = build_curve(model, Request(np.array([2001.0]), 4.0, survey("08-15").surroundings))
    exact = scipy_growth.solve(model.starts, ages, temperature=lambda _: 10)["length"]
    solve = jax.jit(lambda curve: curve.solve(model.starts)(np.zeros(2, int), ages))
    graded = solve(replace(curve, grid=replace(curve.grid, stride=2)))
    assert np.abs(graded / exact - 1).max() < np.abs(solve(curve) / exact - 1).max() / 3
