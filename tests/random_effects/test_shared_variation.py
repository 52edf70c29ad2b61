"""The effects of seasons and cohorts on growth, against SciPy and their stated moments."""

import jax
import numpy as np
import pandas as pd
import pytest
import scipy_growth

import bioenergetics_jax as bj
from bioenergetics_jax.analysis.food.conditions import Conditions
from bioenergetics_jax.analysis.life import sizes_and_food
from bioenergetics_jax.data import Surroundings
from bioenergetics_jax.environment import shared_effects
from bioenergetics_jax.environment.calendar import Calendar, Request
from bioenergetics_jax.environment.thermal_regime import choose_temperature
from bioenergetics_jax.growth.family import build_curve
from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.random_effects import shared_variation as shared
from bioenergetics_jax.random_effects.spans import Span
from bioenergetics_jax.support.runtime import double_precision

SPREADS = {"sigma_season": 0.3, "sigma_cohort": 0.2}


def trout(name="ca", **more):
    settings = {"hatch": 0.25, "L0": 22, "shared_years": "2000,2000,2004", "metabolism": "fitted"}
    sine = {"T_mean": 9, "T_max": 16}
    return choose_temperature(bj.load_model(name, set=SPREADS | settings | sine | more), None)


@pytest.mark.parametrize(
    ("name", "solver"), [("ca", "fixed"), ("ca", "adaptive"), ("srsa", "fixed")]
)
def test_a_cohort_grows_through_its_own_seasons(name, solver):
    rng, model = np.random.default_rng(0), trout(name, solver=solver)
    seasons, cohorts = rng.standard_normal((4, 4)), rng.standard_normal(4)
    sizes, axes = np.linalg.eigh(0.25 + 0.75 * np.eye(4))
    factors = np.exp(0.3 * seasons @ (axes * np.sqrt(sizes) @ axes.T) - 0.3**2 / 2).ravel()
    # Each quarter gives way to the next over 1/24 of a year.
    knots = 2000 + (np.arange(16)[:, None] / 4 + [1 / 48, 1 / 4 - 1 / 48]).ravel()

    def feeding(year, age):
        own = np.exp(0.2 * cohorts[1] - 0.2**2 / 2) if age < 1 else 1
        return np.interp(year, knots, np.repeat(factors, 2)) * own

    ages, p = np.array([0.4, 1.0, 1.6, 2.5]), scipy_growth.PIKEMINNOW | model.starts
    solved = scipy_growth.solve(
        p, ages, allocation=model.options["allocation"], cohort=2001, shared=feeding
    )
    draw = {shared.SEASON_EFFECTS: seasons.ravel(), shared.COHORT_EFFECTS: cohorts}
    found = sizes_and_food(Conditions(model, Surroundings(), 2001.0), [draw], ages)
    np.testing.assert_allclose(found.length[0], solved["length"], rtol=2e-3)
    np.testing.assert_allclose(found.consumed[0], solved["consumed"], rtol=5e-3)


@pytest.mark.parametrize("solver", ["fixed", "adaptive"])
def test_the_young_have_seasons_of_their_own_which_start_at_the_samplings(solver):
    young = dict(zip(shared.YOUNG, [-0.4, 0.1, 0.0, -0.2], strict=True))
    spans = {"shared_years": "2001: +04- 0---", "shared_cohorts": "2001: +03- +---"}
    model = trout(solver=solver, **spans, **young)
    seasons, cohorts = np.array([1.0, -1.5, 0.5, -1.0]), np.array([-1.0, 1.5, 0.5, 0.0])
    sizes, axes = np.linalg.eigh(0.25 + 0.75 * np.eye(4))
    root = axes * np.sqrt(sizes) @ axes.T

    def factors(sigma, normals, weights):
        """For seasons that hold `weights` [effect, season] of standard `normals`."""
        weights = np.array(weights) @ root
        return np.exp(sigma * normals @ weights - sigma**2 * np.sum(weights**2, axis=0) / 2)

    parts = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0.5**0.5, 0.5**0.5]]
    by_year = [*factors(0.3, seasons[:3], parts)[:3], factors(0.3, seasons[3:], [[0.5] * 4])[0]]
    edges = 2001 + np.array([4, 14, 22]) / 24
    knots = np.ravel(edges[:, None] + [-1 / 48, 1 / 48])
    own = factors(0.2 / np.sqrt(1.75 / 4), cohorts[:3], parts) * np.exp([*young.values()])

    def feeding(year, age):
        season = np.searchsorted([4 / 24, 13 / 24, 0.75, 1], age)
        return np.interp(year, knots, np.repeat(by_year, 2)[1:-1]) * [*own, 1][season]

    ages, p = np.array([0.18, 0.33, 0.6, 1.0, 1.5]), scipy_growth.PIKEMINNOW | model.starts
    solved = scipy_growth.solve(p, ages, allocation="continuous", cohort=2001, shared=feeding)
    draw = {shared.SEASON_EFFECTS: seasons, shared.COHORT_EFFECTS: cohorts}
    found = sizes_and_food(Conditions(model, Surroundings(), 2001.0), [draw], ages)
    np.testing.assert_allclose(found.length[0], solved["length"], rtol=2e-3)
    if solver == "fixed":  # The likelihood reads these lengths from longer steps.
        with double_precision():
            curve = build_curve(model, Request(np.array([2001.0]), 2.0, Surroundings()))
            for repeats in (1, 100):  # Fewer ages than steps, and more.
                read = jax.jit(MeanFish.length)(MeanFish(curve, p | draw), np.tile(ages, repeats))
                np.testing.assert_allclose(read[:5], solved["length"], rtol=1e-3)


