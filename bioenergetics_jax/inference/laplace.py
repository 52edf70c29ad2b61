"""The mode and curvature of a density, with its random effects integrated out by Laplace's method.

The joint mode will not do: it rewards any parameter that lets small effects do much. Integrating
adds minus half the log determinant of the effects' precision. That term is worked out near one
point, as a quadratic, and the point is moved to the top of the sum until it stays there.
"""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from bioenergetics_jax.inference.hessian import Sparsity, covariance_factor, positive, precision_at
from bioenergetics_jax.inference.search import climb
from bioenergetics_jax.inference.target import POSTERIOR, Quadratic, Target
from bioenergetics_jax.inference.tuning import TUNING


class Mode(NamedTuple):
    target: Target  # Adjusted, so that near here it is the marginal density.
    free: np.ndarray  # In the box's free coordinates.
    precision: np.ndarray  # Likewise.
    sparsity: Sparsity
    converged: bool

    @property
    def vector(self) -> np.ndarray:
        return self.target.box.constrain(self.free)

    @property
    def sd(self) -> np.ndarray:
        """Of each coordinate of the vector."""
        slope = np.exp(self.target.box.log_slope(self.free))
        return slope * np.sqrt(np.diag(np.linalg.inv(self.precision)))


def find_mode(target: Target, free: np.ndarray, pool: Executor) -> Mode:
    """From `free`, at which the other parameters already suit the data."""
    latent, everything = target.density.latent, np.ones(target.size, bool)
    outer, sparsity = np.arange(target.size) < target.size - latent, Sparsity.dense(latent)
    # Without effects nothing is approximate, so a point estimate is taken to full precision.
    exact = not latent and target.weights != POSTERIOR
    if latent:  # First the effects alone, with the other parameters held by a stiff penalty.
        precision = precision_at(target, free, ~outer, sparsity, pool.map)
        sparsity = Sparsity.of(np.abs(precision[-latent:, -latent:]) > 1e-6)
        free, _ = _climb(target, free, precision, 1e12 * outer / target.scale**2, exact)
    penalty = outer * (latent > 0) / (TUNING.trust_radius * target.scale) ** 2
    marginal, before, bolder = target, np.zeros(target.size), True
    for _ in range(TUNING.mode_rounds):
        precision = precision_at(target, free, everything, sparsity, pool.map)
        if latent:
            adjustment = _log_determinant(target, free, precision, pool)
            marginal, slope = target.adjusted(adjustment), np.exp(target.box.log_slope(free))
            precision += adjustment.curvature * np.outer(slope, slope)
        higher, gain = _climb(marginal, free, precision, penalty, exact)
        step, free = higher - free, higher
        if gain < (1e-11 if exact else TUNING.mode_tolerance):
            break
        # Bolder, until it overshoots; from then on it might swing to and fro for ever.
        overshot = step @ (penalty * before) < 0
        bolder = bolder and not overshot
        penalty = penalty * (4 if overshot else 0.4 if bolder and gain < 10 else 1)
        before = step
    converged = gain < TUNING.mode_tolerance
    return Mode(marginal, free, positive(precision, target.scale), sparsity, converged)


def _log_determinant(
    target: Target, free: np.ndarray, precision: np.ndarray, pool: Executor
) -> Quadratic:
    """Minus half the log determinant of the effects' precision at their mode, near `free`."""
    centre, count = target.box.constrain(free), target.density.latent
    sizes, axes = np.linalg.eigh(precision[-count:, -count:])
    informed = 1 - 1 / np.maximum(sizes, 1)  # The data's share of each direction's precision.
    kept = informed > TUNING.least_informed
    probes = TUNING.probe * (axes[:, kept] / np.sqrt(sizes[kept])).T
    probes = np.pad(probes, [(0, 0), (target.size - count, 0)])
    here, *moved = pool.map(lambda probe: target.at(centre + probe)[1], [0.0, *probes, *-probes])
    # Each row is the gradient of one direction's term: a third derivative of the density.
    bends = np.reshape(moved, (2, -1, target.size)).sum(axis=0) - 2 * here
    slopes = bends / (2 * TUNING.probe**2)
    # As another parameter moves, the effects' mode follows it.
    across = precision[-count:, :-count] / np.exp(target.box.log_slope(free))[:-count]
    following = -(axes / np.maximum(sizes, 1)) @ axes.T @ across
    slopes = np.pad(slopes[:, :-count] + slopes[:, -count:] @ following, [(0, 0), (0, count)])
    # A term is -log(1 + s^2) / 2, where s scales that effect. Taking log s as linear bends it so.
    curvature = (slopes.T * 2 * (1 - informed[kept]) / informed[kept]) @ slopes
    return Quadratic(centre, slopes.sum(axis=0), curvature)


def _climb(
    target: Target, free: np.ndarray, precision: np.ndarray, penalty: np.ndarray, exact: bool
) -> tuple[np.ndarray, float]:
    """A higher point, less a quadratic `penalty` on each move from `free`; and the gain."""

    def penalised(at: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = target(at)
        return value - penalty @ (at - free) ** 2 / 2, gradient - penalty * (at - free)

    # A likelihood may be far flatter than the prior.
    precision = positive(precision + np.diag(penalty), target.scale, 1e-3 if exact else None)
    tolerance = 1e-14 if exact else TUNING.search_tolerance / 10
    axes = covariance_factor(precision)
    peak = climb(penalised, free, axes, tolerance, TUNING.mode_iterations, TUNING.patience)
    return peak.free, peak.value - target(free)[0]
