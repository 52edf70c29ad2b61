"""The GPU's arrangements of a solve and of a gradient give what the plain ones do."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from bioenergetics_jax.growth.bioenergetic import march
from bioenergetics_jax.inference import shallow


def logistic(rate, state, room):
    return (rate * state[0] * (1 - state[0] / room),)


@pytest.mark.parametrize(("rate", "by_newton"), [(1.2, True), (3.9, False)])
def test_a_solve_at_all_steps_at_once_is_right_even_if_newton_fails(x64, rate, by_newton):
    """At the higher rate the map is chaotic."""
    first, room = (np.array([0.1]),), np.ones((24, 1))
    expected = [0.1]
    for _ in room[1:]:
        expected.append(rate * expected[-1] * (1 - expected[-1]))
    change = march.by_newton(logistic, rate, first, room)[1]
    assert (change <= march.NEWTON_TOLERANCE) == by_newton
    (found,) = march.march(logistic, True, rate, first, room)
    np.testing.assert_allclose(found[:, 0], expected, rtol=1e-8)


@pytest.mark.parametrize("in_a_branch", [False, True])
def test_the_gradient_of_a_look_up_does_not_depend_on_the_order_of_its_terms(x64, in_a_branch):
    rng = np.random.default_rng(0)
    cells, weights = (
        rng.integers(5, size=2000),
        rng.standard_normal(2000) * rng.lognormal(0, 3, 2000),
    )

    def gradient(order, arranged):
        def total(table):
            return jnp.sum(table[cells[order]] * weights[order])

        def branched(table):
            return jax.lax.platform_dependent(table, cpu=total, default=jnp.sum)

        function = arranged(branched if in_a_branch else total)
        return np.asarray(jax.jit(jax.grad(function))(jnp.ones(5)))

    orders = np.arange(2000), rng.permutation(2000)
    plain, exact = ([gradient(o, how) for o in orders] for how in (lambda f: f, shallow.arranged))
    assert (plain[0] != plain[1]).any() and (exact[0] == exact[1]).all()
    np.testing.assert_allclose(exact[0], np.bincount(cells, weights), rtol=1e-11)
