"""The GPU's arrangement of a solve gives what the plain one does."""

import numpy as np
import pytest

from bioenergetics_jax.growth.bioenergetic import stepping


def logistic(rate, state, capacity):
    return (rate * state[0] * (1 - state[0] / capacity),)


@pytest.mark.parametrize(("rate", "by_newton"), [(1.2, True), (3.9, False)])
def test_a_solve_at_all_steps_at_once_is_right_even_if_newton_fails(x64, rate, by_newton):
    """At the higher rate the map is chaotic."""
    first, capacity = (np.array([0.1]),), np.ones((24, 1))
    expected = [0.1]
    for _ in capacity[1:]:
        expected.append(rate * expected[-1] * (1 - expected[-1]))
    change = stepping.by_newton(logistic, rate, first, capacity)[1]
    assert (change <= stepping.NEWTON_TOLERANCE) == by_newton
    (found,) = stepping.take_steps(logistic, True, rate, first, capacity)
    np.testing.assert_allclose(found[:, 0], expected, rtol=1e-8)