def test_absurd_seasons_leave_the_lengths_bounded(x64):
    # Otherwise rounding can give such a point the highest density of all.
    model = trout()
    curve = build_curve(model, Request(np.array([2001.0]), 2.0, Surroundings()))
    p = scipy_growth.PIKEMINNOW | model.starts | {"u2": 300.0}
    lengths = jax.jit(MeanFish.length)(MeanFish(curve, p), np.linspace(0.01, 1.9, 50))
    assert 1e4 < np.abs(lengths).max() < 1e7


def test_what_all_cohorts_share_is_in_the_average_year():
    model = trout(young1=-0.5, young3=0)
    p, slow = scipy_growth.PIKEMINNOW | model.starts, np.exp(-0.5)
    solved = scipy_growth.solve(
        p, [0.5, 2], allocation="continuous", shared=lambda _, age: slow if age < 0.5 else 1
    )
    np.testing.assert_allclose(bj.curve(model, [0.5, 2])["length"], solved["length"], rtol=1e-3)


def effects_in(model, years):
    request = Request(np.array(years[:1]), 1.0, Surroundings(), real_fish=True)
    return shared_effects.build(model, Calendar(np.array(years), np.zeros(1, int)), request)


def test_a_cohorts_first_year_has_the_stated_spread(x64):
    model = trout()
    effects = effects_in(model, [2010.0])
    draws = shared.draw_new_effects(model, np.random.default_rng(0), 5000)
    factors = jax.jit(jax.vmap(lambda new: effects.cohorts.factors(SPREADS | new)[0]))(draws)
    np.testing.assert_allclose(factors.mean(axis=0), 1, atol=0.015)
    assert np.log(factors).mean(axis=1).std() == pytest.approx(0.2, abs=0.007)


def test_new_years_have_the_stated_spread_and_correlation(x64):
    model = trout()
    effects = effects_in(model, [2010.0, 2011.0])
    draws = shared.draw_new_effects(model, np.random.default_rng(0), 5000)
    times = np.array([0.125, 0.625, 1.125])
    factors = jax.jit(jax.vmap(lambda new: effects.at(SPREADS | new, times, times)))(draws)
    np.testing.assert_allclose(factors.mean(axis=0), 1, atol=0.015)
    expected = 0.3**2 * np.array([[1, 0.25, 0], [0.25, 1, 0], [0, 0, 1]])
    np.testing.assert_allclose(np.cov(np.log(factors).T), expected, atol=0.005)


def test_the_average_year_is_that_of_independent_fish():
    p = scipy_growth.PIKEMINNOW | trout().starts
    plain = scipy_growth.solve(p, [1, 3], allocation="continuous")
    np.testing.assert_allclose(bj.curve(trout(), [1, 3])["length"], plain["length"], rtol=1e-3)


def captures(years, months, ages=(1, 2)):
    rows = [
        (f"{y}-{m:02}-15", age, 60 + 40 * age + m) for y in years for m in months for age in ages
    ]
    return bj.read(ages=pd.DataFrame(rows, columns=["date", "age", "length"]))


