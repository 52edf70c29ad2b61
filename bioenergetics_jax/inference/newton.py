"""Local Gaussian approximations, and Newton's method inside a box."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from bioenergetics_jax.inference.target import Target

Function = Callable[[np.ndarray], tuple[float, np.ndarray]]

NUDGE = 0.01  # standard deviations
FLATTEST = 0.4  # The least precision in any direction, as a share of the prior's.
MOST_UPDATES, NEAR = 40, 0.02  # of BFGS, which stops within half this of the top
MARGIN = 1e-9  # of the prior's scale, kept from each bound


class Local(NamedTuple):
    """The density near `point`, as a Gaussian in some of its coordinates."""

    point: np.ndarray
    value: float
    mean: np.ndarray  # May lie outside the box.
    precision: np.ndarray
    shortfall: float  # The gain in log density that one more step would be expected to bring.


def positive(precision: np.ndarray, scale: np.ndarray, flattest: float = FLATTEST) -> np.ndarray:
    outer = np.outer(scale, scale)
    sizes, axes = np.linalg.eigh((precision + precision.T) / 2 * outer)
    return (axes * np.clip(np.abs(sizes), flattest, 1e13)) @ axes.T / outer


def spread(precision: np.ndarray) -> np.ndarray:
    """The lower Cholesky factor of the covariance."""
    return np.linalg.inv(np.linalg.cholesky(precision[::-1, ::-1])).T[::-1, ::-1]


def precision_at(function: Function, point: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Minus the Hessian, by differences of gradients along axes that are refined in turn."""
    axes = np.diag(scale) * 1e-3
    for _ in range(2):
        changes = [function(point - a)[1] - function(point + a)[1] for a in NUDGE * axes.T]
        precision = positive(np.linalg.solve(2 * NUDGE * axes.T, np.array(changes)), scale)
        axes = spread(precision)
    return precision


def maximise(
    target: Target,
    point: np.ndarray,
    moving: np.ndarray,
    precision: np.ndarray,
    tolerance: float = 0.02,
    rounds: int = 8,
    flattest: float = FLATTEST,
) -> Local | None:
    """Newton's method over the coordinates `moving`, from a guess of their precision."""
    scale = target.scale[moving]
    lower, upper = (bound[moving] for bound in target.box[:2])
    lower, upper = lower + MARGIN * scale, upper - MARGIN * scale
    point = point.copy()
    point[moving] = np.clip(point[moving], lower, upper)
    value, gradient = target(point)
    if not np.isfinite(value):
        return None

    def moved(step: np.ndarray) -> np.ndarray:
        trial = point.copy()
        trial[moving] += step
        return trial

    def measure() -> np.ndarray:
        axes = NUDGE * spread(precision).T
        room = np.minimum(point[moving] - lower, upper - point[moving])
        if (np.abs(axes) > room).any():  # At a bound, nudge one coordinate at a time, inwards.
            inwards = np.where(point[moving] - lower < upper - point[moving], 1, -1)
            axes = np.diag(inwards * 1e-3 * NUDGE / np.sqrt(np.diag(precision)))
        changes = np.array([(gradient - target(moved(axis))[1])[moving] for axis in axes])
        return positive(np.linalg.solve(axes, changes), scale, flattest)

    shortfall = np.inf
    for attempt in range(rounds):
        if len(moving):
            precision = measure()
        room = lower - point[moving], upper - point[moving]
        step = _best_step(gradient[moving], precision, *room)
        shortfall = gradient[moving] @ step - step @ precision @ step / 2
        if shortfall < tolerance or attempt == rounds - 1:
            break
        for length in 0.4 ** np.arange(6):
            trial = moved(length * step)
            if (result := target(trial))[0] > value:
                point, (value, gradient) = trial, result
                break
        else:
            break
        if shortfall < 25 * tolerance and length == 1:  # So near that the precision still holds.
            room = lower - point[moving], upper - point[moving]
            step = _best_step(gradient[moving], precision, *room)
            shortfall = gradient[moving] @ step - step @ precision @ step / 2
            if shortfall < tolerance:
                break
    mean = point[moving] + np.linalg.solve(precision, gradient[moving])
    return Local(point, value, mean, precision, float(shortfall))


def approach(target: Target, point: np.ndarray, moving: np.ndarray, precision: np.ndarray) -> Local:
    """The top by BFGS, where there are too many coordinates to measure `precision` again."""
    margin = MARGIN * target.scale
    lower, upper = target.box.lower + margin, target.box.upper - margin
    point, covariance = np.clip(point, lower, upper), np.linalg.inv(precision)
    value, gradient = target(point)
    for _ in range(MOST_UPDATES):
        direction = covariance @ gradient[moving]
        if direction @ gradient[moving] < NEAR:
            break
        for length in 0.3 ** np.arange(5):
            trial = point.copy()
            trial[moving] += length * direction
            if (result := target(trial := np.clip(trial, lower, upper)))[0] > value:
                break
        else:
            break
        step, change = (trial - point)[moving], (gradient - result[1])[moving]
        point, (value, gradient) = trial, result
        if (bend := step @ change) > 0:
            pulled = covariance @ change
            half = np.outer(step, (1 + change @ pulled / bend) / 2 * step - pulled) / bend
            covariance += half + half.T
    step = covariance @ gradient[moving]
    shortfall = step @ gradient[moving] / 2 if np.isfinite(value) else np.inf
    return Local(point, value, point[moving] + step, precision, float(shortfall))


def _best_step(
    gradient: np.ndarray, precision: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """The top of the quadratic, within bounds."""
    step = np.linalg.solve(precision, gradient)
    if ((step >= lower) & (step <= upper)).all():
        return step
    unit = np.sqrt(np.diag(precision))
    root = np.linalg.cholesky(precision / np.outer(unit, unit)).T
    bounds = lower * unit, upper * unit
    return lsq_linear(root, root @ (step * unit), bounds, method="bvls").x / unit
