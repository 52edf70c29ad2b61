"""Smooth surfaces through the Gaussians at a profile's grid points.

Random effects enter those surfaces times their spread. That product is what the data fix closely,
and it hardly changes with the spread. Towards a spread of 0 it is the effects themselves that stop
changing, so the surfaces see the spread `levelled`.
"""

from typing import NamedTuple

import numpy as np

from bioenergetics_jax.inference import newton
from bioenergetics_jax.inference.reparameterisation.surface import (
    Surface,
    fit_low_rank,
    fit_surface,
)
from bioenergetics_jax.inference.target import Target, levelled

MOST_POINTS = 257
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


def scaling_of(target: Target, weak: np.ndarray, strong: np.ndarray) -> np.ndarray:
    """[weak, strong]: the weak coordinates times this are the log spreads of the strong."""
    return target.scaling[np.ix_(strong, weak)].T


def floor_of(target: Target, weak: np.ndarray) -> np.ndarray | None:
    return None if target.floor is None else target.floor[weak]


def depths(grid: list[GridPoint]) -> np.ndarray:
    """How far each point's height is below the greatest."""
    return max(point.height for point in grid) - np.array([point.height for point in grid])


def _usable(
    target: Target, grid: list[GridPoint], weak: np.ndarray, scaling: np.ndarray
) -> tuple[list, np.ndarray, np.ndarray]:
    depth = depths(grid)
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


def mean_surface(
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


def _shape_surfaces(
    target: Target, grid: list[GridPoint], weak: np.ndarray, scaling: np.ndarray
) -> tuple[Surface, Surface | None]:
    kept, points, importance = _usable(target, [p for p in grid if p.measured], weak, scaling)
    factors = [newton.spread(local.precision) for local in kept]
    packed, outer = np.array([pack(factor) for factor in factors]), len(factors[0]) - target.latent
    # An error in a column matters by how many conditional sds it moves each later coordinate.
    metrics = np.array([np.outer(1 / np.diag(f), np.diag(f)) for f in factors])
    own, metric = (a[:, :outer, :outer].reshape(len(kept), -1) for a in (packed, metrics))
    shape = fit_surface(points, own, importance, metric)
    if not target.latent:
        return shape, None
    usual = np.median(metrics[:, outer:], axis=0).ravel()
    return shape, fit_low_rank(points, packed[:, outer:].reshape(len(kept), -1), importance, usual)


def surfaces(
    target: Target, grid: list[GridPoint], weak: np.ndarray, strong: np.ndarray
) -> tuple[Surface, Surface, Surface | None, np.ndarray | None]:
    """The last four fields of a `Ridge`."""
    scaling = scaling_of(target, weak, strong)
    mean = mean_surface(target, grid, weak, scaling, by_input=target.latent > 0)
    return mean, *_shape_surfaces(target, grid, weak, scaling), floor_of(target, weak)
