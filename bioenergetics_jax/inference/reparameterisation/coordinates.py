"""Coordinates in which the posterior is close to a standard normal.

The map is one-to-one onto the box, and its Jacobian is exact. So the posterior is unchanged however
poorly the map fits it: only the speed of sampling depends on the fit.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from bioenergetics_jax.inference.box import FAR, Box, scan, softplus, within
from bioenergetics_jax.inference.draws import Record
from bioenergetics_jax.inference.reparameterisation.flow import Flow, fit_flow
from bioenergetics_jax.inference.reparameterisation.importance import effective_size, tempered
from bioenergetics_jax.inference.reparameterisation.profile import MOST_WEAK
from bioenergetics_jax.inference.reparameterisation.ridge import MOST_POINTS, Ridge, scaling_of
from bioenergetics_jax.inference.reparameterisation.surface import RANK, Surface
from bioenergetics_jax.inference.target import LogDensity, Target, levelled
from bioenergetics_jax.support.arrays import backend

BATCH = 256
TRIAL_ROUNDS = (384, 768)  # Importance samples, each round drawn from the last one's flow.
LATENT_ROUNDS = (256, 384, 640)
FURTHEST = 6.0  # in z. A draw that new coordinates put further out is taken to be there.
BEND = 0.8  # A strong coordinate bends away from its bound over this many conditional sds.


class Coordinates(NamedTuple):
    """Arrays hold the weak coordinates, the strong, and then any random effects, which only `mean`,
    `latent_shape` and `position` cover. Their shapes depend on the density
    alone, not on the split, so that the sampler can compile while the ridge is profiled."""

    flow: Flow
    weak: Any  # [coordinate], bool
    centre: Any  # [input]: the flow gives the weak coordinates less this, over `spread`.
    spread: Any
    box: Box
    mean: Surface
    shape: Surface
    latent_shape: Surface | None
    scaling: Any  # [input, coordinate]: see `scaling_of`. None without random effects.
    floor: Any  # [input]: see `levelled`. Likewise.
    position: Any  # Where each of the density's coordinates stands here.

    def __call__(self, z: Any, scan: Callable = scan) -> tuple[Any, Any]:
        """The density's vector, and the log of the Jacobian's determinant.

        In compiled code z is one point. A NumPy array may hold many, as [..., coordinate].
        """
        xp = backend(z)
        shaped, log_flow = self.flow(z, scan)
        size, inputs = len(self.weak), len(self.centre)
        where = within(
            self.centre + self.spread * shaped[..., :inputs], *self.box.part(slice(inputs))[:2]
        )
        seen = levelled(where, self.floor)
        packed = self.shape(seen).reshape(*z.shape[:-1], size, size)
        log_sd = xp.diagonal(packed, axis1=-2, axis2=-1)

        by_coordinate = [
            xp.moveaxis(a, -1, 0) for a in (shaped[..., :size], log_sd, xp.tril(packed, -1))
        ]
        rows = np.arange(size), *self.box[:2], *by_coordinate
        means = self.mean(seen)
        each = scan(_place, means[..., :size], rows)
        strong, log_strong, departures = (xp.moveaxis(a, 0, -1) for a in each)
        padding = [(0, 0)] * (z.ndim - 1) + [(0, size - inputs)]
        vector = xp.where(self.weak, xp.pad(where, padding), strong)
        log_slopes = xp.where(self.weak, xp.pad(xp.log(self.spread), padding[-1]), log_strong)
        log_jacobian = log_flow + log_slopes.sum(axis=-1)
        if self.latent_shape is not None:
            columns, log_sd = self._latent_rows(seen)
            own = xp.exp(log_sd) * shaped[..., size:]
            pushes = xp.concatenate([departures, own], axis=-1)
            effects = means[..., size:] + own + (columns * pushes[..., None, :]).sum(axis=-1)
            vector, log_jacobian = (
                xp.concatenate([vector, effects], axis=-1),
                log_jacobian + log_sd.sum(axis=-1),
            )
        if self.scaling is not None:
            log_spreads = seen @ self.scaling
            vector, log_jacobian = (
                vector / xp.exp(log_spreads),
                log_jacobian - log_spreads.sum(axis=-1),
            )
        return vector[..., self.position], log_jacobian

    def _latent_rows(self, where: Any) -> tuple[Any, Any]:
        """[effect, coordinate] how each moves with those before it; and its own log sd."""
        assert self.latent_shape is not None
        xp, size = backend(where), len(self.weak)
        packed = self.latent_shape(where).reshape(*where.shape[:-1], -1, len(self.position))
        return xp.tril(packed, size - 1), xp.diagonal(packed, size, axis1=-2, axis2=-1)

    def shaped(self, vectors: np.ndarray) -> np.ndarray:
        """The flow's images that give these [point, coordinate] vectors."""
        values, inputs = vectors[:, np.argsort(self.position)], len(self.centre)
        where = np.where(self.weak[:inputs], values[:, :inputs], 0)
        seen = levelled(where, self.floor)
        if self.scaling is not None:
            values = values * np.exp(seen @ self.scaling)
        size, means, shaped = len(self.weak), self.mean(seen), np.empty_like(values)
        packed = self.shape(seen).reshape(len(values), size, size)
        shaped[:, :inputs] = (where - self.centre) / self.spread
        departures = np.zeros_like(values)
        for i in range(int(self.weak.sum()), size):
            mean = means[:, i] + np.sum(packed[:, i, :i] * departures[:, :i], axis=1)
            sd, ends = np.exp(packed[:, i, i]), self.box.part(i)[:2]
            unbent = Box(*ends, BEND * sd).unsquash(values[:, i])
            shaped[:, i] = (unbent - mean) / sd - _inward(mean, sd, *ends)
            departures[:, i] = values[:, i] - mean
        if self.latent_shape is not None:
            columns, log_sd = self._latent_rows(seen)
            for row, i in enumerate(range(size, values.shape[1])):
                departures[:, i] = (
                    values[:, i] - means[:, i] - np.sum(columns[:, row] * departures, axis=1)
                )
            shaped[:, size:] = departures[:, size:] / np.exp(log_sd)
        return shaped


