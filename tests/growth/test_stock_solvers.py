"""diffrax's own solvers, chosen by name and tolerance, against SciPy."""

import diffrax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy_growth

import bioenergetics_jax as bj
from bioenergetics_jax.growth.bioenergetic.ralston import UnrolledRalston
from bioenergetics_jax.growth.families.bioenergetics import STOCK_SOLVERS
from bioenergetics_jax.support.runtime import in_double_precision

AGES = np.array([0.5, 1.0, 2.5])  # The solution is saved at these, so nothing is interpolated.


def error(solver, tolerance):
    expected = scipy_growth.solve(scipy_growth.PIKEMINNOW, AGES)["length"]
    found = bj.curve("pikeminnow", AGES, set={"solver": solver, "solver_tolerance": tolerance})
    return np.abs(found["length"] / expected - 1).max()


@pytest.mark.parametrize(
    "solver",
    [pytest.param(s, marks=[] if s == "bosh3" else pytest.mark.slow) for s in STOCK_SOLVERS],
)
def test_a_tight_tolerance_matches_scipy_closely(solver):
    assert error(solver, 1e-8) < 1e-5


@pytest.mark.slow
def test_the_solver_and_the_tolerance_both_count():
    assert error("heun", 1e-2) > 100 * error("heun", 1e-8)
    assert error("heun", 1e-2) > 3 * error("dopri8", 1e-2)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"solver_tolerance": 1e-4}, "needs an adaptive solver"),
        ({"solver": "tsit5", "solver_tolerance": 0}, "from 1e-12 to 0.01"),
        ({"solver": "rk4"}, "Choose from: fixed, adaptive, tsit5"),
    ],
)
def test_a_choice_that_cannot_be_met_is_refused(given, said):
    with pytest.raises(bj.InputError, match=said):
        bj.load_model("pikeminnow", set=given)


@in_double_precision
def test_the_written_out_step_is_diffraxs_ralston():
    def field(t, y, _):
        return jnp.sin(3 * t) * y[1] ** 0.7 - y[0] ** 2, y[0] / y[1]

    term, start = diffrax.ODETerm(field), (jnp.array([0.3, 2.0]), jnp.array([1.5, 0.4]))
    ours, theirs = (
        diffrax.diffeqsolve(term, solver, 0.2, 1.4, 0.3, start).ys
        for solver in (UnrolledRalston(), diffrax.Ralston())
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-13)
