"""A single best estimate, polished to full precision."""

from functools import partial

import numpy as np

from bioenergetics_jax.inference import newton
from bioenergetics_jax.inference.draws import Draws
from bioenergetics_jax.inference.search import climb
from bioenergetics_jax.inference.target import Target

CONVERGED = 0.05  # The gain in log density that may be left.
FLATTEST = 1e-3  # A likelihood may be far flatter than the prior.


def estimate(target: Target, peak: np.ndarray) -> tuple[Draws, bool]:
    """The top of the density as one draw, and whether the search converged there."""
    before = target.unbounded(peak, jacobian=False)[0]
    value, peak = climb(target, peak, jacobian=False)
    point = target.box.squash(peak)
    # The curvature comes from just inside the bounds, where the box's map is not yet flat.
    inner = target.box.unsquash(point, margin=0.05)
    slope = np.exp(target.box.log_slope(inner))
    guess = newton.precision_at(partial(target.unbounded, jacobian=False), inner, target.scale)
    guess = newton.positive(guess / np.outer(slope, slope), target.scale)
    everything = np.arange(target.size)
    local = newton.maximise(target, point, everything, guess, 1e-12, 25, FLATTEST)
    assert local is not None  # The search has already evaluated this point.
    # At a kink Newton's method expects a gain that no step finds, so a stalled search counts too.
    converged = local.shortfall < CONVERGED or local.value - min(before, value) < CONVERGED / 10
    return as_draws(target, local.point), converged


def as_draws(target: Target, point: np.ndarray) -> Draws:
    stats = {"lp": np.full((1, 1), target(point)[0]), "diverging": np.zeros((1, 1), bool)}
    return Draws(point[None, None], stats)
