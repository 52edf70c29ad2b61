"""Weights, gear, misread ages and outliers, against sums and integrals done by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import quad
from studies import log_likelihood, simulated

import bioenergetics_jax as bj

VB = "vonbertalanffy"
AGED = pd.DataFrame(
    {
        "age": [1.0, 2, 3, 5, 5],
        "length": [150.0, 210, 310, 380, 90],
        "weight": [30, 95, 280, 600, 8],
    }
)
TAG = pd.DataFrame(
    {"length1": [220], "length2": [300], "dt": [1.0], "weight1": [100], "weight2": [290]}
)


def at_age(age):
    mean = 500 * (1 - np.exp(-0.3 * np.asarray(age)))
    return stats.norm(mean, np.hypot(0.1 * mean, 5))


def tag_density(mean):
    covariance = 25 * np.eye(2) + 0.01 * np.outer(mean, mean)
    return stats.multivariate_normal(mean, covariance).pdf([220, 300])


SHAPES = {
    "ogive": lambda length: stats.norm.cdf(length, 200, 40),
    "dome": lambda length: np.exp(-(((length - 200) / 40) ** 2) / 2),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_gear_gives_the_selected_density(shape):
    def catch(age):
        fish = at_age(age)
        return quad(lambda x: SHAPES[shape](x) * fish.pdf(x), *fish.ppf([1e-14, 1 - 1e-14]))[0]

    expected = [
        SHAPES[shape](length) * at_age(age).pdf(length) / catch(age)
        for age, length in zip(AGED["age"], AGED["length"], strict=True)
    ]
    ages = np.arange(5) + 0.5
    joint = sum(tag_density(at_age([age, age + 1]).mean()) for age in ages)
    expected.append(SHAPES[shape](220) * joint / sum(map(catch, ages)))
    gear = {"selectivity": shape, "gear_length": 200, "gear_width": 40, "max_age": 4}
    found = log_likelihood(VB, bj.read(ages=AGED, tags=TAG), age_step=1, **gear)
    np.testing.assert_allclose(found, np.log(expected), atol=1e-5)

    ages = (np.arange(100) + 0.5) / 20  # And within the year, under a prior even in log(age + 1).
    joint = sum(tag_density(at_age([age, age + 1]).mean()) / (age + 1) for age in ages)
    lengths = np.arange(-100.0, 800)[:, None]
    caught = np.sum(SHAPES[shape](lengths) * at_age(ages).pdf(lengths) / (ages + 1))
    found = log_likelihood(VB, bj.read(ages=AGED, tags=TAG), age_step=0.04, **gear)
    assert found[-1] == pytest.approx(np.log(SHAPES[shape](220) * joint / caught), abs=2e-3)


def test_outliers_are_a_mixture_with_a_uniform():
    found = log_likelihood(VB, bj.read(ages=AGED), outliers=0.05)
    expected = 0.95 * at_age(AGED["age"]).pdf(AGED["length"]) + 0.05 / (1.5 * 380)
    np.testing.assert_allclose(found, np.log(expected))


@pytest.fixture
def few_weights(monkeypatch):
    monkeypatch.setattr("bioenergetics_jax.observations.lengths.declaration.FEWEST_WEIGHTS", 0)


def test_weights_add_their_lognormal_term(few_weights):
    data = bj.read(ages=AGED)
    gain = log_likelihood(VB, data, weights=True, a=2e-5, b=2.9) - log_likelihood(VB, data)
    normal = np.log(2e-5 * AGED["length"] ** 2.9)
    np.testing.assert_allclose(gain, stats.norm.logpdf(np.log(AGED["weight"]), normal, 0.1))


def test_under_srsa_weights_follow_the_condition_of_each_age_class(few_weights):
    settings = {"sigma_g": 0, "sigma_m": 5, "max_age": 4, "H": 9, "steps_per_year": 300}
    total, curve = 0, bj.curve("srsa", np.arange(6) + 0.5, set=settings)
    for age_class in range(5):
        mean = curve[age_class : age_class + 2]
        weight = mean["weight"] * ([220, 300] / mean["length"]) ** 3
        weighed = stats.norm.pdf(np.log([100, 290]), np.log(weight), 0.1).prod()
        total += tag_density(mean["length"].to_numpy()) * weighed / 5
    found = log_likelihood("srsa", bj.read(tags=TAG), weights=True, age_step=1, **settings)
    assert found[0] == pytest.approx(np.log(total), abs=0.01)


def test_misread_ages_vanish_in_the_limit_and_otherwise_explain_more():
    data = simulated(VB, aged=1500, age_error=0.15, cv=0.04)
    sure = log_likelihood(VB, data, cv=0.04)
    np.testing.assert_allclose(log_likelihood(VB, data, cv=0.04, age_error=1e-3), sure, atol=1e-6)
    scores = {cv: log_likelihood(VB, data, cv=0.04, age_error=cv).sum() for cv in (0.07, 0.15, 0.3)}
    assert max(scores, key=scores.get) == 0.15


def test_fattening_makes_old_fish_plumper_and_vanishes_far_from_its_weight():
    def condition(**settings):
        table = bj.curve("srsa", [8.5], set=settings)
        return (table["weight"] / table["length"] ** 3).item()

    assert condition(W_inf=400, fattening=True) != pytest.approx(condition(W_inf=400), rel=0.01)
    far = {"W_inf": 1e9, "theta": 1e-4}
    assert condition(**far, fattening=True) == pytest.approx(condition(**far), rel=1e-4)
    assert condition(W_inf=400, fattening=True) > condition(W_inf=400)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"gear_length": 100}, "without selectivity"),
        ({"selectivity": "ogive", "min_tag_length": 60}, "cannot be combined"),
        ({"weights": True}, "at least 10 weights"),
    ],
)
def test_options_that_cannot_work_are_refused(settings, message):
    with pytest.raises(bj.InputError, match=message):
        bj.fit(VB, bj.read(ages=AGED), set=settings)