def _inward(mean: Any, sd: Any, lower: float, upper: float) -> Any:
    """In sds. When the mean is past a bound, the density is a thin tail just inside it."""
    below, above = softplus((lower - mean) / sd), softplus((mean - upper) / sd)
    return below - above - backend(mean).log((1 + below) / (1 + above))


def _place(means: Any, row: tuple) -> tuple[Any, tuple[Any, Any, Any]]:
    """One coordinate, given those before it: a normal, bent to keep within its bounds."""
    xp = backend(means)
    i, lower, upper, normal, log_sd, column = row
    mean, sd = means[..., i], xp.exp(log_sd)
    box = Box(lower, upper, BEND * sd)
    unbent = mean + sd * (_inward(mean, sd, lower, upper) + normal)
    value = box.squash(unbent)
    return means + column * (value - mean)[..., None], (
        value,
        log_sd + box.log_slope(unbent),
        value - mean,
    )


def blank(density: LogDensity) -> Coordinates:
    """Coordinates of the right shapes, to compile for."""
    whole, latent = len(density.start), density.latent
    size = whole - latent
    inputs = max(1, min(MOST_WEAK, int(density.interacting.sum())))

    def surface(outputs: int) -> Surface:
        shapes = inputs, (inputs, MOST_POINTS), outputs, (MOST_POINTS, outputs)
        return Surface(*(np.zeros(shape) for shape in shapes))

    rows = surface(RANK)._replace(
        level=np.zeros(latent * whole), basis=np.zeros((RANK, latent * whole))
    )
    return Coordinates(
        flow=Flow.identity(size, inputs),
        weak=np.zeros(size, bool),
        centre=np.zeros(inputs),
        spread=np.ones(inputs),
        box=Box.of(*density.bounds, np.ones(whole)).part(slice(size)),
        mean=surface(whole),
        shape=surface(size**2),
        latent_shape=rows if latent else None,
        scaling=np.zeros((inputs, whole)) if density.scaling.any() else None,
        floor=np.zeros(inputs) if latent else None,
        position=np.arange(whole),
    )


def along(ridge: Ridge, target: Target) -> Coordinates:
    empty = blank(target.density)
    count, inputs, strong = len(ridge.weak), len(empty.centre), len(ridge.strong)
    order = np.concatenate([ridge.weak, ridge.strong])

    latent = target.latent

    def widened(surface: Surface, shape: tuple[int, ...], before: tuple[int, ...]) -> Surface:
        """With outputs of 0 for the weak coordinates, so many `before` each axis of `shape`."""

        def pad(outputs: np.ndarray) -> np.ndarray:
            lead = outputs.shape[:-1]
            widths = [(0, 0)] * len(lead) + [(n, 0) for n in before]
            return np.pad(outputs.reshape(*lead, *shape), widths).reshape(*lead, -1)

        last = "weights" if surface.basis is None else "basis"
        surface = surface._replace(level=pad(surface.level), **{last: pad(getattr(surface, last))})
        return surface.padded(inputs, MOST_POINTS)

    scaling = np.pad(
        scaling_of(target, ridge.weak, ridge.strong), [(0, inputs - count), (count, 0)]
    )
    weights = np.full(len(ridge.points), 1 / len(ridge.points))
    centre = weights @ ridge.points
    spread = np.sqrt(weights @ (ridge.points - centre) ** 2)
    flow, box = empty.flow, target.box.part(ridge.weak)
    for ends, bound in zip(flow[1:], box[:2], strict=True):
        ends[:count] = np.where(np.abs(bound) < FAR, (bound - centre) / spread, bound)
    return Coordinates(
        flow=fit_flow(flow, (ridge.points - centre) / spread, weights, count),
        weak=np.arange(target.size - latent) < count,
        centre=np.pad(centre, (0, inputs - count)),
        spread=np.pad(spread, (0, inputs - count), constant_values=1),
        box=target.box.part(order[: target.size - latent]),
        mean=widened(ridge.mean, (strong,), (count,)),
        shape=widened(ridge.shape, (strong - latent,) * 2, (count, count)),
        latent_shape=ridge.latent_shape
        and widened(ridge.latent_shape, (latent, strong), (0, count)),
        scaling=None if empty.scaling is None else scaling,
        floor=None
        if ridge.floor is None
        else np.pad(ridge.floor, (0, inputs - count), constant_values=-FAR),
        position=np.argsort(order),
    )


