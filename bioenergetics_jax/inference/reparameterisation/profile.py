"""Profiles a posterior that is a thin curved ridge.

The coordinates are split into weakly identified ones, which run along the ridge, and strongly
identified ones, which are nearly Gaussian once the others are given. At grid points spread over the
weak coordinates, Newton's method finds that Gaussian, and smooth surfaces are laid through its mean
and its Cholesky factor.

Random effects enter those surfaces times their spread. That product is what the data fix closely,
and it hardly changes with the spread. Towards a spread of 0 it is the effects themselves that stop
changing, so the surfaces see the spread `levelled`.
"""

from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

from bioenergetics_jax.inference import newton
from bioenergetics_jax.inference.reparameterisation.importance import tempered
from bioenergetics_jax.inference.reparameterisation.surface import (
    Surface,
    fit_low_rank,
    fit_surface,
)
from bioenergetics_jax.inference.target import Target, levelled

FEW, MOST_WEAK = 3, 7
MOST_POINTS = 257
WAVES = ((0.7, 16), (1.3, 48), (1.5, 64), (1.6, 128))  # (how much wider than the ridge, points)
# With random effects, precisions are measured at only so many points as these gradients pay for.
LATENT_BUDGET, FEWEST_MEASURED = 3200, 7
WIDE = 0.4  # A coordinate that keeps this share of its prior's spread is weak.
# So is one along which the log density falls BENT below a Gaussian's, at PROBE sds from the mode.
BENT, PROBE = 1.0, 3.0
DEEPEST = 25.0  # Points further below the best do not shape the surfaces.


class GridPoint(NamedTuple):
    free: np.ndarray
    local: newton.Local
    height: float  # The log marginal density of the weak coordinates, by Laplace's method.
    log_proposal: float
    measured: bool = True  # If not, `local` has a neighbour's precision.

    @property
    def log_weight(self) -> float:
        return self.height - self.log_proposal


class Ridge(NamedTuple):
    weak: np.ndarray  # indices
    strong: np.ndarray
    points: np.ndarray  # A sample of the weak coordinates.
    grid: list[GridPoint]
    mean: Surface  # Of the strong ones, given the weak.
    shape: Surface  # Their Cholesky factor, packed by `pack`; without the random effects' rows.
    latent_shape: Surface | None  # Those rows.
    floor: np.ndarray | None  # [weak]: the surfaces take their inputs `levelled` by this.


def pack(factor: np.ndarray) -> np.ndarray:
    """Each column over its diagonal entry, whose logarithm takes its place."""
    diagonal = np.diag(factor)
    return np.tril(factor / diagonal, -1) + np.diag(np.log(diagonal))


def split(target: Target, peak: np.ndarray, precision: np.ndarray, known: list[int]) -> list[int]:
    """The `known` weak coordinates; then the widest left, for as long as any is wide or bent."""
    covariance = np.linalg.inv(precision)
    slope = np.exp(target.box.log_slope(peak))
    top = target.box.squash(peak)
    value, gradient = target(top)
    weak: list[int] = []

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
        elif not order or not (kept[order[0]] > WIDE or any(bent(i) for i in order)):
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
    grid = [GridPoint(peak[weak], home, _height(target, weak, peak[weak], home), np.inf)]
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
    for widening, count in WAVES:
        z = np.clip(proposal.ppf(sobol.random(count)), -reach, reach)
        frees = centre + widening * z @ factor.T
        log_proposal = proposal.logpdf(z).sum(axis=1) - np.log(widening * np.diag(factor)).sum()
        near = nearest(grid, frees, factor)
        if len(grid) > 2 * len(weak) + 1:
            inside = levelled(box.squash(frees), floor_of(target, weak))
            guesses = _mean_surface(target, grid, weak, scaling)(inside)
            guesses /= np.exp(inside @ scaling)
        else:
            guesses = home.point[strong] + (box.squash(frees) - top[weak]) @ tangent
        visited = pool.map(visiting, frees, guesses, near, log_proposal, to_measure(target, count))
        known, grid = len(grid), with_heights(target, weak, grid + [s for s in visited if s])
        found = grid[known:]
        if widening > 1 and len(found) > 3 * len(weak):
            centre, factor = _moments(found, centre, factor)
            widths = _widths(found, target, strong)
            if len(weak) < MOST_WEAK and widths.max(initial=0) > WIDE:
                return int(strong[widths.argmax()])
    points = box.squash(centre + stats.norm.ppf(sobol.random(256)) @ factor.T)
    return Ridge(weak, strong, points, grid, *surfaces(target, grid, weak, strong))


def visit(
    target: Target,
    weak: np.ndarray,
    strong: np.ndarray,
    free: np.ndarray,
    guess: np.ndarray,
    near: newton.Local,
    log_proposal: float,
    measure: bool,
) -> GridPoint | None:
    """The strong coordinates' Gaussian where the weak ones are `free`, if Newton's finds it."""
    box, point = target.box.part(weak), np.empty(target.size)
    point[weak], point[strong] = box.squash(free), guess
    here, there = (levelled(each, target.floor)[weak] for each in (point, near.point))
    ratio = np.exp((here - there) @ scaling_of(target, weak, strong))
    precision = near.precision * np.outer(ratio, ratio)
    local = newton.approach(target, point, strong, precision) if target.latent else None
    if measure:
        local = newton.maximise(target, local.point if local else point, strong, precision)
    if local is None or not abs(local.shortfall) <= 1:
        return None
    return GridPoint(free, local, _height(target, weak, free, local), log_proposal, measure)


