"""Smooth surfaces through scattered points, by Gaussian-kernel regression."""

from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from bioenergetics_jax.support.arrays import backend

LENGTHS = (2.0, 3.5, 6.0, 10.0)  # in standard deviations of the points
MOST_HALVINGS = 3  # or doublings, of one input's length
RANK = 16
NUGGETS = 10.0 ** np.arange(-10, 1)


class Surface(NamedTuple):
    stretch: Any  # [input]
    centres: Any  # [input, point], already stretched
    level: Any  # [output]
    weights: Any  # [point, output], or [point, component]
    basis: Any = None  # [component, output], where the outputs are too many to fit one by one

    def __call__(self, where: Any) -> Any:
        fitted = _kernel(where * self.stretch, self.centres) @ self.weights
        return self.level + (fitted if self.basis is None else fitted @ self.basis)

    def padded(self, inputs: int, points: int) -> "Surface":
        """The same surface in arrays of a set size, so that compiled code need not change."""
        more_inputs, more_points = inputs - len(self.stretch), points - len(self.weights)
        return Surface(
            np.pad(self.stretch, (0, more_inputs)),
            np.pad(self.centres, ((0, more_inputs), (0, more_points))),
            self.level,
            np.pad(self.weights, ((0, more_points), (0, 0))),
            self.basis,
        )


def _kernel(where: Any, centres: Any) -> Any:
    return backend(where).exp(-0.5 * ((where[..., None] - centres) ** 2).sum(axis=-2))


def fit_surface(
    points: np.ndarray,
    values: np.ndarray,
    importance: np.ndarray,
    metrics: np.ndarray,
    by_input: bool = False,
) -> Surface:
    """The smoothness is the one that best predicts each point from the others.

    `metrics` [point, k, output] turns a point's errors into units in which 1 is a bad miss.
    `by_input` takes longer, and lets each input have a smoothness of its own.
    """
    level = importance @ values / importance.sum()
    deviation = np.maximum(points.std(axis=0), 1e-9)
    root = np.sqrt(importance)[:, None]

    def fitted(stretch: np.ndarray) -> tuple[float, Surface]:
        centres = (points * stretch).T
        sizes, axes = np.linalg.eigh(root * _kernel(centres.T, centres) * root.T)
        projected, trials = axes.T @ (root * (values - level)), []
        for nugget in NUGGETS:
            scaled = axes / (np.maximum(sizes, 0) + nugget)
            solution = scaled @ projected
            left_out = solution / (root * np.sum(scaled * axes, axis=1, keepdims=True))
            misses = (
                left_out * metrics if metrics.ndim == 2 else (metrics @ left_out[..., None])[..., 0]
            )
            score = importance @ np.log1p(np.sum(misses**2, axis=1))
            surface = Surface(stretch, centres, level, root * solution)
            trials.append((np.nan_to_num(score, nan=np.inf), surface))
        return min(trials, key=itemgetter(0))

    best = min((fitted(1 / (length * deviation)) for length in LENGTHS), key=itemgetter(0))
    for own in np.eye(len(deviation), dtype=bool) if by_input else ():
        for ratio in (0.5, 2.0):
            before = best
            for _ in range(MOST_HALVINGS):
                if (trial := fitted(best[1].stretch * np.where(own, ratio, 1)))[0] >= best[0]:
                    break
                best = trial
            if best is not before:
                break
    return best[1]


def fit_low_rank(
    points: np.ndarray, values: np.ndarray, importance: np.ndarray, metric: np.ndarray
) -> Surface:
    """`fit_surface` for the first `RANK` principal components. `metric` is [output]."""
    level = importance @ values / importance.sum()
    scaled = (values - level) * metric
    axes = np.linalg.svd(np.sqrt(importance)[:, None] * scaled, full_matrices=False)[2][:RANK]
    axes = np.pad(axes, [(0, RANK - len(axes)), (0, 0)])
    scores = fit_surface(
        points, scaled @ axes.T, importance, np.ones((len(points), RANK)), by_input=True
    )
    return scores._replace(level=level + scores.level @ axes / metric, basis=axes / metric)
