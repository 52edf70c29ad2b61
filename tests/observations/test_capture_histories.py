"""The likelihood, from tables to log densities, against brute force."""

import itertools

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.interpolate import BSpline
from scipy.special import softmax

import bioenergetics_jax as bj
from bioenergetics_jax.inference.target import Target
from bioenergetics_jax.model.density import Density
from bioenergetics_jax.observations.lengths.age_marginalisation import cubic_splines
from bioenergetics_jax.observations.lengths.layout import basis_of
from bioenergetics_jax.observations.lengths.length_model import SHARES
from bioenergetics_jax.observations.lengths.true_ages import locate_in_life
from bioenergetics_jax.support.runtime import jit

# A von Bertalanffy curve in disguise, so that the mean lengths have a closed form.
CURVE = {
    "H": 12.0,
    "m": 1.2,
    "d": 2 / 3,
    "n": 1,
    "L0": 20,
    "Qc": 1,
    "g": 0,
    "Tm": 20,
    "u": 0,
    "v": 0,
}
SETTINGS = CURVE | {"hatch": 0.4, "cv": 0.12, "sigma_m": 4, "max_age": 5, "steps_per_year": 2000}
FISH = {  # id: (cohort, [(date, length)]); the years 2001 to 2003 have 365 days each
    "once": (None, [("2001-09-10", 118)]),
    "twice": (None, [("2001-07-02", 150), ("2002-06-20", 171)]),
    "before hatching": (None, [("2001-02-15", 75), ("2001-10-01", 108)]),
    "thrice": (None, [("2001-08-01", 96), ("2001-10-30", 104), ("2003-05-05", 160)]),
    "known": (1999, [("2001-08-01", 140), ("2002-08-09", 177)]),
}
OFTEN = {"often": (None, [(f"2002-{month:02d}-11", 120 + 3 * month) for month in range(4, 10)])}


def mean_length(age):
    largest = 12.0 / 2 / 1.2 / 1e-5 ** (1 / 3)
    return largest - (largest - 20) * np.exp(-0.4 * age)


def study(fish):
    rows = [(id, cohort, *seen) for id, (cohort, captures) in fish.items() for seen in captures]
    return bj.read(captures=pd.DataFrame(rows, columns=["id", "cohort", "date", "length"]))


def ages_by_class(captures):
    dates = pd.to_datetime([date for date, _ in captures])
    since = (dates.year - dates[0].year + (dates.day_of_year - 1) / 365).to_numpy()
    return {c: c + since - 0.4 for c in range(6) if c + since[0] >= 0.4}


def integrate_r(lengths, mean, sigma_g):
    """The density of the lengths, and the mean of R, by quadrature."""
    walked = np.cumsum(np.abs(np.diff(mean, prepend=20)))
    scatter = 16 * np.eye(len(mean)) + sigma_g**2 * np.minimum.outer(walked, walked)
    R = np.linspace(-1, 9, 20001)
    joint = stats.multivariate_normal(cov=scatter).pdf(lengths - R[:, None] * mean)
    joint = joint * stats.norm(1, 0.12).pdf(R) + 1e-300
    return np.trapezoid(joint, R), np.trapezoid(joint * R, R) / np.trapezoid(joint, R)


def passing(mean, limit, sigma_g):
    sd = np.sqrt(16 + (0.12 * mean) ** 2 + sigma_g**2 * (mean - 20))
    return 1.0 if limit is None else stats.norm(mean, sd).sf(limit)


def evaluate(values, joint):
    return (
        joint.log_likelihood(values),
        (fish := joint.individuals(values)).age_class,
        1 + fish.excess,
    )


@pytest.mark.parametrize(
    ("fish", "sigma_g", "limit"), [(FISH, 0, None), (FISH, 0, 70), (FISH | OFTEN, 0.7, 70)]
)
def test_r_and_age_are_integrated_out(x64, fish, sigma_g, limit):
    data = study(fish)
    model = bj.load_model("ca", set=SETTINGS | {"sigma_g": sigma_g, "min_tag_length": limit})
    joint, coefficients = bj.numpyro_model(model, data), np.array([0.3, -1.0, 0.5, 0.8, -0.2])
    shares = softmax(basis_of(joint.model) @ coefficients)
    found, chances, factors = jit(evaluate)({SHARES: coefficients}, joint)

    for i, id in enumerate(data.fish.drop_duplicates("fish")["id"]):
        cohort, captures = fish[id]
        lengths, classes = np.array([length for _, length in captures]), ages_by_class(captures)
        if cohort:
            classes = {2001 - cohort: classes[2001 - cohort]}
        weights, sizes, total = np.zeros(6), np.zeros(6), 0.0
        for c, ages in classes.items():
            density, sizes[c] = integrate_r(lengths, mean_length(ages), sigma_g)
            weights[c] = shares[c] * density
            total += shares[c] * passing(mean_length(ages[0]), limit, sigma_g)
        # Under process error, the rounded corner of |increment| moves the density a little.
        tolerance = 2e-3 if sigma_g else 1e-5
        assert found[i] == pytest.approx(np.log(weights.sum() / total), abs=tolerance), id
        assert factors[i] == pytest.approx(weights @ sizes / weights.sum(), abs=tolerance)
        if not cohort:
            np.testing.assert_allclose(chances[i], weights / weights.sum(), atol=tolerance)


