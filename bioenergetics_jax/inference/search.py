"""Finds the highest point of a density from many starts, so that users never give one."""

from collections import deque
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from scipy.optimize import LbfgsInvHessProduct
from scipy.stats import qmc

from bioenergetics_jax.inference.target import Target

CANDIDATES = 64
STARTS = 4  # at a time
MOST_STARTS = 12  # tried when the first do not agree
SAME_PEAK = 0.5  # in log density
MOST_ITERATIONS = 600
CONVERGED = 1e-3  # A gain in log density too small to matter, over `PATIENCE` iterations.
PATIENCE = 12
MEMORY = 30  # steps, from which L-BFGS learns the curvature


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


def _direction(gradient: np.ndarray, memory: deque[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """`memory` holds steps, each with the fall in the gradient across it."""
    if not memory:
        return gradient / max(1.0, float(np.linalg.norm(gradient)))
    steps, falls = map(np.array, zip(*memory, strict=True))
    size = steps[-1] @ falls[-1] / (falls[-1] @ falls[-1])  # Nocedal & Wright (2006), eq. 7.20
    return size * LbfgsInvHessProduct(steps, size * falls).matvec(gradient)


def climb(target: Target, free: np.ndarray, jacobian: bool = True) -> Peak:
    """L-BFGS, with a line search that steps back from where the density is not finite."""
    scale, memory = target.scale, deque[tuple[np.ndarray, np.ndarray]](maxlen=MEMORY)
    value, gradient = target.unbounded(free, jacobian)
    history = [value]
    for _ in range(MOST_ITERATIONS):
        uphill = _direction(gradient * scale, memory)
        found = _line_search(target, free, value, gradient, uphill, jacobian)
        if found is None:
            if not memory:
                break
            memory.clear()  # The remembered curvature misleads.
            continue
        step, fall = (found[0] - free) / scale, (gradient - found[2]) * scale
        if step @ fall > 0:
            memory.append((step, fall))
        free, value, gradient = found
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
