"""The mode of a density with its random effects integrated out by Laplace's method.

The joint mode will not do: it rewards any parameter that lets small effects do much. Integrating
adds minus half the log determinant of the effects' precision. That term is worked out near one
point, as a quadratic, and the point is moved to the top of the sum until it stays there.
"""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from bioenergetics_jax.inference import newton
from bioenergetics_jax.inference.box import FAR
from bioenergetics_jax.inference.target import Adjustment, Target

NUDGE = 1e-6  # of the prior's scale, for the Hessian
PROBE = 0.05  # of an effect's posterior sd, for the third derivatives
LEAST_INFORMED = 0.02  # A direction that the data inform less adds only rounding error.
CONVERGED = 0.1  # A gain in log density too small to matter.
MOST_ROUNDS, MOST_STEPS = 25, 25
REACH = 0.5  # of the prior's scale: how far the quadratic is trusted
STIFFENING = 4  # which halves that reach


class Mode(NamedTuple):
    target: Target  # Adjusted, so that near here it is the marginal density.
    free: np.ndarray  # In the box's unbounded coordinates.
    precision: np.ndarray  # Likewise.
    converged: bool


def marginal_mode(target: Target, free: np.ndarray, pool: Executor, jacobian: bool = True) -> Mode:
    """From `free`, at which the other parameters suit the data with no random effects."""
    outer = np.arange(target.size) < target.size - target.latent
    # First the effects alone, with the other parameters kept in place by a stiff spring.
    spring = 1e6 * outer / target.scale**2
    free, _ = _climb(target, free, _hessian(target, free, pool, jacobian), spring, jacobian)
    spring, before = outer / (REACH * target.scale) ** 2, np.zeros(target.size)
    for _ in range(MOST_ROUNDS):
        hessian = _hessian(target, free, pool, jacobian)
        adjustment = _log_determinant(target, free, hessian, pool)
        marginal, slope = target.adjusted(adjustment), np.exp(target.box.log_slope(free))
        hessian += adjustment.curvature * np.outer(slope, slope)
        higher, gain = _climb(marginal, free, hessian, spring, jacobian)
        step, free = higher - free, higher
        if gain < CONVERGED:
            break
        if step @ (spring * before) < 0:  # It overshot, and might swing to and fro for ever.
            spring = spring * STIFFENING
        before = step
    precision = newton.positive(hessian, target.scale)
    # The floor is near a spread that may well be 0, and far below one that is well identified.
    doubt = np.minimum(np.diag(np.linalg.inv(precision)) * slope**2, 1)
    marginal.floor = np.where(
        target.scaling.any(axis=0), target.box.squash(free) + np.log(doubt), -FAR
    )
    return Mode(marginal, free, precision, gain < CONVERGED)


def _hessian(target: Target, free: np.ndarray, pool: Executor, jacobian: bool) -> np.ndarray:
    """Minus the Hessian, by forward differences of the gradient."""
    nudges = np.vstack([np.zeros(target.size), np.diag(NUDGE * target.scale)])
    here, *moved = pool.map(lambda nudge: target.unbounded(free + nudge, jacobian)[1], nudges)
    rows = (here - np.array(moved)) / (NUDGE * target.scale[:, None])
    return (rows + rows.T) / 2


def _log_determinant(
    target: Target, free: np.ndarray, hessian: np.ndarray, pool: Executor
) -> Adjustment:
    """Minus half the log determinant of the effects' precision at their mode, near `free`."""
    centre, count = target.box.squash(free), target.latent
    sizes, axes = np.linalg.eigh(hessian[-count:, -count:])
    informed = 1 - 1 / np.maximum(sizes, 1)  # The data's share of each direction's precision.
    kept = informed > LEAST_INFORMED
    probes = np.pad(
        PROBE * (axes[:, kept] / np.sqrt(sizes[kept])).T, [(0, 0), (target.size - count, 0)]
    )
    here, *moved = pool.map(lambda probe: target(centre + probe)[1], [0.0, *probes, *-probes])
    # Each row is the gradient of one direction's term: a third derivative of the density.
    slopes = (np.reshape(moved, (2, -1, target.size)).sum(axis=0) - 2 * here) / (2 * PROBE**2)
    # As another parameter moves, the effects' mode follows it.
    across = hessian[-count:, :-count] / np.exp(target.box.log_slope(free))[:-count]
    following = -(axes / np.maximum(sizes, 1)) @ axes.T @ across
    slopes = np.pad(slopes[:, :-count] + slopes[:, -count:] @ following, [(0, 0), (0, count)])
    # A term is -log(1 + s^2) / 2, where s scales that effect. Taking log s as linear bends it so.
    curvature = (slopes.T * 2 * (1 - informed[kept]) / informed[kept]) @ slopes
    return Adjustment(centre, slopes.sum(axis=0), curvature)


def _climb(
    target: Target, free: np.ndarray, hessian: np.ndarray, spring: np.ndarray, jacobian: bool
) -> tuple[np.ndarray, float]:
    """A higher point near `free`, to which a `spring` pulls each coordinate; and the gain."""
    axes = newton.spread(newton.positive(hessian + np.diag(spring), target.scale))
    start = target.unbounded(free, jacobian)[0]

    def loss(z: np.ndarray) -> tuple[float, np.ndarray]:
        step = axes @ z
        value, gradient = target.unbounded(free + step, jacobian)
        if not np.isfinite(value):
            return 1e3 + z @ z, 2 * z
        return start - value + spring @ step**2 / 2, axes.T @ (spring * step - gradient)

    options = {"maxiter": MOST_STEPS, "maxcor": MOST_STEPS, "gtol": 0.01}
    found = minimize(loss, np.zeros(target.size), jac=True, method="L-BFGS-B", options=options)
    return free + axes @ found.x, -found.fun
