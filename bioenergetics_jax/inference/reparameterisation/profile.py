"""Profiles a posterior that is a thin curved ridge.

The coordinates are split into weakly identified ones, which run along the ridge, and strongly
identified ones, which are nearly Gaussian once the others are given. At grid points spread over the
weak coordinates, Newton's method finds that Gaussian, and smooth surfaces are laid through its mean
and its Cholesky factor.
"""

from concurrent.futures import Executor
from functools import partial

import numpy as np
from scipy import stats

from bioenergetics_jax.inference import newton
from bioenergetics_jax.inference.reparameterisation.grid import (
    height,
    measure,
    nearest,
    visit,
)
from bioenergetics_jax.inference.reparameterisation.importance import tempered
from bioenergetics_jax.inference.reparameterisation.ridge import (
    GridPoint,
    Ridge,
    floor_of,
    mean_surface,
    scaling_of,
    surfaces,
)
from bioenergetics_jax.inference.target import Target, levelled

FEW, MOST_WEAK = 3, 7
# (how much wider than the ridge, points, those whose precision is measured if that is dear)
WAVES = ((0.7, 16, 7), (1.3, 48, 7), (1.5, 64, 6), (1.6, 128, 8))
WIDE = 0.4  # A coordinate that keeps this share of its prior's spread is weak.
# So is one along which the log density falls BENT below a Gaussian's, at PROBE sds from the mode.
BENT, PROBE = 1.0, 3.0
WIDE_WITH_EFFECTS = 0.3  # In place of both: bends cannot be probed, and a tail is easily missed.


def split(target: Target, peak: np.ndarray, precision: np.ndarray, known: list[int]) -> list[int]:
    """The `known` weak coordinates; then the widest left, for as long as any is wide or bent."""
    covariance = np.linalg.inv(precision)
    slope = np.exp(target.box.log_slope(peak))
    top = target.box.squash(peak)
    value, gradient = target(top)
    weak: list[int] = []
    wide = WIDE_WITH_EFFECTS if target.latent else WIDE

    def bent(i: int) -> bool:
        if target.latent:  # Their marginal density is known only near the mode.
            return False
        step = slope * covariance[i] / np.sqrt(covariance[i, i])
        for unit in (step, -step):
            # Stop short of the bounds, which strong coordinates bend around by themselves.
            room = np.where(unit > 0, target.box.upper - top, top - target.box.lower)
            reach = min(PROBE, 0.99 * np.min(room / np.maximum(np.abs(unit), 1e-200)))
            drop = value + reach * gradient @ unit - target(top + reach * unit)[0]
            if drop > reach**2 / 2 + BENT:
                return True
        return False

    while len(weak) < MOST_WEAK:
        kept = np.sqrt(np.maximum(np.diag(covariance), 0)) * slope / target.scale
        order = [i for i in np.argsort(-kept) if target.interacting[i] and i not in weak]
        if len(weak) < len(known):
            order = [known[len(weak)]]
        elif not order or not (kept[order[0]] > wide or any(bent(i) for i in order)):
            break
        weak.append(i := int(order[0]))
        covariance = covariance - np.outer(covariance[i], covariance[i]) / covariance[i, i]
    return weak


def profile_posterior(
    target: Target,
    peak: np.ndarray,
    rng: np.random.Generator,
    pool: Executor,
    precision: np.ndarray | None = None,
) -> Ridge:
    """`peak` is the mode, in the box's unbounded coordinates, as is any `precision` there."""
    if precision is None:
        precision = newton.precision_at(target.unbounded, peak, target.scale)
    known: list[int] = np.flatnonzero(target.density.governing).tolist()
    while True:
        weak = np.array(split(target, peak, precision, known), int)
        found = _profile(target, peak, precision, weak, rng, pool)
        if isinstance(found, Ridge):
            return found
        known = [*weak, found]


