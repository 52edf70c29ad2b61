"""What a projection says of temperatures that the fish never met. Fits are built by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from studies import L0, LINEAR, by_hand

import bioenergetics_jax as bj
from bioenergetics_jax.analysis import projection, thermal_evidence
from bioenergetics_jax.analysis.checks import sensitivity
from bioenergetics_jax.analysis.exposure import temperatures_seen
from bioenergetics_jax.analysis.life import curve_draws

FRY = pd.DataFrame({"age": [0.1, 0.15, 0.2], "length": [40, 50, 60]})
FRY["date"] = ["2004-07-01", "2004-07-01", "2005-07-01"]
SPREADS = {"sigma_season": np.full(400, 0.2), "sigma_cohort": np.full(400, 0.12)}


def model_with(**settings):
    return bj.load_model("ca", set=LINEAR | {"metabolism": "fitted", **settings})


def gain_under_warming(fit):
    """For each draw: growth at 2 °C warmer over growth as fitted, in a year yet to come."""
    with pytest.warns(bj.StudyWarning) as heard:
        new, old = projection.scenario(fit._record, np.array([0.9]), 2, None, 1, 2040)
    grown = old.length[:, 0] - L0
    return (new.length[:, 0] - L0) / grown, grown, " ".join(str(each.message) for each in heard)


def test_at_one_temperature_the_answer_is_the_priors_unless_it_was_fixed():
    def gain(Qc, Tm):
        return Qc**0.2 * expit(0.25 * (Tm - 14)) / expit(0.25 * (Tm - 12))

    fit = by_hand(model_with(temperature=12, steps_per_year=6), bj.read(ages=FRY), SPREADS)
    found, grown, said = gain_under_warming(fit)
    rng, chances = np.random.default_rng(0), [0.05, 0.5, 0.95]
    expected = gain(rng.lognormal(np.log(2.5), 0.5, 100_000), rng.normal(17, 4, 100_000))
    np.testing.assert_allclose(
        np.quantile(found, chances), np.quantile(expected, chances), rtol=0.015
    )
    assert "is all prior" in said
    assert "outside the temperatures that the fit saw (12.0 °C) on 100% of the days" in said
    # 0.9 years from 1 April: three seasons and 0.6 of another, and the cohort.
    weights = np.array([1, 1, 1, 0.6]) / 3.6
    seasons = 0.2**2 * (weights @ weights + 0.25 * 6 * weights[0] ** 2)
    assert np.log(grown).std() == pytest.approx(np.sqrt(seasons + 0.12**2), rel=0.11)

    earlier = bj.Fit(replace(fit._record, run={"method": "nuts"}))
    by_user = by_hand(fit.model, fit.data, SPREADS)
    for each in (earlier, by_user):
        found, _, said = gain_under_warming(each)
        np.testing.assert_allclose(found, gain(2, 27), rtol=1e-4)  # So both met the same seasons.
        assert "Qc = 2, Tm = 27, g = 0.25 and Qm = 2, fixed as if known exactly" in said


def test_a_single_estimate_meets_average_years_in_curves_and_many_in_predictions():
    spreads = {name: each[:1] for name, each in SPREADS.items()}
    record = by_hand(model_with(), bj.read(ages=FRY), spreads, method="map")._record
    assert ["new_effects" in draw for draw in curve_draws(record)] == [False]
    assert np.std([d["new_effects"][0] for d in record.draws(200)]) == pytest.approx(1, abs=0.15)


def test_under_a_sine_it_says_how_much_is_prior():
    rng = np.random.default_rng(0)
    # The data leave Qc at its prior, and pin Tm down; each gives half of the change's variance.
    free, identified = rng.normal(size=(2, 400))
    draws = {"Qc": 2.5 * np.exp(0.5 * free), "Tm": 23 + 0.01 * identified, **SPREADS}
    record = by_hand(model_with(T_mean=10, T_max=18), bj.read(ages=FRY), draws)._record
    said = thermal_evidence.reliance(record, free + identified, 2)
    assert "says little about warming" in said
    assert "About 50% of the variance" in said
    assert "chiefly that of Qc" in said


def test_only_the_days_that_fish_lived_count_as_seen():
    days = pd.date_range("2004-01-01", "2004-12-31")
    series = pd.DataFrame({"date": days, "temperature": days.day_of_year / 20})
    record = by_hand(model_with(), bj.read(ages=FRY, temperature=series), SPREADS)._record
    low, high = (183 - 0.2 * 366) / 20, 183 / 20
    assert temperatures_seen(record) == pytest.approx((low, high), abs=0.1)
    assert not thermal_evidence.beyond_the_data(record, np.array([low, high]))
    for beyond in (low - 1, high + 1):
        assert "on 50% of the days" in thermal_evidence.beyond_the_data(
            record, np.array([7, beyond])
        )


def test_the_priors_are_not_blamed_for_an_answer_that_is_not_a_number():
    z = np.random.default_rng(0).standard_normal(50)
    found = sensitivity.influence(np.full(50, np.nan), {"Qc": sensitivity.Placed(z, -(z**2) / 2)})
    assert found["prior_share"] == 0
