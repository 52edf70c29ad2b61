"""Finds the strong coordinates' Gaussian at each of a profile's grid points.

A precision costs a gradient for each coordinate. So with random effects it is measured at only some
points, which are chosen to lie far apart.
"""

from concurrent.futures import Executor
from typing import TypeGuard

import numpy as np

from bioenergetics_jax.inference import newton
from bioenergetics_jax.inference.reparameterisation.ridge import GridPoint, depths, scaling_of
from bioenergetics_jax.inference.reparameterisation.surface import fit_surface
from bioenergetics_jax.inference.target import Target, levelled

REACHED = 8.0  # Chains seldom go where the log density is this far below a typical point's.


def visit(
    target: Target,
    weak: np.ndarray,
    strong: np.ndarray,
    free: np.ndarray,
    guess: np.ndarray,
    near: newton.Local,
    log_proposal: float,
) -> GridPoint | None:
    """The strong coordinates' Gaussian where the weak ones are `free`, if Newton's finds it."""
    box, point = target.box.part(weak), np.empty(target.size)
    point[weak], point[strong] = box.squash(free), guess
    here, there = (levelled(each, target.floor)[weak] for each in (point, near.point))
    ratio = np.exp((here - there) @ scaling_of(target, weak, strong))
    climb = newton.approach if target.latent else newton.maximise
    local = climb(target, point, strong, near.precision * np.outer(ratio, ratio))
    if not _at_the_top(local):
        return None
    found = height(target, weak, free, local)
    return GridPoint(free, local, found, log_proposal, measured=not target.latent)


def _at_the_top(local: newton.Local | None) -> TypeGuard[newton.Local]:
    return local is not None and abs(local.shortfall) <= 1


def measure(
    target: Target,
    weak: np.ndarray,
    strong: np.ndarray,
    grid: list[GridPoint],
    count: int,
    pool: Executor,
) -> list[GridPoint]:
    """Measures up to `count` more points, and corrects the others' heights. One must be already."""
    if all(point.measured for point in grid):
        return grid
    grid = _with_heights(target, weak, grid)
    frees, own = np.array([p.free for p in grid]), np.array([p.measured for p in grid])
    # Until enough are measured, the heights are too rough to rule any point out.
    reached = (depths(grid) < len(weak) + REACHED) | (own.sum() <= len(weak))
    waiting = np.flatnonzero(~own & reached)
    places = (frees - frees.mean(axis=0)) / np.maximum(frees.std(axis=0), 1e-9)
    chosen = waiting[far_apart(places[waiting], min(count, len(waiting)), places[own])]

    def measured(point: GridPoint) -> GridPoint:
        local = newton.maximise(target, point.local.point, strong, point.local.precision)
        if not _at_the_top(local):
            return point._replace(height=-np.inf)
        found = height(target, weak, point.free, local)
        return point._replace(local=local, height=found, measured=True)

    new = dict(zip(chosen, pool.map(measured, [grid[i] for i in chosen]), strict=True))
    return _with_heights(target, weak, [new.get(i, point) for i, point in enumerate(grid)])


def _with_heights(target: Target, weak: np.ndarray, grid: list[GridPoint]) -> list[GridPoint]:
    """Where no precision was measured, its determinant is read off a surface through the rest."""
    frees, own = np.array([p.free for p in grid]), np.array([p.measured for p in grid])
    logs = np.array([[_log_determinant(p.local)] for p in grid if p.measured])
    smooth = fit_surface(frees[own], logs, np.ones(len(logs)), np.ones_like(logs))(frees)[:, 0]

    def corrected(point: GridPoint, log_determinant: float) -> GridPoint:
        if point.measured or point.height == -np.inf:  # The latter could not be measured.
            return point
        return point._replace(height=height(target, weak, point.free, point.local, log_determinant))

    return list(map(corrected, grid, smooth))


def _log_determinant(local: newton.Local) -> float:
    return np.linalg.slogdet(local.precision)[1]


def height(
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


def far_apart(points: np.ndarray, count: int, taken: np.ndarray) -> list[int]:
    """Each is the furthest from those `taken` and from those before it, so the outermost lead."""
    gaps = np.sum((points[:, None] - taken) ** 2, axis=2).min(axis=1)
    chosen = []
    for _ in range(count):
        chosen.append(i := int(gaps.argmax()))
        gaps = np.minimum(gaps, np.sum((points - points[i]) ** 2, axis=1))
    return chosen
