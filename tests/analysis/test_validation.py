"""Blocked cross-validation, on simulated fish whose errors are known."""

import numpy as np
import pandas as pd
import pytest

import bioenergetics_jax as bj
from bioenergetics_jax.analysis.checks import blocks, validation
from bioenergetics_jax.analysis.life import placed
from bioenergetics_jax.observations.lengths.true_ages import locate_in_life

SD = 4.0


def curve(age):
    return 400 * (1 - np.exp(-0.3 * age))


@pytest.fixture(scope="module")
def fit():
    """Fish aged 1 to 4 each July of six years. Those of 2003 are 10 mm too long."""
    year, age = np.meshgrid(np.repeat(range(2000, 2006), 25), [1, 2, 3, 4])
    year, age = year.ravel(), age.ravel()
    length = np.random.default_rng(0).normal(curve(age) + 10 * (year == 2003), SD)
    table = pd.DataFrame({"date": [f"{y}-07-02" for y in year], "age": age, "length": length})
    return bj.fit("vonbertalanffy", bj.read(ages=table), set={"cv": 0}, method="ml", progress=False)


@pytest.mark.parametrize(
    ("by", "column", "expected"),
    [
        ("year", "year", [2002, 2003]),
        ("period", "year", [2003, 2004, 2005]),
        ("cohort", "cohort", [1997, 1999, 2001, 2003]),
    ],
)
def test_a_fold_holds_whole_years_or_cohorts(fit, by, column, expected):
    labels, second = placed(fit._record)[column], blocks.folds_of(fit._record, by, 2) == 1
    np.testing.assert_array_equal(second, labels.isin(expected))


def test_left_out_years_show_the_miss_that_was_put_in(fit):
    table = fit.validate(progress=False).set_index(["check", "statistic"]).loc["lengths at age"]
    # From 2002 and 2003, the other four years are predicted 5 mm too long; and 2003, 10 too short.
    rmse = np.sqrt(SD**2 + (4 * 5**2 + 10**2) / 6)
    np.testing.assert_allclose(table.loc["rmse"], rmse, rtol=0.05)
    assert table.loc["fish", "fit"] == 600
    assert table.loc["occasions", "fit"] == 24
    assert table.loc["occasion_coverage", "fit"] <= 4 / 24  # Only those of 2002 can be held.


@pytest.mark.slow
def test_annuli_are_predicted_each_from_the_one_before():
    lengths = np.random.default_rng(0).normal(curve(np.array([1, 2, 3])), SD, (120, 3))
    table = pd.DataFrame(lengths, columns=["L1", "L2", "L3"])
    table.loc[::2, "L3"] = np.nan
    data = bj.read(ages=table.assign(cohort=np.repeat(range(2000, 2004), 30), age=[2, 3] * 60))
    fit = bj.fit("vonbertalanffy", data, method="map", progress=False)
    found = fit.validate("cohort", progress=False).set_index(["check", "statistic"])
    assert found.loc["recaptures", "fish"].tolist() == [180, 180]
    # Increments carry on the first length's error, less what growth closes of it.
    np.testing.assert_allclose(
        found.loc["recaptures", "rmse"], [SD, SD * np.hypot(1, np.exp(-0.3))], rtol=0.15
    )


def test_right_intervals_cover_nine_in_ten_fish_and_occasion_means():
    rng, occasion = np.random.default_rng(0), np.repeat(range(300), 12)
    drawn = rng.normal(size=(401, 300))[:, occasion] + rng.normal(size=(401, 3600))
    found = validation.statistics(validation.scores(drawn[0], drawn[1:], occasion))
    np.testing.assert_allclose(found[["coverage", "occasion_coverage"]], 0.9, atol=0.05)
    assert found["rmse"] == pytest.approx(np.sqrt(2), rel=0.08)


def test_a_fish_that_loses_its_first_capture_keeps_its_age(fit):
    tags = pd.DataFrame(
        {
            "date1": ["2001-08-01", "2002-03-01"],
            "date2": ["2003-09-01", "2003-05-01"],
            "length1": [120, 150],
            "length2": [250, 220],
            "age1": [1, 2],
        }
    )
    record = type(fit._record)(fit.model, bj.read(tags=tags), fit._record.groups, fit._record.run)
    later = (record.data.fish["elapsed"] > 0).to_numpy()
    kept = blocks.only(record, later).fish
    assert (kept["elapsed"] == 0).all()
    np.testing.assert_allclose(locate_in_life(kept, fit.model)["age"], [3.67, 3.33], atol=0.01)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"folds": 7}, "7 folds need 7 years"),
        ({"by": "site"}, "year, cohort"),
        ({"at": -1}, "at must"),
    ],
)
def test_an_impossible_split_is_refused(fit, asked, message):
    with pytest.raises(bj.InputError, match=message):
        fit.validate(**asked)
