"""What the figures show."""

import bioenergetics_jax as bj


def test_a_classic_curve_that_starts_below_zero_shows_no_change_in_condition():
    known = {"L0": -30, "cv": 0.05, "sigma_m": 3}
    ages = bj.simulate("vonbertalanffy", set=known, aged=30, tagged=0).ages
    fit = bj.fit("vonbertalanffy", bj.read(ages=ages), set=known, method="map", progress=False)
    assert [ax.get_ylabel() for ax in bj.figures.weight_at_age(fit).axes] == ["Weight (g)"]
