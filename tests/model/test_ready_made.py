"""Walters & Essington's Table 3, the tests of d, and the manual's example of a new curve."""

import pytest
import scipy_growth
from studies import simulated

import bioenergetics_jax as bj

TABLE_3 = {  # H, m, d, n, Qm, Qc; then H, m, d, Qc with n = 0.8 and Qm = 2
    "humpback-chub": (1.97, 0.13, 0.60, 1.16, 1, 3.22, 1.85, 0.42, 0.58, 3.88),
    "pygmy-pikeminnow": (1.28, 0.53, 0.64, 0.81, 3.89, 8.76, 1.50, 0.57, 0.63, 6.05),
    "flathead-catfish": (14.37, 7.32, 0.61, 0.65, 5.01, 4.17, 8.44, 2.97, 0.71, 2.02),
    "rainbow-trout": (20.16, 8.06, 0.52, 0.62, 1, 1.73, 8.87, 1.40, 0.57, 3.60),
    "bass-chassowiska": (8.37, 6.42, 0.58, 0.64, 3.99, 4.95, 4.25, 4.19, 0.67, 4.53),
    "bass-homossassa": (5.79, 1.10, 0.32, 0.66, 1, 4.17, 5.85, 5.22, 0.67, 3.66),
}


@pytest.mark.parametrize("name", TABLE_3)
def test_table_3s_two_sets_give_much_the_same_fish(name):
    free, fixed = bj.load_model(name), bj.load_model(f"{name}-constrained")
    found = [free.starts[n] for n in ("H", "m", "d", "n", "Qm", "Qc")]
    assert (*found, *(fixed.starts[n] for n in ("H", "m", "d", "Qc"))) == TABLE_3[name]
    assert (fixed.fixed["n"], fixed.fixed["Qm"]) == (0.8, 2)
    rule = free.options["allocation"]
    one, other = (scipy_growth.solve(m.starts, 6.2, allocation=rule) for m in (free, fixed))
    assert one["length"] == pytest.approx(other["length"], rel=0.1)


@pytest.mark.parametrize(("d", "verdict"), [(0.35, "d below 2/3"), (0.85, "d above 2/3")])
def test_the_tests_of_d_point_the_right_way(d, verdict):
    known = {"L0": 20, "cv": 0.03, "sigma_m": 2}
    data = simulated("generalised", aged=3000, d=d, K=0.4, **known)
    table = bj.fit("generalised", data, set=known, method="map", progress=False).exponent()
    assert list(table["suggests"][:2]) == [verdict] * 2
    assert table["estimate"].iloc[-1] == pytest.approx(d, abs=0.02)


@pytest.mark.parametrize(
    ("truth", "aged"), [({"max_age": 3}, 30), ({"Linf": 20_000, "K": 0.003}, 300)]
)
@pytest.mark.slow
def test_weak_data_give_a_fit_and_a_warning_that_names_the_parameters(truth, aged):
    with pytest.warns(bj.StudyWarning, match="identify Linf(,| and) K"):
        fit = bj.fit("vonbertalanffy", simulated("vonbertalanffy", aged, **truth), progress=False)
    assert fit.converged
