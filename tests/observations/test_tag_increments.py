"""Likelihoods of growth between captures."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import estimates, log_likelihood, simulated

import bioenergetics_jax as bj

TRUE = {"Linf": 480, "K": 0.35, "cv": 0.08, "sigma_m": 4}


def test_histories_of_any_length_match_the_dense_normal():
    times = {"a": [0, 0.7], "b": [0, 0.4, 1.5, 1.9], "c": [0], "d": [0, 2, 2.5]}
    lengths = {"a": [200, 270], "b": [120, 160, 280, 290], "c": [99], "d": [500, 490, 497]}
    rows = [(i, 2001.25 + t, x) for i in times for t, x in zip(times[i], lengths[i], strict=True)]
    data = bj.read(captures=pd.DataFrame(rows, columns=["id", "date", "length"]))
    expected = []
    for _, fish in data.fish.groupby("fish"):
        first, *later = fish["length"]
        left = np.exp(-0.35 * fish["elapsed"].to_numpy()[1:])
        covariance = 16 * (np.eye(len(left)) + np.outer(left, left))
        covariance += (0.08 * 480) ** 2 * np.outer(1 - left, 1 - left)
        mean = 480 - (480 - first) * left
        expected.append(stats.multivariate_normal(mean, covariance).logpdf(later) if later else 0)
    with pytest.warns(bj.StudyWarning, match="caught only once"):
        np.testing.assert_allclose(log_likelihood("fabens", data, **TRUE), expected)


def test_the_seasonal_and_the_solved_increments_reduce_to_fabens():
    data = simulated("fabens", tagged=40, **TRUE)
    fabens = log_likelihood("fabens", data, **TRUE)
    np.testing.assert_allclose(log_likelihood("fabens-seasonal", data, **TRUE, C=0), fabens)
    same = {"H": 1.05 * 480 * 1e-5 ** (1 / 3), "m": 1.05, "d": 2 / 3, "n": 1, "Tm": 200}
    noise = {"cv": 0.08, "sigma_m": 4, "sigma_g": 0}
    solved = log_likelihood("ca", data, **same, **noise, recaptures="increments")
    np.testing.assert_allclose(solved, fabens, atol=2e-3)


def test_aged_fish_add_their_own_terms():
    both = simulated("fabens", aged=30, tagged=30, **TRUE)
    study = bj.simulate("fabens", set=TRUE, aged=30, tagged=30, months=range(1, 13))
    apart = [
        log_likelihood("vonbertalanffy", bj.read(**{kind: getattr(study, kind)}), **TRUE)
        for kind in ("ages", "tags")
    ]
    np.testing.assert_allclose(log_likelihood("fabens", both, **TRUE), np.concatenate(apart))


def test_tags_without_ages_are_fitted_saved_and_predicted(tmp_path):
    data = simulated("fabens", tagged=1500, **TRUE)
    bj.fit("vonbertalanffy", data, set={"small_length": 200}, method="map").save(tmp_path / "fit")
    fit = bj.load(tmp_path / "fit")
    p = estimates(fit)
    assert fit.model.options["recaptures"] == "increments"
    np.testing.assert_allclose(p[list(TRUE)], list(TRUE.values()), rtol=0.1)
    assert p["growth_at_200"] == pytest.approx((p["Linf"] - 200) * (1 - np.exp(-p["K"])))
    assert p["m"] == pytest.approx(3 * p["K"])
    assert p["H"] == pytest.approx(p["m"] * p["Linf"] * 1e-5 ** (1 / 3))
    assert fit.fish()["age"].isna().all()
    assert fit.project(100, food=0.8)["length"][0] == pytest.approx(0.8 * p["Linf"])
    with pytest.raises(bj.InputError, match="no temperature to change"):
        fit.project(warming=2)

    row = fit.predict(pd.DataFrame({"length1": [250], "dt": [2.0]})).iloc[0]
    left = np.exp(-2 * p["K"])
    sd = np.hypot(p["sigma_m"] * np.hypot(1, left), p["cv"] * p["Linf"] * (1 - left))
    expected = stats.norm(p["Linf"] - (p["Linf"] - 250) * left, sd).ppf([0.5, 0.05, 0.95])
    np.testing.assert_allclose(row, expected, rtol=1e-6)


def test_increments_need_a_recapture():
    with pytest.raises(bj.InputError, match="no fish was recaptured"):
        bj.fit("fabens", simulated("vonbertalanffy", aged=20))
