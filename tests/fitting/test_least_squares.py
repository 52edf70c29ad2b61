"""With constant errors, maximum likelihood is least squares: checked against SciPy's."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import bioenergetics_jax as bj


def von_bertalanffy(age, Linf, K, t0):
    return Linf * (1 - np.exp(-K * (age - t0)))


def somers(age, Linf, K, t0, ts):
    def swing(t):
        return K * np.sin(2 * np.pi * (t - ts)) / (2 * np.pi)

    return Linf * (1 - np.exp(-K * (age - t0) - swing(age) + swing(t0)))


def fabens(release, Linf, K):
    length, years = release
    return length + (Linf - length) * (1 - np.exp(-K * years))


def assert_same_estimates(fit, curve, x, y, truth):
    expected, _ = curve_fit(curve, x, y, list(truth.values()), xtol=1e-12, ftol=1e-12)
    found = fit.summary().set_index("parameter")["mean"]
    assert fit.converged
    assert found[list(truth)].tolist() == pytest.approx(expected, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize(
    ("model", "curve", "fixed", "more"),
    [("vonbertalanffy", von_bertalanffy, {}, {}), ("somers", somers, {"C": 1}, {"ts": 0.2})],
)
def test_ages_of_one_sex_in_centimetres(model, curve, fixed, more):
    rng, truth = np.random.default_rng(0), {"Linf": 60, "K": 0.35, "t0": -0.8, **more}
    fish = pd.DataFrame({"age": rng.uniform(0.2, 7, 160).round(2), "sex": ["F", "M"] * 80})
    fish["length"] = curve(fish["age"], **truth) * np.tile([1, 0.8], 80) + rng.normal(0, 1.5, 160)
    data = bj.read(ages=fish, length_unit="cm", where={"sex": "F"})
    fit = bj.fit(model, data, set={"errors": "constant", **fixed}, method="ml", progress=False)
    assert_same_estimates(fit, curve, fish["age"][::2], fish["length"][::2], truth)


def test_tags_alone_give_fabens_estimates():
    rng, truth = np.random.default_rng(0), {"Linf": 650, "K": 0.3}
    release = rng.uniform([200, 0.3], [550, 3], (80, 2)).T
    recaptured = fabens(release, **truth) + rng.normal(0, 10, 80)
    data = bj.read(tags=pd.DataFrame({"L1": release[0], "L2": recaptured, "dt": release[1]}))
    fit = bj.fit("vonbertalanffy", data, set={"errors": "constant"}, method="ml", progress=False)
    assert_same_estimates(fit, fabens, release, recaptured, truth)
