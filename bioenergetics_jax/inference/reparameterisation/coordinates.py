"""Coordinates in which the posterior is close to a standard normal.

The map is one-to-one onto the box, and its Jacobian is exact. So the posterior is unchanged however
poorly the map fits it: only the speed of sampling depends on the fit.
"""

from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from bioenergetics_jax.inference.box import FAR, Box, scan, softplus, within
from bioenergetics_jax.inference.reparameterisation.flow import Flow, fit_flow
from bioenergetics_jax.inference.reparameterisation.importance import effective_size, tempered
from bioenergetics_jax.inference.reparameterisation.profile import MOST_POINTS, MOST_WEAK, Ridge
from bioenergetics_jax.inference.reparameterisation.surface import Surface
from bioenergetics_jax.inference.target import LogDensity, Target
from bioenergetics_jax.support.arrays import backend

BATCH = 256
TRIAL_ROUNDS = (384, 768)  # Importance samples, each round drawn from the last one's flow.
BEND = 0.8  # A strong coordinate bends away from its bound over this many conditional sds.


class Coordinates(NamedTuple):
    """Arrays hold the weak coordinates and then the strong. Their shapes depend on the density
    alone, not on the split, so that the sampler can compile while the ridge is profiled."""

    flow: Flow
    weak: Any  # [coordinate], bool
    centre: Any  # [input]: the flow gives the weak coordinates less this, over `spread`.
    spread: Any
    box: Box
    mean: Surface
    shape: Surface
    position: Any  # Where each of the density's coordinates stands here.

    def __call__(self, z: Any) -> tuple[Any, Any]:
        """The density's vector, and the log of the Jacobian's determinant.

        In compiled code z is one point. A NumPy array may hold many, as [..., coordinate].
        """
        xp = backend(z)
        shaped, log_flow = self.flow(z)
        size, inputs = z.shape[-1], len(self.centre)
        where = within(
            self.centre + self.spread * shaped[..., :inputs], *self.box.part(slice(inputs))[:2]
        )
        packed = self.shape(where).reshape(*z.shape, size)
        log_sd = xp.diagonal(packed, axis1=-2, axis2=-1)

        by_coordinate = [xp.moveaxis(a, -1, 0) for a in (shaped, log_sd, xp.tril(packed, -1))]
        rows = np.arange(size), *self.box[:2], *by_coordinate
        strong, log_strong = (xp.moveaxis(a, 0, -1) for a in scan(_place, self.mean(where), rows))
        padding = [(0, 0)] * (z.ndim - 1) + [(0, size - inputs)]
        vector = xp.where(self.weak, xp.pad(where, padding), strong)
        log_slopes = xp.where(self.weak, xp.pad(xp.log(self.spread), padding[-1]), log_strong)
        return vector[..., self.position], log_flow + log_slopes.sum(axis=-1)

    def shaped(self, vectors: np.ndarray) -> np.ndarray:
        """The flow's images that give these [point, coordinate] vectors."""
        values, inputs = vectors[:, np.argsort(self.position)], len(self.centre)
        where = np.where(self.weak[:inputs], values[:, :inputs], 0)
        means, packed = self.mean(where), self.shape(where).reshape(*values.shape, -1)
        shaped = np.empty_like(values)
        shaped[:, :inputs] = (where - self.centre) / self.spread
        for i in np.flatnonzero(~self.weak):
            mean, sd, ends = means[:, i], np.exp(packed[:, i, i]), self.box.part(i)[:2]
            unbent = Box(*ends, BEND * sd).unsquash(values[:, i])
            shaped[:, i] = (unbent - mean) / sd - _inward(mean, sd, *ends)
            means[:, i + 1 :] += packed[:, i + 1 :, i] * (values[:, i] - mean)[:, None]
        return shaped


def _inward(mean: Any, sd: Any, lower: float, upper: float) -> Any:
    """In sds. When the mean is past a bound, the density is a thin tail just inside it."""
    below, above = softplus((lower - mean) / sd), softplus((mean - upper) / sd)
    return below - above - backend(mean).log((1 + below) / (1 + above))


def _place(means: Any, row: tuple) -> tuple[Any, tuple[Any, Any]]:
    """One coordinate, given those before it: a normal, bent to keep within its bounds."""
    xp = backend(means)
    i, lower, upper, normal, log_sd, column = row
    mean, sd = means[..., i], xp.exp(log_sd)
    box = Box(lower, upper, BEND * sd)
    unbent = mean + sd * (_inward(mean, sd, lower, upper) + normal)
    value = box.squash(unbent)
    return means + column * (value - mean)[..., None], (value, log_sd + box.log_slope(unbent))