def to_vectors(coordinates: Coordinates, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`coordinates` applied to each row of z, a batch at a time to bound the memory."""
    batches = (coordinates(z[start : start + BATCH]) for start in range(0, len(z), BATCH))
    vectors, logs = zip(*batches, strict=True)
    return np.concatenate(vectors), np.concatenate(logs)


def with_vectors(coordinates: Coordinates, record: Record) -> Record:
    """With the `vectors` that its `z` give, and their log density in place of z's."""
    z = record["z"]
    vectors, log_jacobians = to_vectors(coordinates, z.reshape(-1, z.shape[-1]))
    lp = record["lp"] - log_jacobians.reshape(z.shape[:2])
    return record | {"lp": lp, "vectors": vectors.reshape(z.shape)}


def refitted(coordinates: Coordinates, shaped: np.ndarray, weights: np.ndarray) -> Coordinates:
    """With the flow fitted to weighted points, given as the flow's images."""
    flow = fit_flow(coordinates.flow, shaped, weights, int(coordinates.weak.sum()))
    return coordinates._replace(flow=flow)


def refit_to_draws(coordinates: Coordinates, z: np.ndarray) -> tuple[Coordinates, np.ndarray]:
    """Coordinates whose flow suits these [chain, draw] points, and the points in them."""
    shaped = coordinates.flow(z.reshape(-1, z.shape[-1]))[0]
    fitted = shaped[:, : coordinates.weak.sum()] if coordinates.latent_shape else shaped
    coordinates = refitted(coordinates, fitted, np.ones(len(shaped)))
    return coordinates, coordinates.flow.inverse(shaped).reshape(z.shape)


def placed(coordinates: Coordinates, vectors: np.ndarray) -> np.ndarray:
    """The z of [chain, draw] vectors."""
    z = coordinates.flow.inverse(coordinates.shaped(vectors.reshape(-1, vectors.shape[-1])))
    return np.clip(np.nan_to_num(z), -FURTHEST, FURTHEST).reshape(vectors.shape)


def polish(
    coordinates: Coordinates, target: Target, rng: np.random.Generator, pool: Executor
) -> tuple[Coordinates, np.ndarray]:
    """Fits the flow by importance sampling. Also gives posterior points to start chains from.

    Drawing a hundred random effects would drown the weights in noise. So with those, only the weak
    coordinates are drawn and fitted, and the weights are Laplace's.
    """
    weak = int(coordinates.weak.sum())
    drawn, wider = (weak, 1.3) if target.latent else (target.size, 1.15)
    widening = np.where(np.arange(drawn) < weak, wider, 1.0)
    points, weights = np.empty((0, drawn)), np.empty(0)
    for count in LATENT_ROUNDS if target.latent else TRIAL_ROUNDS:
        normal = rng.standard_normal((count, drawn))
        z = np.pad(normal * widening, [(0, 0), (0, target.size - drawn)])
        vectors, log_jacobians = to_vectors(coordinates, z)
        values = np.array([value for value, _ in pool.map(target, vectors)])
        log_weights = np.nan_to_num(
            values + log_jacobians + np.sum(normal**2, axis=1) / 2, nan=-np.inf
        )
        new = tempered(log_weights, count / 8)
        points = np.vstack([points, coordinates.flow(z)[0][:, :drawn]])
        weights = np.append(weights / 2, new * effective_size(new))
        coordinates = refitted(coordinates, points, weights)
    likely = points[-len(new) :][rng.choice(len(new), 256, p=tempered(log_weights, 8))]
    if target.latent:
        likely = np.hstack([likely, rng.standard_normal((len(likely), target.size - drawn))])
    return coordinates, coordinates.flow.inverse(likely)