def test_the_papers_likelihood_takes_the_best_age_and_r(x64):
    pairs = {id: FISH[id] for id in ("twice", "before hatching")}
    data = study(pairs)
    model = bj.load_model("ca", set=SETTINGS | {"sigma_g": 0, "unknown_ages": "maximum"})
    found = jit(evaluate)({SHARES: np.zeros(5)}, bj.numpyro_model(model, data))[0]
    R = np.linspace(0, 3, 300_001)[:, None]
    for i, id in enumerate(data.fish.drop_duplicates("fish")["id"]):
        lengths = [length for _, length in pairs[id][1]]
        best = max(
            np.max(
                -np.sum((R * mean_length(ages) - lengths) ** 2, 1) / 32
                - (R[:, 0] - 1) ** 2 / 0.0288
            )
            for ages in ages_by_class(pairs[id][1]).values()
        )
        assert found[i] + np.log(2 * np.pi * 16) == pytest.approx(best, abs=1e-4)


@pytest.fixture(scope="module")
def target():
    simulated = bj.simulate("pikeminnow", set={"min_tag_length": 60}, aged=40, tagged=60)
    data = bj.read(ages=simulated.ages, tags=simulated.tags)
    model = bj.load_model("pikeminnow", set={"min_tag_length": 60, "sigma_m": "uniform(4, 12)"})
    with jax.enable_x64(True):
        return Target.of(Density(bj.numpyro_model(model, data)))


def test_the_whole_gradient_matches_finite_differences(x64, target):
    point = target.density.start + 0.01
    nudges = 1e-6 * np.eye(target.size)
    expected = [(target.at(point + e)[0] - target.at(point - e)[0]) / 2e-6 for e in nudges]
    np.testing.assert_allclose(target.at(point)[1], expected, rtol=1e-4, atol=1e-5)


def test_value_and_gradient_are_finite_across_the_whole_prior(x64, target):
    inside = stats.qmc.Sobol(target.size, rng=0).random(1024)
    corners = np.full((64, target.size), 0.5)
    corners[:, :6] = list(itertools.product([1e-9, 1 - 1e-9], repeat=6))
    for point in target.density.prior_quantile(np.vstack([inside, corners])):
        assert np.isfinite(target.at(point)[0]), target.density.values(point)


@pytest.mark.parametrize(
    ("table", "birthday", "expected"),
    [
        ({"age": [2, 1], "date": ["2001-03-15", "2001-10-20"]}, "january", [1.7, 1.3]),
        ({"age": [2, 1], "date": ["2001-03-15", "2001-10-20"]}, "hatch", [2.7, 1.3]),
        ({"age": [2.25, 1.0], "date": ["2001-03-15", "2001-10-20"]}, "january", [2.25, 1.0]),
        ({"age": [2, 1]}, "january", [2, 1]),
    ],
)
def test_true_ages(table, birthday, expected):
    data = bj.read(ages=pd.DataFrame(table | {"length": [100, 60]}))
    life = locate_in_life(data.fish, bj.load_model("pikeminnow", set={"birthday": birthday}))
    np.testing.assert_allclose(life["age"], expected, atol=1e-6)


def test_an_age_at_recapture_dates_the_tagging_too():
    row = {"date1": "2001-10-20", "length1": 60, "date2": "2003-03-15", "length2": 95, "age2": 3}
    life = locate_in_life(bj.read(tags=pd.DataFrame([row])).fish, bj.load_model("pikeminnow"))
    np.testing.assert_allclose(life["age"], [1.3, 2.7], atol=1e-6)
    assert list(life["age_class"]) == [1, 1]


def test_the_age_shares_splines_are_scipys():
    where, knots = np.linspace(0, 1, 37), np.arange(-3, 9) / 5
    expected = BSpline.design_matrix(where, knots, 3).toarray()
    np.testing.assert_allclose(cubic_splines(where, 8), expected, atol=1e-14)
