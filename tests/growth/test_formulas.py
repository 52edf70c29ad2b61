"""The closed forms against their textbook formulas, each other, and the solved model."""

import jax
import numpy as np
import pytest
from scipy.integrate import quad
from studies import all_fixed

import bioenergetics_jax as bj
from bioenergetics_jax.components.groups import complete
from bioenergetics_jax.data import Surroundings
from bioenergetics_jax.environment.calendar import Request
from bioenergetics_jax.growth.closed_form import ClosedForm, Form
from bioenergetics_jax.growth.family import FAMILIES

t = np.array([0.3, 1.0, 1.6, 2.85, 4.1, 9.45])
BASE = {"Linf": 420, "K": 0.37}
FORMULAS = ["vonbertalanffy", "somers", "pauly", "generalised", "gompertz", "logistic"]
FORMULAS += ["schnute-richards", "biphasic"]


def curve(model, **settings):
    return bj.curve(model, t, set=settings)


def wave(age):
    return 1.3 * 0.37 * np.sin(2 * np.pi * (age - 0.2)) / (2 * np.pi)


def lester():
    Linf, K = 3 * 70 / 0.4, np.log(1 + 0.4 / 3)
    t0 = 3 + np.log(1 - 0.4 * (3 + 0.5) / 3) / K
    return np.where(t < 3, 70 * (t + 0.5), Linf * (1 - np.exp(-K * (t - t0))))


def paulys_growing_time(age):
    def rate(time):
        off = (time - 0.2 + 0.5) % 1 - 0.5
        return (1 + np.cos(2 * np.pi * off / 0.7)) / 0.7 * (abs(off) < 0.35)

    return quad(rate, -0.6, age, limit=500)[0]


TEXTBOOK = {
    "vonbertalanffy": (BASE | {"t0": -0.6}, 420 * (1 - np.exp(-0.37 * (t + 0.6)))),
    "somers": (
        BASE | {"t0": -0.6, "C": 1.3, "ts": 0.2},
        420 * (1 - np.exp(-0.37 * (t + 0.6) - wave(t) + wave(-0.6))),
    ),
    "pauly": (
        BASE | {"t0": -0.6, "NGT": 0.3, "ts": 0.2},
        420 * (1 - np.exp(-0.37 * np.vectorize(paulys_growing_time)(t))),
    ),
    "gompertz": (BASE | {"ti": 2}, 420 * np.exp(-np.exp(-0.37 * (t - 2)))),
    "logistic": (BASE | {"ti": 2}, 420 / (1 + np.exp(-0.37 * (t - 2)))),
    "schnute-richards": (
        BASE | {"L0": 30, "shape": 0.4, "c": 1.2},
        420 * (1 - (1 - (30 / 420) ** 0.4) * np.exp(-0.37 * t**1.2)) ** 2.5,
    ),
    "biphasic": ({"h": 70, "t1": -0.5, "T": 3, "G": 0.4}, lester()),
}


@pytest.mark.parametrize("model", TEXTBOOK)
def test_length_is_the_textbook_formula(model):
    settings, expected = TEXTBOOK[model]
    np.testing.assert_allclose(curve(model, **settings)["length"], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "limit", "neighbour", "there"),
    [
        ("somers", {"C": 0}, "vonbertalanffy", {}),
        ("pauly", {"NGT": 0, "ts": 0.3}, "somers", {"C": 1, "ts": 0.3}),
        ("generalised", {"d": 2 / 3}, "vonbertalanffy", {}),
        ("schnute-richards", {"shape": 1}, "vonbertalanffy", {}),
        ("schnute-richards", {"shape": 0}, "gompertz", {}),
        ("schnute-richards", {"shape": -1}, "logistic", {}),
        ("schnute-richards", {"shape": 1.5}, "generalised", {"d": 0.5}),
    ],
)
def test_neighbours_agree_in_the_limit(model, limit, neighbour, there):
    ours, theirs = curve(model, **BASE, L0=25, **limit), curve(neighbour, **BASE, L0=25, **there)
    shared = ours.dropna(axis=1).columns
    np.testing.assert_allclose(ours[shared], theirs[shared], rtol=1e-6)


