"""The mode and curvature of a density, with its random effects integrated out by Laplace's method.

The joint mode will not do: it rewards any parameter that lets small effects do much. Integrating
adds minus half the log determinant of the effects' precision. That term is worked out near one
point, and the point is moved to the top of the sum until it stays there.
"""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from bioenergetics_jax.inference.hessian import Sparsity, covariance_factor, positive, precision_at
from bioenergetics_jax.inference.search import climb
from bioenergetics_jax.inference.target import POSTERIOR, LogDeterminant, Target
from bioenergetics_jax.inference.tuning import TUNING


class Mode(NamedTuple):
    target: Target  # Adjusted, so that near here it is the marginal density.
    free: np.ndarray  # In the box's free coordinates.
    precision: np.ndarray  # Likewise.
    sparsity: Sparsity
    converged: bool = False

    def finished(self, converged: bool) -> "Mode":
        precision = positive(self.precision, self.target.scale)
        return self._replace(precision=precision, converged=converged)

    @property
    def height(self) -> float:
        return self.target(self.free)[0]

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
    latent, sparsity = target.density.latent, Sparsity.dense(target.density.latent)
    outer = np.arange(target.size) < target.size - latent
    # Without effects nothing is approximate, so a point estimate is taken to full precision.
    exact = not latent and target.weights != POSTERIOR
    region = np.diag(outer * (latent > 0) / (TUNING.trust_radius * target.scale) ** 2)
    if latent:  # First the effects alone, with the other parameters held by a stiff penalty.
        precision = precision_at(target, free, ~outer, sparsity, pool.map)
        sparsity = Sparsity.of(np.abs(precision[-latent:, -latent:]) > 1e-6)
        free, _ = _climb(Mode(target, free, precision, sparsity), 1e12 * region, exact)
    best, missed = _measure(target, free, sparsity, pool), 0 * region
    for _ in range(TUNING.mode_rounds):
        free, gain = _climb(best, region + missed, exact)
        if gain < (1e-11 if exact else TUNING.mode_tolerance):
            return best._replace(free=free).finished(True)
        here, step = _measure(target, free, sparsity, pool), free - best.free
        # A trust region's rule (Nocedal & Wright 2006, algorithm 4.1).
        made = (here.height - best.height) / (gain + step @ region @ step / 2)
        region = region * (1 / 3 if made > 0.6 else 1 if made > 0.25 else 2)
        missed = _secant(missed, step, best.target(free)[1] - here.target(free)[1])
        best = here if made >= 0 else best
    return best.finished(gain < TUNING.mode_tolerance)


def _secant(curvature: np.ndarray, step: np.ndarray, error: np.ndarray) -> np.ndarray:
    """What `LogDeterminant` misses, by a damped BFGS update from the `error` in its gradient."""
    if error @ step <= 0:
        return curvature / 2
    old, new = (
        np.outer(y, y) / (y @ step + TUNING.mode_tolerance) for y in (curvature @ step, error)
    )
    return curvature - old + new


def _measure(target: Target, free: np.ndarray, sparsity: Sparsity, pool: Executor) -> Mode:
    precision = precision_at(target, free, np.ones(target.size, bool), sparsity, pool.map)
    if target.density.latent:
        target = target.adjusted(term := _log_determinant(target, free, precision, pool))
        slope = np.exp(target.box.log_slope(free))
        precision += term.curvature * np.outer(slope, slope)
    return Mode(target, free, precision, sparsity)


def _log_determinant(
    target: Target, free: np.ndarray, precision: np.ndarray, pool: Executor
) -> LogDeterminant:
    centre, count = target.box.constrain(free), target.density.latent
    sizes, axes = np.linalg.eigh(precision[-count:, -count:])
    information = np.maximum(sizes - 1, 1e-12)  # The prior's precision is 1.
    probed = information > TUNING.least_informed
    probes = np.pad(TUNING.probe * axes[:, probed].T, [(0, 0), (target.size - count, 0)])
    probes /= np.sqrt(sizes[probed, None])
    here, *moved = pool.map(lambda probe: target.at(centre + probe)[1], [0.0, *probes, *-probes])
    # Each row is the gradient of the log of one eigenvalue: a third derivative of the density.
    bends = (2 * here - np.reshape(moved, (2, -1, target.size)).sum(axis=0)) / TUNING.probe**2
    # As another parameter moves, the effects' mode follows it.
    across = precision[-count:, :-count] / np.exp(target.box.log_slope(free))[:-count]
    following = -(axes / (1 + information)) @ axes.T @ across
    bends = np.pad(bends[:, :-count] + bends[:, -count:] @ following, [(0, 0), (0, count)])
    rates = 2 * axes.T**2 @ target.density.scaling[-count:]  # The rest follow their spreads alone.
    rates[probed] = bends * (sizes / information)[probed, None]
    return LogDeterminant(centre, np.log(information), rates)


def _climb(start: Mode, penalty: np.ndarray, exact: bool) -> tuple[np.ndarray, float]:
    """A higher point, less a quadratic `penalty` on the move; and the gain."""

    def penalised(at: np.ndarray) -> tuple[float, np.ndarray]:
        if np.abs((at - start.free) / start.target.scale).max() > TUNING.furthest:
            return -np.inf, 0 * at
        (value, gradient), pull = start.target(at), penalty @ (at - start.free)
        return value - pull @ (at - start.free) / 2, gradient - pull

    # A likelihood may be far flatter than the prior.
    precision = positive(start.precision + penalty, start.target.scale, 1e-3 if exact else None)
    tolerance = 1e-14 if exact else TUNING.search_tolerance / 10
    axes = covariance_factor(precision)
    peak = climb(penalised, start.free, axes, tolerance, TUNING.mode_iterations, TUNING.patience)
    return peak.free, peak.value - start.height
