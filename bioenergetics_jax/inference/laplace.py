"""The mode and curvature of a density, with its random effects integrated out by Laplace's method.

The joint mode will not do: it rewards any parameter that lets small effects do much. Integrating
adds minus half the log determinant of the effects' precision. That term is worked out near one
point, and the point is moved to the top of the sum until it stays there.
"""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from bioenergetics_jax.inference.arrowhead import Factor, Precision, joined
from bioenergetics_jax.inference.hessian import Sparsity, precision_at
from bioenergetics_jax.inference.search import climb
from bioenergetics_jax.inference.target import POSTERIOR, LogDeterminant, Target
from bioenergetics_jax.inference.tuning import TUNING, tuning_for


class Mode(NamedTuple):
    target: Target  # Adjusted, so that near here it is the marginal density.
    free: np.ndarray  # In the box's free coordinates.
    precision: Precision  # Likewise.
    sparsity: Sparsity
    converged: bool = False

    def finished(self, converged: bool) -> "Mode":
        precision = self.precision.positive(self.target.scale)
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
        return slope * self.precision.factor().sd


def find_mode(target: Target, free: np.ndarray, pool: Executor) -> Mode:
    """From `free`, at which the other parameters already suit the data."""
    latent, shared = target.density.latent, target.shared
    outer = np.arange(target.size) < target.size - latent
    sparsity = Sparsity.dense(shared - outer.sum())
    # Without effects nothing is approximate, so a point estimate is taken to full precision.
    exact = not latent and target.weights != POSTERIOR
    tolerance = tuning_for(target.blocks).mode_tolerance
    region = np.diag((outer * (latent > 0) / (TUNING.trust_radius * target.scale) ** 2)[:shared])
    if latent:  # First the effects alone, with the other parameters held by a stiff penalty.
        precision = precision_at(target, free, ~outer, sparsity, pool.map)
        if shared == target.size:
            sparsity = Sparsity.of(np.abs(precision.among(~outer).head) > 1e-6)
        free, _ = _climb(Mode(target, free, precision, sparsity), 1e12 * region, exact)
    best, missed = _measure(target, free, sparsity, pool), 0 * region
    region *= np.clip(latent / TUNING.usual_effects, 1, 10) if target.blocks[0] else 1
    for _ in range(TUNING.mode_rounds):
        free, gain = _climb(best, region + missed, exact)
        if gain < (1e-11 if exact else tolerance):
            # With many effects, what the approximation misses is much of the curvature.
            precision = best.precision.plus(missed) if target.blocks[0] else best.precision
            return best._replace(free=free, precision=precision).finished(True)
        here, step = _measure(target, free, sparsity, pool), (free - best.free)[:shared]
        # A trust region's rule (Nocedal & Wright 2006, algorithm 4.1).
        made = (here.height - best.height) / (gain + step @ region @ step / 2)
        region = region * (1 / 3 if made > 0.6 else 1 if made > 0.25 else 2)
        missed = _secant(missed, step, (best.target(free)[1] - here.target(free)[1])[:shared])
        best = here if made >= 0 else best
    return best.finished(gain < tolerance)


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
        slope = np.exp(target.box.log_slope(free))[: target.shared]
        precision = precision.plus(term.curvature * np.outer(slope, slope))
    return Mode(target, free, precision, sparsity)


def _principal_axes(precision: Precision) -> tuple[np.ndarray, Factor]:
    """The data's information about the effects along each, and the axes as unit columns.

    A block's are those given the shared effects, whose own have the blocks integrated out.
    """
    own, own_axes = np.linalg.eigh(precision.blocks)
    own = np.maximum(own, 1)  # The prior's precision is 1.
    blocks = own_axes * own[:, None] @ own_axes.swapaxes(1, 2)
    marginal, following = Precision(precision.head, precision.side, blocks).marginal()
    shared, axes = np.linalg.eigh(marginal)
    return np.maximum(joined(shared, own) - 1, 1e-12), Factor(axes, following @ axes, own_axes)


def _log_determinant(
    target: Target, free: np.ndarray, precision: Precision, pool: Executor
) -> LogDeterminant:
    centre, outer = target.box.constrain(free), target.size - target.density.latent
    information, axes = _principal_axes(precision.among(np.arange(target.size) >= outer))
    whitened = axes.scaled(np.ones(len(information)), (1 + information) ** -0.5)
    # The blocks' axes of one rank are probed together, and are taken to change at one rate.
    rank = np.r_[
        : axes.shared, np.tile(axes.shared + np.arange(target.blocks[1]), target.blocks[0])
    ]
    rank //= 1 + target.blocks[1] // TUNING.block_probes  # In a large block, so are neighbours.
    probed = information > TUNING.least_informed
    together = (np.unique(rank[probed])[:, None] == rank) * (1.0 * probed)
    probes = [np.pad(TUNING.probe * (whitened @ each), (outer, 0)) for each in together]
    steps = [0.0, *probes, *(-probe for probe in probes)]
    here, *moved = pool.map(lambda step: target.at(centre + step)[1], steps)
    # Each row is the gradient of the log of one eigenvalue: a third derivative of the density.
    bends = (2 * here - np.reshape(moved, (2, -1, target.size)).sum(axis=0)) / TUNING.probe**2
    # As another parameter moves, the effects' mode follows it.
    across = joined(precision.head[:outer, outer:], np.moveaxis(precision.side[..., :outer], 2, 0))
    across = across / np.exp(target.box.log_slope(free))[:outer, None]
    bends = bends[:, :outer] - (bends[:, outer:] @ whitened) @ (across @ whitened).T
    bends /= (together @ (information / (1 + information)))[:, None]
    # The rest follow their spreads alone.
    scaling = 2.0 * (np.arange(outer)[:, None] == target.density.spreads[outer:])
    rates = (scaling @ Factor(axes.head**2, 0 * axes.side, axes.blocks**2)).T
    rates[probed] = (together.T @ bends)[probed]
    return LogDeterminant(centre, np.log(information), np.pad(rates, [(0, 0), (0, axes.shared)]))


def _climb(start: Mode, penalty: np.ndarray, exact: bool) -> tuple[np.ndarray, float]:
    """A higher point, less a quadratic `penalty` on the shared coordinates' move; and the gain."""

    def penalised(at: np.ndarray) -> tuple[float, np.ndarray]:
        if np.abs((at - start.free) / start.target.scale).max() > TUNING.furthest:
            return -np.inf, 0 * at
        value, gradient = start.target(at)
        pull = np.pad(penalty @ (at - start.free)[: len(penalty)], (0, len(at) - len(penalty)))
        return value - pull @ (at - start.free) / 2, gradient - pull

    # A likelihood may be far flatter than the prior.
    precision = start.precision.plus(penalty).positive(start.target.scale, 1e-3 if exact else None)
    tolerance = 1e-14 if exact else TUNING.search_tolerance / 10
    axes = precision.factor()
    peak = climb(penalised, start.free, axes, tolerance, TUNING.mode_iterations, TUNING.patience)
    return peak.free, peak.value - start.height
