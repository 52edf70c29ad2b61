"""Studies simulated over many years, with variation that fish share."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from studies import HATCH, L0, LINEAR, SPEED

import bioenergetics_jax as bj
from bioenergetics_jax.analysis import simulation
from bioenergetics_jax.batch import plan
from bioenergetics_jax.fitting.sampling import Settings
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.joint import assemble
from bioenergetics_jax.observations.lengths.layout import lay_out

ALIKE = LINEAR | {"Qc": 2, "Tm": 200, "cv": 0, "sigma_g": 0, "sigma_m": 0.01, "steps_per_year": 6}
SPREADS = {"sigma_season": 0.2, "sigma_cohort": 0.12}
SHARED = ALIKE | SPREADS
DESIGN = {"aged": 4000, "tagged": 4000, "months": (2, 5), "years": 50}


def test_fish_share_their_seasons_and_cohorts_with_the_stated_spread():
    seasons, cohorts = [], []
    for seed in range(3):
        tags = bj.simulate("ca", set=SHARED, seed=seed, **DESIGN).tags
        first, second = (pd.to_datetime(tags[name]) for name in ("date1", "date2"))
        assert first.dt.year.nunique() == second.dt.year.nunique() == 50
        assert (second - first).dt.days.between(14, 3 * 366).all()
        # Within one May, which is past their first birthday, fish grow by that season's factor.
        rate = (tags["length2"] - tags["length1"]) / (second - first).dt.days * 365.25
        in_may = (first.dt.month == 5) & ((second - first).dt.days < 31)
        effects = np.log(rate[in_may] / SPEED).groupby(first.dt.year)
        assert effects.std().max() < 0.01
        seasons += list(effects.mean())

        alone = SHARED | {"sigma_season": 1e-9}
        ages = bj.simulate("ca", set=alone, seed=seed, **DESIGN).ages
        ages = ages[(dates := pd.to_datetime(ages["date"])).dt.month == 5]
        age = 1 + (dates.dt.day_of_year - 1) / 365.25 - HATCH
        first_year = (ages["length"] - L0) / SPEED - (age - 1)
        effects = np.log(first_year).groupby(dates.dt.year)
        assert effects.std().max() < 0.01
        cohorts += list(effects.mean())
    for effects, sigma in ((seasons, 0.2), (cohorts, 0.12)):
        error = sigma / np.sqrt(len(effects))
        assert np.std(effects) == pytest.approx(sigma, abs=3 * error / np.sqrt(2))
        assert np.mean(np.exp(effects)) == pytest.approx(1, abs=3 * error)


def test_replicates_have_fresh_effects_and_one_shape():
    model = bj.load_model("ca", set=ALIKE)
    truths = plan.truths_of(model, SPREADS, None)
    design = plan.Design(**DESIGN)
    planned = plan.make_plan(model, truths, design, None, Settings("map"))
    assert {"sigma_season", "sigma_cohort"} <= planned.model.priors.keys()
    shapes, means = [], []
    for seed in (1, 2):
        rng = np.random.default_rng(seed)
        data = plan.simulated(planned.truths.pick(rng), design, rng)
        data = replace(data, fish=data.fish[data.fish["source"] == "ages"].copy())
        means.append(data.fish["length"].groupby(data.fish["time"] // 1).mean())
        if seed == 2:  # As if one year's cohort had escaped the nets.
            fish = data.fish
            fish.loc[fish["time"] // 1 == 2020, "time"] += 1
        fitted = adapt(planned.model, data)
        joint = assemble(fitted, planned.padding.pad(lay_out(data.fish, fitted, data.surroundings)))
        shapes.append((jax.tree.structure(joint), [np.shape(a) for a in jax.tree.leaves(joint)]))
    assert shapes[0] == shapes[1]
    assert abs(np.corrcoef(*means)[0, 1]) < 3 / np.sqrt(50)


def test_a_long_study_lies_in_the_last_years_of_its_temperatures():
    days = pd.date_range("2005-01-01", "2012-12-31")
    series = bj.read(temperature=pd.DataFrame({"date": days, "temperature": days.month + 3.0}))
    model, around = bj.load_model("ca", set={"temperature": "series"}), series.surroundings
    assert simulation._first_year(model, around, 8) == 2005
    with pytest.warns(bj.StudyWarning, match="starts in 2003, and the temperatures only in 2005"):
        simulation._first_year(model, around, 10)
    with pytest.raises(bj.InputError, match="years must be a whole number from 1"):
        bj.simulate("ca", years=0)