def test_only_fish_met_in_several_seasons_get_an_effect_for_each():
    yearly, seasonal = (
        shared.effect_sizes(adapt(bj.load_model("ca"), captures(range(2005, 2011), months)))
        for months in ([9], [6, 12])
    )
    assert yearly == {shared.SEASON_EFFECTS: 8, shared.COHORT_EFFECTS: 8}  # From 2003.
    assert seasonal == {shared.SEASON_EFFECTS: 2 + 2 * 6, shared.COHORT_EFFECTS: 8}


def test_a_study_of_any_length_has_effects_from_its_first_cohort():
    model = adapt(bj.load_model("ca"), captures(range(1930, 2021, 10), [9]))
    assert [(span.first, span.end) for span in shared.spans_of(model).values()] == [
        (1928, 2021)
    ] * 2


def test_seasons_start_at_the_samplings_and_a_missed_year_keeps_all_four():
    model = adapt(bj.load_model("ca"), captures([2005, 2007], [4, 9], ages=[0] * 5))
    seasons, cohorts = shared.spans_of(model).values()
    assert list(seasons.labels) == [
        *("2005 Q1", "2005 Q2-Q3", "2005 Q4"),
        *(f"2006 Q{n}" for n in (1, 2, 3, 4)),
        *("2007 Q1", "2007 Q2-Q3", "2007 Q4"),
    ]
    np.testing.assert_allclose(seasons.starts[:, [1, 3]], [[0.285, 0.705]] * 3, atol=1 / 48)
    assert cohorts.labels[:2] == ("2005 Q1-Q2", "2005 Q3-Q4")
    assert cohorts.starts[0, 2] == pytest.approx(0.705 - 0.25, abs=1 / 48)
    assert Span.read(str(seasons)) == seasons


def test_only_a_study_of_the_young_fits_their_seasons_and_a_user_may_fix_them():
    def fitted(ages, months=(6, 9, 12), years=(2005, 2007), **settings):
        model = adapt(bj.load_model("ca", set=settings), captures(years, months, ages))
        return [name for name in shared.YOUNG if name in model.priors]

    assert fitted([1, 2] * 5) == []
    assert fitted([0, 1] * 5) == list(shared.YOUNG)
    assert fitted([0, 1] * 5, (3, 9)) == ["young1", "young3"]
    assert fitted([0, 1] * 5, (9,), range(2005, 2011)) == ["young1"]
    assert fitted([0, 1, 2, 3] * 5, (9,)) == []  # Only two cohorts of six were caught young.
    assert fitted([0, 1] * 5, young1=0) == list(shared.YOUNG[1:])
    assert fitted([0, 1] * 5, shared_variation=False) == []
    with pytest.raises(bj.InputError, match="young1 has no use without shared_variation"):
        bj.load_model("ca", set={"shared_variation": False, "young1": 0})


@pytest.mark.parametrize(
    "entry", ["2000: -222", "2000: 225-", "2004,2000,2002", "2000:" + " +---" * 501]
)
def test_a_span_that_no_fit_could_have_written_is_refused(entry):
    with pytest.raises(bj.InputError, match="come from the data"):
        bj.load_model("ca", set={"shared_years": entry})


@pytest.mark.parametrize("months", [[9, 10], [12, 1]])
def test_a_yearly_survey_may_run_across_the_end_of_a_quarter(months):
    span = shared.span_of(adapt(bj.load_model("ca"), captures(range(2005, 2011), months)))
    assert not span.is_seasonal


def test_a_short_study_is_told_that_the_spread_rests_on_its_prior():
    with pytest.warns(bj.StudyWarning, match=r"only 2 years.*sigma_season = gamma\(1.5, 7.5\)"):
        adapt(bj.load_model("ca"), captures([2005, 2006], [6, 9]))


def test_undated_fish_are_taken_as_independent_and_told_so():
    data = bj.read(ages=pd.DataFrame({"age": [1, 2, 3], "length": [90, 140, 170]}))
    with pytest.warns(bj.StudyWarning, match="no dates.*too narrow for any others"):
        assert "sigma_season" not in adapt(bj.load_model("ca"), data).parameters


def test_only_ca_and_srsa_have_it_by_default():
    from bioenergetics_jax.model.model_files import ready_made

    having = {name for name in ready_made() if "sigma_season" in bj.load_model(name).parameters}
    assert having == {"ca", "srsa"}
    assert "sigma_season" not in bj.load_model("ca", set={"shared_variation": False}).parameters
