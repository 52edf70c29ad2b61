"""The verdict, on fits built by hand around fish and replicates that NumPy draws."""

import re

import numpy as np
import pandas as pd
import pytest
from studies import HATCH, L0, LINEAR, SPEED, by_hand

import bioenergetics_jax as bj
from bioenergetics_jax.analysis.checks.verdict import FOLLOWS, IMPLAUSIBLE, MISSES, ON_BOUNDS

CV = 0.15
FISH = pd.MultiIndex.from_product(
    [range(1, 6), range(2001, 2007), (5, 8, 10), range(20)], names=["age", "year", "month", "n"]
).to_frame(index=False)
FISH["date"] = pd.to_datetime(FISH[["year", "month"]].assign(day=15))
EXACT = FISH["age"] + (FISH["date"].dt.day_of_year - 1) / 365.25 - HATCH
MEAN = 500 * (1 - np.exp(-0.3 * EXACT))


def scattered(mean, rng, *shape):
    return np.asarray(mean) * rng.normal(1, CV, (*shape, len(mean)))


def verdict_on(lengths, Linf=500.0):
    data = bj.read(ages=FISH[["age", "date"]].assign(length=lengths), keep_outliers=True)
    model = bj.load_model("vonbertalanffy", set={"hatch": HATCH, "L0": 0, "cv": CV})
    model = bj.load_model(model, priors={"Linf": "uniform(100, 900)"})
    replicates = scattered(MEAN * Linf / 500, np.random.default_rng(0), 400)
    return by_hand(model, data, {"Linf": [Linf]}, replicates, "map").verdict()


def test_it_is_quiet_on_fish_from_the_model():
    rng = np.random.default_rng(1)
    assert {verdict_on(scattered(MEAN, rng))[0] for _ in range(6)} == {FOLLOWS}


def test_an_age_is_named_with_its_size():
    old = FISH["age"] == 4
    lengths = scattered(MEAN, np.random.default_rng(2)) / np.where(old, 1.06, 1)
    gap = np.mean((MEAN - lengths)[old])
    said = verdict_on(lengths)
    assert said[0] == MISSES
    size = f"{gap:.2g} mm, {100 * gap / lengths[old].mean():.2g}%"
    assert said[1] == f"The curve is too long at age 4 (by {size}, 360 lengths)."


@pytest.mark.parametrize(
    ("which", "words"),
    [
        (FISH["year"] == 2003, "when caught in 2003"),
        (FISH["year"] - FISH["age"] == 2000, "if hatched in 2000"),
        (FISH["month"] == 5, "when caught in Mar-May"),
    ],
)
def test_a_season_year_or_cohort_is_named_with_its_size(which, words):
    lengths = scattered(MEAN, np.random.default_rng(3)) * np.where(which, 1.08, 1)
    pattern = rf"longer than the model expects {words} \(by (\S+) mm, (\S+)%, {which.sum()} fish"
    found = re.search(pattern, " ".join(verdict_on(lengths)))
    gap = np.mean((lengths - MEAN)[which])
    expected = gap, 100 * gap / lengths[which].mean()
    assert tuple(map(float, found.groups())) == pytest.approx(expected, rel=0.05)


def test_an_estimate_on_its_bound_is_named():
    said = verdict_on(scattered(MEAN * 1.8, np.random.default_rng(4)), Linf=900.0)
    assert said[0] == ON_BOUNDS
    assert said[1].startswith("Linf = 900 lies on a bound")


def test_a_gap_that_the_fishs_own_years_explain_is_named_but_is_no_miss():
    rng, young = np.random.default_rng(5), np.full(300, 0.5)
    mean = L0 + 0.85 * SPEED * young
    ages = pd.DataFrame({"age": young, "date": "2004-10-01", "length": scattered(mean, rng)})
    model = bj.load_model("ca", set=LINEAR | {"Qc": 2, "Tm": 200, "metabolism": "fitted"})
    draws = {"sigma_season": [0.2], "sigma_cohort": [0.12]}
    said = by_hand(model, bj.read(ages=ages), draws, scattered(mean, rng, 400), "map").verdict()
    assert said[0] == FOLLOWS
    percent = 100 * ((L0 + SPEED * 0.5) / ages["length"].mean() - 1)
    assert re.match(rf"The curve is too long at age 0 \(by \S+ mm, {percent:.2g}%", said[1])
    assert "explained by the particular years" in said[1]


def test_a_curve_that_falls_is_not_plausible():
    def falling(age):
        return 100 + 450 * np.exp(-0.3 * age)

    rng, ages = np.random.default_rng(6), np.repeat(np.arange(1.0, 9), 5)
    data = bj.read(ages=pd.DataFrame({"age": ages, "length": scattered(falling(ages), rng)}))
    model = bj.load_model("vonbertalanffy")
    fit = by_hand(
        model, data, {"Linf": [100.0], "L0": [550.0]}, scattered(falling(ages), rng, 400), "ml"
    )
    said = fit.verdict()
    assert said[0] == IMPLAUSIBLE
    assert said[1].startswith("Length falls with age in these data")
    ends = f"{falling(1):.0f} mm at age 1 to {falling(8):.0f} mm at age 8"
    assert said[2] == f"The curve falls, from {ends}."