def blank(density: LogDensity) -> Coordinates:
    """Coordinates of the right shapes, to compile for."""
    size = len(density.start)
    inputs = max(1, min(MOST_WEAK, int(density.interacting.sum())))

    def surface(outputs: int) -> Surface:
        shapes = inputs, (inputs, MOST_POINTS), outputs, (MOST_POINTS, outputs)
        return Surface(*(np.zeros(shape) for shape in shapes))

    return Coordinates(
        flow=Flow.identity(size, inputs),
        weak=np.zeros(size, bool),
        centre=np.zeros(inputs),
        spread=np.ones(inputs),
        box=Box.of(*density.bounds, np.ones(size)),
        mean=surface(size),
        shape=surface(size**2),
        position=np.arange(size),
    )


def along(ridge: Ridge, target: Target) -> Coordinates:
    empty = blank(target.density)
    count, inputs, strong = len(ridge.weak), len(empty.centre), len(ridge.strong)
    order = np.concatenate([ridge.weak, ridge.strong])

    def widened(surface: Surface, rank: int) -> Surface:
        """With outputs of 0 for the weak coordinates."""

        def pad(outputs: np.ndarray) -> np.ndarray:
            lead = outputs.shape[:-1]
            widths = [(0, 0)] * len(lead) + [(count, 0)] * rank
            return np.pad(outputs.reshape(*lead, *[strong] * rank), widths).reshape(*lead, -1)

        surface = surface._replace(level=pad(surface.level), weights=pad(surface.weights))
        return surface.padded(inputs, MOST_POINTS)

    weights = np.full(len(ridge.points), 1 / len(ridge.points))
    centre = weights @ ridge.points
    spread = np.sqrt(weights @ (ridge.points - centre) ** 2)
    flow, box = empty.flow, target.box.part(ridge.weak)
    for ends, bound in zip(flow[1:], box[:2], strict=True):
        ends[:count] = np.where(np.abs(bound) < FAR, (bound - centre) / spread, bound)
    return Coordinates(
        flow=fit_flow(flow, (ridge.points - centre) / spread, weights, count),
        weak=np.arange(target.size) < count,
        centre=np.pad(centre, (0, inputs - count)),
        spread=np.pad(spread, (0, inputs - count), constant_values=1),
        box=target.box.part(order),
        mean=widened(ridge.mean, 1),
        shape=widened(ridge.shape, 2),
        position=np.argsort(order),
    )


def to_vectors(coordinates: Coordinates, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`coordinates` applied to each row of z, a batch at a time to bound the memory."""
    batches = (coordinates(z[start : start + BATCH]) for start in range(0, len(z), BATCH))
    vectors, logs = zip(*batches, strict=True)
    return np.concatenate(vectors), np.concatenate(logs)


def refitted(coordinates: Coordinates, shaped: np.ndarray, weights: np.ndarray) -> Coordinates:
    """With the flow fitted to weighted points, given as the flow's images."""
    flow = fit_flow(coordinates.flow, shaped, weights, int(coordinates.weak.sum()))
    return coordinates._replace(flow=flow)


def polish(
    coordinates: Coordinates, target: Target, rng: np.random.Generator, pool: Executor
) -> tuple[Coordinates, np.ndarray]:
    """Fits the flow by importance sampling. Also gives posterior points to start chains from."""
    widening = np.where(coordinates.weak, 1.15, 1.0)
    points, weights = np.empty((0, target.size)), np.empty(0)
    for count in TRIAL_ROUNDS:
        normal = rng.standard_normal((count, target.size))
        vectors, log_jacobians = to_vectors(coordinates, normal * widening)
        values = np.array([value for value, _ in pool.map(target, vectors)])
        log_weights = np.nan_to_num(
            values + log_jacobians + np.sum(normal**2, axis=1) / 2, nan=-np.inf
        )
        new = tempered(log_weights, count / 8)
        points = np.vstack([points, coordinates.flow(normal * widening)[0]])
        weights = np.append(weights / 2, new * effective_size(new))
        coordinates = refitted(coordinates, points, weights)
    likely = rng.choice(len(new), 256, p=tempered(log_weights, 8))
    return coordinates, coordinates.flow.inverse(points[-len(new) :][likely])