def test_ca_at_constant_temperature_with_n_1_is_the_generalised_curve():
    both = {"H": 9, "m": 1.1, "d": 0.55, "L0": 15, "b": 3.1}
    solved = curve("ca", **both, n=1, temperature=10, Tm=200)
    np.testing.assert_allclose(curve("generalised", **both), solved, rtol=1e-3)


def test_von_bertalanffy_food_is_the_papers_formula_and_its_integral():
    def ration(age):
        return 3e-5 * 0.37 * 420 * (420 * max(0, 1 - np.exp(-0.37 * (age - 0.5)))) ** 2 / 0.6

    with pytest.warns(bj.StudyWarning, match="below zero at age 0.3"):
        table = curve("vonbertalanffy", **BASE, t0=0.5)
    np.testing.assert_allclose(table["ration"], [ration(age) for age in t], rtol=1e-9)
    eaten = [quad(ration, 0.5, max(age, 0.5))[0] for age in t]
    np.testing.assert_allclose(table["consumed"], eaten, rtol=1e-6)
    assert table["weight"][0] == 0


def test_a_curve_without_physiology_gives_food_only_if_metabolism_is_assumed():
    assert curve("gompertz")[["ration", "consumed"]].isna().all(axis=None)
    table = curve("gompertz", **BASE, m=2)
    gain = 3 * table["weight"] * 0.37 * np.log(420 / table["length"])
    np.testing.assert_allclose(table["ration"], (gain + 2 * table["weight"] ** 0.8) / 0.6)


@pytest.mark.parametrize(
    ("model", "settings", "tolerance"),
    [(model, {}, 1e-8) for model in FORMULAS]
    + [("schnute-richards", {"c": 1.3}, 1e-8)]
    + [(model, {"T_mean": 10, "T_max": 18, "u": 0.4}, 0.01) for model in ("ca", "srsa")],
)
def test_a_fish_on_the_curve_is_advanced_along_it(model, settings, tolerance):
    model = (
        all_fixed(model, temperature="sine", **settings)
        if "u" in settings
        else all_fixed(model, **settings)
    )

    @jax.jit
    def both(curve):
        p, cohort = complete(model, {}), np.zeros(len(t), int)
        length = curve.solve(p)
        start = length(cohort, t)
        return curve.advance(p, start, cohort, t % 1, t * 0 + 1.3), length(cohort, t + 1.3)

    with jax.enable_x64(True):
        request = Request(np.array([np.nan]), 12.0, Surroundings(), longest_interval=1.3)
        np.testing.assert_allclose(*both(FAMILIES[model.growth].curve(model, request)), tolerance)


def test_a_bare_formula_is_advanced_with_the_right_derivative():
    bare = ClosedForm(Form(lambda p, age: 400 * (1 - jax.numpy.exp(-p["K"] * age))), 1)
    with jax.enable_x64(True):
        grown = jax.jit(jax.value_and_grad(lambda K: bare.advance({"K": K}, 150.0, 0, 0.0, 2.0)))
        np.testing.assert_allclose(grown(0.3), [400 - 250 * np.exp(-0.6), 500 * np.exp(-0.6)])


def test_foraging_exponents_bound_d():
    model = bj.load_model("generalised", priors={"d": "foraging(0.4, 0.25, 0.7, 0.1)"})
    assert model.priors["d"].support == (0.3, 0.8)


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("vonbertalanffy", {"t0": 0, "L0": 5}, "Give only one"),
        ("vonbertalanffy", {"errors": "constant", "cv": 0.1}, "sigma_m alone"),
        ("biphasic", {"G": 1, "T": 4, "t1": 0}, "under 3"),
    ],
)
def test_contradictions_are_refused(model, settings, message):
    with pytest.raises(bj.InputError, match=message):
        bj.load_model(model, set=settings)
