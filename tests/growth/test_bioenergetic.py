"""The growth solve, against SciPy, closed forms and finite differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import scipy_growth
from scipy.stats import qmc

import bioenergetics_jax as bj
from bioenergetics_jax.analysis.curves import solve_sizes
from bioenergetics_jax.data import Surroundings
from bioenergetics_jax.environment.calendar import Request
from bioenergetics_jax.environment.thermal_regime import choose_temperature
from bioenergetics_jax.growth.family import FAMILIES
from bioenergetics_jax.support.runtime import jit

COLUMNS = ["length", "weight", "consumed"]
AGES = np.array([0.05, 0.4, 1.3, 2.71, 4.2, 5.95])


def pikeminnow(**changes):
    return choose_temperature(bj.load_model("pikeminnow", set=changes), None)


def curve_of(model, horizon):
    return FAMILIES["bioenergetics"].curve(
        model, Request(np.array([np.nan]), horizon, Surroundings())
    )


def test_curves_match_the_reference(shared):
    for case, expected in pd.read_csv(shared / "reference/curves.csv").groupby("case"):
        changes = dict(pair.split("=") for pair in case.split() if "=" in pair)
        found = bj.curve("pikeminnow", expected["age"], set=changes)
        np.testing.assert_allclose(found[COLUMNS], expected[COLUMNS], rtol=0.005, err_msg=case)


@pytest.mark.parametrize(
    ("allocation", "values"),
    [("intake", {"Qc": 2.82, "Qm": 8.19}), ("intake", {"W_inf": 270}), ("surplus", {"theta": 60})],
)
def test_the_papers_variants_match_scipy(allocation, values):
    expected = scipy_growth.solve(scipy_growth.PIKEMINNOW | values, AGES, allocation=allocation)
    found = bj.curve("pikeminnow", AGES, set={"allocation": allocation, **values})
    np.testing.assert_allclose(found[COLUMNS], pd.DataFrame(expected)[COLUMNS], rtol=0.005)


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({"allocation": "continuous"}, {"H": 14, "m": 5, "d": 0.55, "n": 0.9, "L0": 4, "b": 3.2}),
        ({"allocation": "intake"}, {"hatch": 0.9, "spawn_time": 0.23, "maturity_age": 2, "u": 0.6}),
        ({"allocation": "surplus"}, {"H": 4, "m": 2, "spawn_time": 0.8, "v": -0.7, "theta": 30}),
        ({"fattening": True}, {"H": 3, "W_inf": 400, "theta": 2}),
        ({"solver": "adaptive"}, {"spawn_time": 0.1, "maturity_age": 1, "spawn_loss": 0.3}),
    ],
)
def test_every_output_matches_scipy(options, values):
    rules = {name: value for name, value in options.items() if name != "solver"}
    expected = scipy_growth.solve(scipy_growth.PIKEMINNOW | values, AGES, warming=1.5, **rules)
    found = solve_sizes(pikeminnow(**options, **values), [{}], AGES, Surroundings(), warming=1.5)
    for name, value in found._asdict().items():
        np.testing.assert_allclose(value[0], expected[name], rtol=0.005, atol=1e-9, err_msg=name)


def test_a_constant_temperature_and_n_of_1_give_the_generalised_von_bertalanffy():
    values = {"H": 9.0, "m": 1.4, "d": 0.6, "n": 1, "L0": 15, "Qc": 2.0, "Tm": 24.0}
    found = bj.curve("ca", AGES, set=values | {"temperature": 15})
    feeding, metabolism = 9 * 2**0.5 / (1 + np.exp(0.25 * (15 - 24))), 1.4 * 2**0.5
    limit, first = feeding / metabolism, (1e-5 * 15**3) ** 0.4
    weight = (limit - (limit - first) * np.exp(-0.4 * metabolism * AGES)) ** 2.5
    np.testing.assert_allclose(found["weight"], weight, rtol=1e-3)
    np.testing.assert_allclose(found["length"], (weight / 1e-5) ** (1 / 3), rtol=1e-3)
    np.testing.assert_allclose(found["ration"], feeding * weight**0.6 / 0.6, rtol=1e-3)


def test_each_cohort_grows_in_its_own_years():
    def celsius(year):
        return 9 + 7 * np.sin(2 * np.pi * (year - 0.3)) + 3 * np.sin(1.3 * year)

    days = pd.date_range("2000-01-01", "2011-12-31")
    midday = days.year + (days.day_of_year - 0.5) / (365 + days.is_leap_year)
    data = bj.read(
        temperature=pd.DataFrame({"date": days, "temperature": celsius(midday.to_numpy())})
    )
    lengths = []
    for cohort in (2001, 2003):
        expected = scipy_growth.solve(
            scipy_growth.PIKEMINNOW, AGES, temperature=celsius, cohort=cohort
        )
        found = bj.curve("pikeminnow", AGES, surroundings=data, cohort=cohort)
        np.testing.assert_allclose(found[COLUMNS], pd.DataFrame(expected)[COLUMNS], rtol=0.005)
        lengths.append(found["length"][2])
    assert abs(lengths[0] / lengths[1] - 1) > 0.05


def test_the_fixed_step_is_second_order(x64):
    ages = np.arange(1.0, 4.0)
    exact = scipy_growth.solve(scipy_growth.PIKEMINNOW | {"T_winter": -20}, ages)["length"]
    errors = []
    for steps in (48, 96):
        model = pikeminnow(steps_per_year=steps, T_winter=-20)
        length = jax.jit(lambda p, m=model: curve_of(m, 3.0).solve(p)(np.zeros(3, int), ages))
        errors.append(np.abs(length(model.starts) - exact).max())
    assert 3 < errors[0] / errors[1] < 5.5


@pytest.mark.parametrize(
    ("options", "names"),
    [
        (
            {},
            ["H", "m", "d", "n", "Qc", "Qm", "hatch", "spawn_time", "maturity_age", "L0", "T_max"],
        ),
        ({"allocation": "continuous", "solver": "adaptive"}, ["H", "m", "d", "Qc"]),
    ],
)
def test_gradients_match_finite_differences(x64, options, names):
    timing = {"spawn_time": {"prior": "uniform(0, 1)", "start": 0.213}}
    model = pikeminnow(**options, **timing, maturity_age="uniform(1, 4)")
    curve, point = curve_of(model, 6.0), np.array([model.starts[name] for name in names])

    def total(values):
        p = model.starts | dict(zip(names, values, strict=True))
        return jnp.log(curve.solve(p)(np.zeros(len(AGES), int), AGES)).sum()

    both, size = jit(jax.value_and_grad(total)), 1e-3 if options else 1e-6
    nudges = size * np.diag(point)
    expected = [(both(point + e)[0] - both(point - e)[0]) / (2 * e.sum()) for e in nudges]
    assert np.all(expected)
    np.testing.assert_allclose(both(point)[1], expected, rtol=5e-3 if options else 1e-5)


@pytest.mark.parametrize("allocation", ["continuous", "surplus"])
def test_starvation_and_runaway_growth_keep_gradients_finite(x64, allocation):
    """Over a box far wider than any prior. test_likelihood covers the intake rule."""
    model = pikeminnow(allocation=allocation)
    curve, names = curve_of(model, 29.0), ["H", "m", "d", "n", "Qc", "Qm"]

    def total(values):
        p = model.starts | dict(zip(names, values, strict=True))
        return curve.solve(p)(np.zeros(29, int), np.arange(29) + 0.3).sum()

    low, high = np.log([0.05, 0.05, 0.2, 0.4, 1, 1]), np.log([200, 50, 1.2, 1.1, 15, 15])
    both = jit(jax.value_and_grad(total))
    for point in np.exp(qmc.scale(qmc.Sobol(6, rng=0).random(512), low, high)):
        value, gradient = both(point)
        assert np.isfinite([value, *gradient]).all(), point