def to_measure(target: Target, count: int) -> np.ndarray:
    """Which of so many points have their own precision measured."""
    if not target.latent:
        return np.ones(count, bool)
    wanted = max(count * LATENT_BUDGET // (target.size * MOST_POINTS), FEWEST_MEASURED)
    return np.arange(count) < wanted


def with_heights(target: Target, weak: np.ndarray, grid: list[GridPoint]) -> list[GridPoint]:
    """Where no precision was measured, its determinant is read off a surface through the rest."""
    if all(point.measured for point in grid):
        return grid
    frees, own = np.array([p.free for p in grid]), np.array([p.measured for p in grid])
    logs = np.array([[_log_determinant(p.local)] for p in grid if p.measured])
    smooth = fit_surface(frees[own], logs, np.ones(len(logs)), np.ones_like(logs))(frees)[:, 0]
    return [
        p if p.measured else p._replace(height=_height(target, weak, p.free, p.local, log))
        for p, log in zip(grid, smooth, strict=True)
    ]


def _log_determinant(local: newton.Local) -> float:
    return np.linalg.slogdet(local.precision)[1]


def _height(
    target: Target,
    weak: np.ndarray,
    free: np.ndarray,
    local: newton.Local,
    log_determinant: float | None = None,
) -> float:
    """Any adjustment only stood in for part of the determinant, which is measured here."""
    value = local.value - (target.adjustment(local.point)[0] if target.adjustment else 0)
    log_slope = target.box.part(weak).log_slope(free).sum()
    return value + log_slope - (log_determinant or _log_determinant(local)) / 2


def nearest(grid: list[GridPoint], frees: np.ndarray, factor: np.ndarray) -> list[newton.Local]:
    """For each of `frees`, in units of the Cholesky `factor`."""
    gaps = np.linalg.solve(factor, (frees[:, None] - [s.free for s in grid])[..., None])
    gaps[:, [not point.measured for point in grid]] = np.inf
    return [grid[i].local for i in np.sum(gaps**2, axis=(2, 3)).argmin(axis=1)]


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


def scaling_of(target: Target, weak: np.ndarray, strong: np.ndarray) -> np.ndarray:
    """[weak, strong]: the weak coordinates times this are the log spreads of the strong."""
    return target.scaling[np.ix_(strong, weak)].T


def floor_of(target: Target, weak: np.ndarray) -> np.ndarray | None:
    return None if target.floor is None else target.floor[weak]


def _usable(
    target: Target, grid: list[GridPoint], weak: np.ndarray, scaling: np.ndarray
) -> tuple[list, np.ndarray, np.ndarray]:
    depth = max(s.height for s in grid) - np.array([s.height for s in grid])
    kept = [s.local for s, below in zip(grid, depth, strict=True) if below < DEEPEST]
    importance = np.exp(-np.maximum(depth[depth < DEEPEST] - len(weak), 0) / 2)
    points = np.array([levelled(local.point, target.floor)[weak] for local in kept])
    centred = [
        local._replace(
            mean=local.mean * spread, precision=local.precision / np.outer(spread, spread)
        )
        for local, spread in zip(kept, np.exp(points @ scaling), strict=True)
    ]
    return centred, points, importance


def _mean_surface(
    target: Target,
    grid: list[GridPoint],
    weak: np.ndarray,
    scaling: np.ndarray,
    by_input: bool = False,
) -> Surface:
    kept, points, importance = _usable(target, grid, weak, scaling)
    metrics = np.array([np.linalg.cholesky(local.precision).T for local in kept])
    return fit_surface(
        points, np.array([local.mean for local in kept]), importance, metrics, by_input
    )


def surfaces(
    target: Target, grid: list[GridPoint], weak: np.ndarray, strong: np.ndarray
) -> tuple[Surface, Surface, Surface | None, np.ndarray | None]:
    """The last four fields of a `Ridge`."""
    latent, scaling = target.latent, scaling_of(target, weak, strong)
    kept, points, importance = _usable(
        target, [point for point in grid if point.measured], weak, scaling
    )
    factors = [newton.spread(local.precision) for local in kept]
    packed, outer = np.array([pack(factor) for factor in factors]), len(factors[0]) - latent
    # An error in a column matters by how many conditional sds it moves each later coordinate.
    metrics = np.array([np.outer(1 / np.diag(f), np.diag(f)) for f in factors])
    own, metric = (a[:, :outer, :outer].reshape(len(kept), -1) for a in (packed, metrics))
    shape, rows = fit_surface(points, own, importance, metric), None
    if latent:
        usual = np.median(metrics[:, outer:], axis=0).ravel()
        rows = fit_low_rank(points, packed[:, outer:].reshape(len(kept), -1), importance, usual)
    mean = _mean_surface(target, grid, weak, scaling, by_input=latent > 0)
    return mean, shape, rows, floor_of(target, weak)