def _profile(
    target: Target,
    peak: np.ndarray,
    precision: np.ndarray,
    weak: np.ndarray,
    rng: np.random.Generator,
    pool: Executor,
) -> Ridge | int:
    """The ridge; or a strong coordinate that proves to be wide, away from the mode."""
    covariance = np.linalg.inv(precision)
    top, slope = target.box.squash(peak), np.exp(target.box.log_slope(peak))

    # A bound is softest when its coordinate comes first, so the likeliest to be met leads.
    room = np.minimum(top - target.box.lower, target.box.upper - top)
    room = room / (slope * np.sqrt(np.diag(covariance)))
    rest = np.setdiff1d(np.arange(target.size), weak)
    latent = rest >= target.size - target.latent
    strong = rest[np.lexsort((room[rest], ~target.interacting[rest], latent))]
    box = target.box.part(weak)

    guess = precision[np.ix_(strong, strong)] / np.outer(slope[strong], slope[strong])
    home = newton.maximise(target, top, strong, guess) if len(strong) else None
    home = home or newton.Local(top, target(top)[0], top[strong], guess, 0.0)
    grid = [GridPoint(peak[weak], home, height(target, weak, peak[weak], home), np.inf)]
    centre, factor = peak[weak], np.linalg.cholesky(covariance[np.ix_(weak, weak)])
    if not len(weak):
        return Ridge(weak, strong, np.zeros((1, 0)), grid, *surfaces(target, grid, weak, strong))

    # Until there are points to go by, the ridge is taken to be its tangent at the mode.
    regression = np.linalg.solve(covariance[np.ix_(weak, weak)], covariance[weak][:, strong])
    tangent = regression * slope[strong] / slope[weak, None]
    scaling = scaling_of(target, weak, strong)
    visiting = partial(visit, target, weak, strong)
    sobol = stats.qmc.Sobol(len(weak), rng=rng)
    # In few dimensions there are points to spare for the far tails, where a second lobe may lie.
    proposal, reach = (stats.t(3), 6.0) if len(weak) <= FEW else (stats.norm(), 3.5)
    for widening, count, dear in WAVES:
        z = np.clip(proposal.ppf(sobol.random(count)), -reach, reach)
        frees = centre + widening * z @ factor.T
        log_proposal = proposal.logpdf(z).sum(axis=1) - np.log(widening * np.diag(factor)).sum()
        near = nearest(grid, frees, factor)
        if len(grid) > 2 * len(weak) + 1:
            inside = levelled(box.squash(frees), floor_of(target, weak))
            guesses = mean_surface(target, grid, weak, scaling)(inside)
            guesses /= np.exp(inside @ scaling)
        else:
            guesses = home.point[strong] + (box.squash(frees) - top[weak]) @ tangent
        visited = pool.map(visiting, frees, guesses, near, log_proposal)
        known = len(grid)
        grid = measure(target, weak, strong, grid + [s for s in visited if s], dear, pool)
        found = grid[known:]
        if widening > 1 and len(found) > 3 * len(weak):
            centre, factor = _moments(found, centre, factor)
            widths = _widths(found, target, strong)
            if len(weak) < MOST_WEAK and widths.max(initial=0) > WIDE:
                return int(strong[widths.argmax()])
    points = box.squash(centre + stats.norm.ppf(sobol.random(256)) @ factor.T)
    return Ridge(weak, strong, points, grid, *surfaces(target, grid, weak, strong))


def _widths(grid: list[GridPoint], target: Target, strong: np.ndarray) -> np.ndarray:
    """The share of its prior's spread that each keeps, over the widest tenth of the ridge."""
    weights = tempered(np.array([s.log_weight for s in grid]), len(grid) / 2)
    sds = [np.sqrt(np.diag(np.linalg.inv(s.local.precision))) for s in grid]
    wide = np.quantile(sds, 0.9, axis=0, weights=weights, method="inverted_cdf")
    return wide / target.scale[strong] * target.interacting[strong]


def _moments(
    grid: list[GridPoint], centre: np.ndarray, factor: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The ridge's centre and spread, moved most of the way to what these points show."""
    weights = tempered(np.array([s.log_weight for s in grid]), len(grid) / 4)
    frees = np.array([s.free for s in grid])
    mean = weights @ frees
    covariance = (weights * (frees - mean).T) @ (frees - mean)
    return 0.8 * mean + 0.2 * centre, np.linalg.cholesky(0.7 * covariance + 0.3 * factor @ factor.T)
