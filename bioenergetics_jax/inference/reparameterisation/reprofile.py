"""Maps a posterior again, around the places that the chains have been.

The first profile spreads out from the mode, and can miss a long tail. Its surfaces are guesses
there, and a chain that enters needs tiny steps.
"""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from bioenergetics_jax.inference.reparameterisation.coordinates import (
    Coordinates,
    along,
    polish,
    refitted,
)
from bioenergetics_jax.inference.reparameterisation.grid import (
    far_apart,
    measure,
    nearest,
    visit,
)
from bioenergetics_jax.inference.reparameterisation.ridge import MOST_POINTS, Ridge, surfaces
from bioenergetics_jax.inference.target import Target

# So many grid points are this many times further out than a draw, where chains may yet go.
OUTPOSTS, FURTHER = 96, 1.4
MEASURING = 12_000  # gradients, for precisions, where there are random effects
FLOW_DRAWS = 1500  # At most; the flow's fit takes time in proportion.


def reprofile(
    ridge: Ridge, target: Target, pool: Executor, vectors: np.ndarray
) -> Coordinates | None:
    """From [draw, coordinate] `vectors`. None if they show too little to go by."""
    weak, strong, vectors = ridge.weak, ridge.strong, np.unique(vectors, axis=0)
    if not len(weak) or not len(strong) or len(vectors) < MOST_POINTS:
        return None
    free = target.box.unsquash(vectors, margin=0.02)
    centre, factor = free.mean(axis=0), _spread(free[:, weak], target.scale[weak])
    kept = [point for point in ridge.grid if point.measured and target.latent]  # They were dear.
    room = MOST_POINTS - len(kept)
    places = np.linalg.solve(factor, free[:, weak].T).T
    outer = free[far_apart(places, room - OUTPOSTS, places.mean(axis=0, keepdims=True))]
    chosen = np.vstack([outer, centre + FURTHER * (outer[:OUTPOSTS] - centre)])

    frees, guesses = chosen[:, weak], target.box.squash(chosen)[:, strong]
    near, visiting = nearest(ridge.grid, frees, factor), partial(visit, target, weak, strong)
    found = pool.map(visiting, frees, guesses, near, np.zeros(len(frees)))
    if len(grid := [visited for visited in found if visited]) < OUTPOSTS:
        return None
    grid = measure(target, weak, strong, kept + grid, MEASURING // target.size, pool)
    points = _thinned(vectors, MOST_POINTS)[:, weak]
    rough = along(Ridge(weak, strong, points, grid, *surfaces(target, grid, weak, strong)), target)
    if target.latent:
        return polish(rough, target.adjusted(None), np.random.default_rng(0), pool)[0]
    shaped = rough.shaped(_thinned(vectors, FLOW_DRAWS))
    return refitted(rough, shaped, np.ones(len(shaped)))


def _spread(points: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Their Cholesky factor, which exists even if a coordinate has kept to its bound."""
    return np.linalg.cholesky(np.cov(points.T) + np.diag(1e-6 * scale) ** 2)


def _thinned(points: np.ndarray, most: int) -> np.ndarray:
    return points[:: -(-len(points) // most)]
