"""Shared variation on real fish, against their own mean lengths."""

import numpy as np
import pandas as pd
import pytest

import bioenergetics_jax as bj


@pytest.mark.slow
def test_what_cohorts_have_in_common_is_in_the_curve_of_real_perch(shared):
    """Their first summer is far better than the rest of life suggests, in every cohort."""
    fish, water = (
        pd.read_csv(shared / f"data/perch/{name}.csv").query("site == 'Raneaa'")
        for name in ("fish", "temperature")
    )
    data = bj.read(ages=fish, temperature=water)
    fit = bj.fit("ca", data, set={"hatch": 0.4, "L0": 6}, method="map", progress=False)
    seen = fish.groupby("cohort")[["L1", "L2", "L3"]].mean().mean()
    np.testing.assert_allclose(fit.curve([0.6, 1.6, 2.6])["length"], seen, rtol=0.05)
