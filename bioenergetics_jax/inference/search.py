"""Finds the highest point of a density from many starts, so that users never give one."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import cache
from typing import Any, NamedTuple

import jax
import numpy as np
import optax
from jax import Array
from scipy.stats import qmc

from bioenergetics_jax.inference.arrowhead import Factor
from bioenergetics_jax.inference.target import Target
from bioenergetics_jax.inference.tuning import TUNING
from bioenergetics_jax.support.runtime import jit

Function = Callable[[np.ndarray], tuple[float, np.ndarray]]  # gives a value and its gradient
LBFGS = optax.scale_by_lbfgs(TUNING.memory)


class Peak(NamedTuple):
    value: float
    free: np.ndarray  # In the box's free coordinates.
    step: np.ndarray  # What L-BFGS would try next,
    shortfall: float  # and the gain that it expects of that.


class NoFiniteDensity(ArithmeticError):
    """No point tried had a finite log density."""


def search(
    target: Target, rng: np.random.Generator, pool: Executor, power: float = 1.0
) -> list[Peak]:
    """The peaks reached from the model's own start and the best prior draws, highest first.

    Random effects stay at 0, and their correlations at the start. The likelihood is raised to
    `power`: without their effects, very many data would overrule any prior.
    """
    density = target.density
    moving = np.arange(target.size) < target.size - density.latent
    moving[list(density.correlations)] = False
    if power < 1:
        target = Target.of(density, (power * target.weights[0], *target.weights[1:]))
    chances = qmc.Sobol(target.shared, rng=rng).random(TUNING.candidates)
    chances = np.pad(chances, [(0, 0), (0, target.size - target.shared)])
    chances = np.where(density.nonlinear & moving, 0.02 + 0.96 * chances, 0.5)
    points = np.vstack([density.start, density.prior_quantile(chances)])
    points = target.box.unconstrain(points, margin=0.05)
    values = np.array([value for value, _ in pool.map(target, points)])
    ranked = dict.fromkeys([0, *np.argsort(-values)])
    starts = [points[i] for i in ranked if np.isfinite(values[i])][: TUNING.most_starts]
    if not starts:
        raise NoFiniteDensity
    axes = Factor.diagonal(target.scale * moving, target.blocks)
    limits = TUNING.search_tolerance, TUNING.search_iterations, TUNING.patience, 1.0

    def agreeing(peaks: list[Peak]) -> int:
        return sum(peak.value > peaks[0].value - TUNING.same_height for peak in peaks)

    peaks: list[Peak] = []
    while starts and agreeing(peaks) < TUNING.starts - 1:
        peaks += pool.map(lambda at: climb(target, at, axes, *limits), starts[: TUNING.starts])
        peaks, starts = sorted(peaks, key=lambda peak: -peak.value), starts[TUNING.starts :]
    return [peak._replace(value=peak.value / power) for peak in peaks]


def rival(
    peaks: list[Peak], target: Target, sd: np.ndarray
) -> tuple[np.ndarray, int, float] | None:
    """A peak nearly as high as the first, and many posterior `sd` from it.

    Gives its vector, the coordinate in which the two differ most, and how much lower it is.
    """
    top = target.box.constrain(peaks[0].free)
    unseen = np.isin(np.arange(target.size), target.hyperparameters)  # by the search
    sd = np.where(unseen, np.inf, sd)
    for peak in peaks[1:]:
        vector, depth = target.box.constrain(peak.free), peaks[0].value - peak.value
        distances = np.abs(vector - top) / np.maximum(sd, 1e-300)
        if depth < TUNING.rival_depth and distances.max() > TUNING.rival_distance:
            return vector, int(distances.argmax()), depth
    return None


def _direction(gradient: Array, state: Any, z: Array) -> tuple[Array, Any]:
    descent, state = LBFGS.update(-gradient, state, z)
    return -descent, state


@cache
def _no_memory(size: int) -> Any:
    shapes = jax.eval_shape(LBFGS.init, np.zeros(size))
    return jax.tree.map(lambda each: np.zeros(each.shape, each.dtype), shapes)


def climb(
    function: Function,
    start: np.ndarray,
    axes: Factor,
    tolerance: float,
    iterations: int,
    patience: int = 1,
    longest: float = np.inf,
) -> Peak:
    """L-BFGS over `start + axes @ z`, with no step in z beyond `longest`.

    It stops after `patience` iterations in a row that expect to gain less than `tolerance`. The
    loop is Python's, so that every climb shares the one compiled gradient.
    """

    def along_axes(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = function(start + axes @ z)
        return value, gradient @ axes

    z, state, fresh, stalled = np.zeros(len(start)), _no_memory(len(start)), True, 0
    update = jit(_direction).compiled(z, state, z)
    value, gradient = along_axes(z)
    for iteration in range(iterations + 1):
        direction, state = update(gradient, state, z)
        direction = gradient if fresh else np.asarray(direction)
        shortfall = abs(gradient @ direction) / 2
        stalled = stalled + 1 if shortfall < tolerance else 0
        if stalled == patience or iteration == iterations or value == -np.inf:
            break
        step = direction / max(1.0, np.abs(direction).max() / longest)
        if found := _line_search(along_axes, z, value, gradient @ step, step):
            (z, value, gradient), fresh = found, False
        elif fresh:
            break
        else:  # The remembered curvature misleads.
            state, fresh = _no_memory(len(z)), True
    return Peak(value, start + axes @ z, axes @ direction, shortfall)


def _line_search(
    function: Function, z: np.ndarray, value: float, slope: float, step: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray] | None:
    """Brackets the weak Wolfe conditions (Nocedal & Wright 2006, eq. 3.6, with their constants)."""
    short, long, length, found = 0.0, np.inf, 1.0, None
    for _ in range(24 * (slope > 0)):
        new_value, gradient = function(z + length * step)
        if new_value < value + 1e-4 * length * slope:
            long = length
        else:
            short, found = length, (z + length * step, new_value, gradient)
            if gradient @ step < 0.9 * slope:
                break
        if short:
            length = 3 * length if long == np.inf else (short + long) / 2
        else:  # The top of the parabola through both ends (their eq. 3.58).
            length *= max(0.1, slope * length / (slope * length + value - new_value) / 2)
    return found
