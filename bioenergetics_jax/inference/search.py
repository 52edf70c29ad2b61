"""Finds the highest point of a density from many starts, so that users never give one."""

from concurrent.futures import Executor
from typing import Any, NamedTuple

import jax
import numpy as np
import optax
from scipy.stats import qmc

from bioenergetics_jax.inference.target import Target
from bioenergetics_jax.support.runtime import jit

CANDIDATES = 64
STARTS = 4  # at a time
MOST_STARTS = 12  # tried when the first do not agree
SAME_PEAK = 0.5  # in log density
MOST_ITERATIONS = 600
CONVERGED = 1e-3  # A gain in log density too small to matter, over `PATIENCE` iterations.
PATIENCE = 12

_LBFGS = optax.scale_by_lbfgs(memory_size=30)


class Peak(NamedTuple):
    value: float
    free: np.ndarray  # In the box's unbounded coordinates.


class NoFiniteDensity(ArithmeticError):
    """No point tried had a finite log density."""


def search(
    target: Target, rng: np.random.Generator, pool: Executor, jacobian: bool = True
) -> list[Peak]:
    """The peaks reached from the model's own start and the best prior draws, highest first."""
    density = target.density
    chances = qmc.Sobol(target.size, rng=rng).random(CANDIDATES)
    chances = np.where(density.interacting, 0.02 + 0.96 * chances, 0.5)
    points = np.vstack([density.start, density.prior_quantile(chances)])
    points = target.box.unsquash(points, margin=0.05)
    values = np.array(list(pool.map(lambda free: target.unbounded(free, jacobian)[0], points)))
    ranked = dict.fromkeys([0, *np.argsort(-values)])
    starts = [points[i] for i in ranked if np.isfinite(values[i])][:MOST_STARTS]
    if not starts:
        raise NoFiniteDensity
    peaks: list[Peak] = []
    while starts and sum(peak.value > peaks[0].value - SAME_PEAK for peak in peaks) < STARTS - 1:
        peaks += pool.map(lambda start: climb(target, start, jacobian), starts[:STARTS])
        peaks, starts = sorted(peaks, key=lambda peak: -peak.value), starts[STARTS:]
    return peaks


def _direction(gradient: Any, state: Any, point: Any) -> tuple[Any, Any]:
    return _LBFGS.update(gradient, state, point)


def climb(target: Target, free: np.ndarray, jacobian: bool = True) -> Peak:
    """L-BFGS. The line search is here in Python, so that the model is compiled only once."""
    scale = target.scale
    shapes = jax.eval_shape(_LBFGS.init, free)
    fresh = state = jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)
    value, gradient = target.unbounded(free, jacobian)
    history = [value]
    for _ in range(MOST_ITERATIONS):
        downhill, after = jit(_direction)(-gradient * scale, state, free / scale)
        found = _line_search(target, free, value, gradient, -np.asarray(downhill), jacobian)
        if found is None:
            if state is fresh:
                break
            state = fresh  # The remembered curvature misleads.
            continue
        state, (free, value, gradient) = after, found
        history.append(value)
        if len(history) > PATIENCE and value - history[-PATIENCE] < CONVERGED:
            break
    return Peak(value, free)


def _line_search(
    target: Target,
    free: np.ndarray,
    value: float,
    gradient: np.ndarray,
    direction: np.ndarray,
    jacobian: bool,
) -> tuple[np.ndarray, float, np.ndarray] | None:
    """Bisection for the weak Wolfe conditions, which keep L-BFGS's curvature positive."""
    step = direction * target.scale / max(1.0, np.abs(direction).max())
    slope = gradient @ step
    if not slope > 0:
        return None
    short, long, length, found = 0.0, np.inf, 1.0, None
    for _ in range(24):
        trial = free + length * step
        new_value, new_gradient = target.unbounded(trial, jacobian)
        if new_value < value + 1e-4 * length * slope:
            long = length
        else:
            short, found = length, (trial, new_value, new_gradient)
            if new_gradient @ step < 0.9 * slope:
                break
        length = 3 * length if long == np.inf else short + (long - short) * (0.5 if short else 0.25)
    return found
