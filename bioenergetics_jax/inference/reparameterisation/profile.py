"""Fits the coordinates to a posterior that is a thin curved ridge.

The weakly identified parameters run along the ridge. At points spread over them, the others are
taken to their conditional mode, and at some of those the Hessian is measured. Surfaces are laid
through the results, and the flow is fitted to the marginal density that Laplace's method gives.
The points come in waves, each drawn from the coordinates that the waves before it gave.
"""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from bioenergetics_jax.inference.arrowhead import Factor, Precision
from bioenergetics_jax.inference.box import FAR
from bioenergetics_jax.inference.hessian import log_determinant_at, precision_at
from bioenergetics_jax.inference.laplace import Mode
from bioenergetics_jax.inference.reparameterisation.coordinates import Coordinates
from bioenergetics_jax.inference.reparameterisation.flow import Flow, fit_flow
from bioenergetics_jax.inference.reparameterisation.surface import Smoother
from bioenergetics_jax.inference.search import climb
from bioenergetics_jax.inference.tuning import TUNING, tuning_for
from bioenergetics_jax.support.progress import Progress


def weakly_identified(mode: Mode) -> list[int]:
    """The hyperparameters; then the widest given those before, while any is wide."""
    target, density = mode.target, mode.target.density
    unit = (np.exp(target.box.log_slope(mode.free)) / target.scale)[: target.shared]
    covariance = np.linalg.inv(mode.precision.marginal()[0]) * np.outer(unit, unit)
    spreads, nonlinear = target.hyperparameters, density.nonlinear[: len(unit)]
    weak: list[int] = []
    while len(weak) < tuning_for(target.blocks).most_weak:
        variances = np.diag(covariance) * nonlinear
        if not spreads and variances.max() < TUNING.wide**2:
            break
        weak.append(i := spreads.pop(0) if spreads else int(variances.argmax()))
        covariance = covariance - np.outer(covariance[i], covariance[i]) / covariance[i, i]
    return weak


def far_apart(points: np.ndarray, count: int, taken: np.ndarray) -> list[int]:
    """Each is the furthest from those `taken` and from those before it, so the outermost lead."""
    gaps, chosen = np.sum((points[:, None] - taken) ** 2, axis=2).min(axis=1), []
    for _ in range(min(count, len(points))):
        chosen.append(i := int(gaps.argmax()))
        gaps = np.minimum(gaps, np.sum((points - points[i]) ** 2, axis=1))
    return chosen


class Profile:
    """The points found so far, and the `coordinates` that are fitted to them."""

    def __init__(
        self, mode: Mode, rng: np.random.Generator, pool: Executor, progress: Progress
    ) -> None:
        self.mode, self.pool, self.weak = mode, pool, weakly_identified(mode)
        target, blank = mode.target, Coordinates.blank(mode.target.density)
        self.strong = ~np.isin(np.arange(target.size), self.weak)
        # Among the others the ridge is straight, so the box must bend them only near a bound.
        slope = np.exp(target.box.log_slope(mode.free))
        sd, width = mode.sd, target.box.width.copy()
        width[self.strong] = slope[self.strong] * mode.precision.among(self.strong).factor().sd
        box = target.box._replace(width=width)
        self.target, top = replace(target, box=box), box.unconstrain(mode.vector)
        ratio = slope / np.exp(box.log_slope(top))
        precision = mode.precision.scaled(1 / ratio, 1 / ratio)

        select = blank.weak.copy()
        select[range(len(self.weak)), self.weak] = 1
        spreads, spare = target.density.spreads, 1 - select.sum(axis=1)
        scaling, root = select[:, spreads] * (spreads >= 0), precision.factor()
        covariance = root.transposed(select @ root)  # [weak parameter, coordinate]
        own = covariance @ select.T + np.diag(spare)
        self.normal = Flow.normal(select @ top, own)
        # The floor is near a spread that may well be 0, and far below one that is well identified.
        floor = select @ (mode.vector + 2 * np.log(np.minimum(sd, 1)))
        self.coordinates = blank._replace(
            weak=select,
            flow=self.normal,
            floor=np.where(scaling.any(axis=1), floor, -FAR),
            scaling=scaling,
            box=box,
        )
        # Until there are points to go by, the ridge is taken to be its tangent at the mode.
        inputs, scaled = self._scaled(top + np.vstack([0 * top, 1e-4 * covariance]))
        self.tangent = np.linalg.lstsq(inputs[1:] - inputs[0], scaled[1:] - scaled[0])[0]

        self.points = top[None]
        self.lost = np.empty((0, len(select)))  # Where no mode was found, so the density is low.
        self.factors = {0: self._factor(top, precision)}  # by point, where they were measured
        self.smoothers = Smoother(select @ sd), Smoother(select @ sd)
        # The log marginal density of the weak parameters, at each point.
        self.heights = np.array([self._value(top) + self._log_volume(0)])
        # All points share the probes, and so most of their errors.
        probes = min(target.density.latent // TUNING.effects_a_probe, TUNING.most_probes)
        self.signs = rng.choice([-1.0, 1.0], (probes, target.size)) * self.strong
        self._fit_shape()
        self._fit_mean()
        sobol = qmc.Sobol(len(select), rng=rng)
        waves = TUNING.waves if self.weak else ()
        with progress.bar("Reparameterising", len(waves), "wave") as bar:
            for count, widening in waves:
                z = ndtri(sobol.random(256)[:count]) * (1 - spare)
                self._add(self.coordinates.flow(widening * z)[0])
                bar.update()

    def extend(self, vectors: np.ndarray) -> None:
        """With points where chains have been, and further out, where they may yet go."""
        count = min(TUNING.later_points, TUNING.most_points - len(self.points) - len(self.lost))
        weak = self.target.box.unconstrain(vectors) @ self.coordinates.weak.T
        known, centre = self.points @ self.coordinates.weak.T, weak.mean(axis=0)
        if self.weak and count > 0:
            wider = np.vstack([weak, centre + TUNING.further * (weak - centre)])
            self._add(wider[far_apart(wider / self.normal.sd, count, known / self.normal.sd)])
        if self.target.blocks[0]:  # Over so many effects, Laplace's method may misplace the flow.
            flow = self.coordinates.flow
            self.coordinates = self.coordinates._replace(flow=flow.moved_to(centre))

    def _add(self, weak: np.ndarray) -> None:
        guesses = self.coordinates.given(weak)[0]
        modes, known = list(self.pool.map(self._conditional_mode, guesses)), len(self.points)
        self.lost = np.vstack([self.lost, weak[[each is None for each in modes]]])
        found = [each for each in modes if each]
        self.points = np.vstack([self.points, *(point for point, _ in found)])
        values, new = np.array([value for _, value in found]), range(known, len(self.points))
        # The surfaces' own heights serve to choose the Hessians, by which they are then improved.
        guessed = self.coordinates.given(self.points[known:] @ self.coordinates.weak.T)[1]
        self.heights = np.append(self.heights, np.minimum(values + guessed, self._highest))
        for i in self._measure_factors(known):
            self.heights[i] = values[i - known] + self._log_volume(i)
        self._fit_shape()
        probed = values + list(self.pool.map(self._log_volume, new))
        self.heights[known:] = np.minimum(probed, self._highest)
        flow = self.pool.submit(
            fit_flow,
            self.coordinates.flow,
            self.normal,
            np.vstack([self.points @ self.coordinates.weak.T, self.lost]),
            np.append(self.heights, np.full(len(self.lost), -np.inf)),
            len(self.weak),
        )
        self._fit_mean()
        self.coordinates = self.coordinates._replace(flow=flow.result())

    def _conditional_mode(self, guess: np.ndarray) -> tuple[np.ndarray, float] | None:
        axes = self.coordinates.factor(self.coordinates.weak @ guess)
        peak = climb(self.target, guess, axes, TUNING.point_tolerance, TUNING.point_iterations)
        if not (np.isfinite(peak.value) and peak.shortfall < 1):
            return None
        point = peak.free + peak.step
        return point, peak.value + peak.shortfall - self._adjustment(point)

    def _adjustment(self, free: np.ndarray) -> float:
        """It only stands in for part of the log determinant, which is measured here."""
        adjustment = self.target.adjustment
        return adjustment(self.target.box.constrain(free))[0] if adjustment else 0.0

    def _value(self, free: np.ndarray) -> float:
        return self.target(free)[0] - self._adjustment(free)

    def _log_volume(self, index: int) -> float:
        """Half the log determinant of the strong coordinates' covariance at a point."""
        point, coordinates = self.points[index], self.coordinates
        weak = coordinates.weak @ point
        if measured := self.factors.get(index):
            spreads = coordinates.inputs(weak) @ coordinates.scaling
            return np.log(measured.diagonals).sum() - spreads.sum()
        volume = coordinates.given(weak)[1]
        if len(self.signs):  # Over many effects, a surface's errors add up to several units.
            factor = coordinates.factor(weak)
            volume -= log_determinant_at(self.target, point, factor, self.signs) / 2
        return volume

    @property
    def _highest(self) -> float:
        """A point that seems far higher than all those measured owes it to a surface's error."""
        return self.heights[list(self.factors)].max() + 2

    def _importance(self) -> np.ndarray:
        """1 where chains are usually found, and falling away below that."""
        return np.exp(-np.clip(self.heights.max() - self.heights - len(self.weak), 0, 60) / 3)

    def _scaled(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The surfaces' inputs, and the strong coordinates as the surfaces give them."""
        inputs = self.coordinates.inputs(points @ self.coordinates.weak.T)
        return inputs, points * self.strong * np.exp(inputs @ self.coordinates.scaling)

    def _factor(self, point: np.ndarray, precision: Precision) -> Factor:
        """The Cholesky factor of the strong coordinates' covariance, as the surfaces give it."""
        spread = np.exp(self._scaled(point)[0] @ self.coordinates.scaling)[self.strong]
        own = precision.among(self.strong).positive(self.target.scale[self.strong])
        return own.factor().scaled(spread, np.ones(len(spread)))

    def _measure_factors(self, known: int) -> np.ndarray:
        """At some of the points after the `known` ones, which it gives."""
        sparsity, target = self.mode.sparsity, self.target
        outer = self.strong[: target.shared].sum() - len(sparsity.colours)
        cost = 2 * outer + sparsity.nudges + target.blocks[1] + 1
        count = min(TUNING.hessian_gradients // cost, TUNING.most_hessians // 7)
        count = min(
            max(count, tuning_for(target.blocks).fewest_hessians),
            TUNING.most_hessians - len(self.factors),
        )
        reached = self._importance() > np.exp(-TUNING.reached / 3)
        waiting = known + np.flatnonzero(reached[known:])
        places = self.points @ self.coordinates.weak.T / self.normal.sd
        order = far_apart(places[waiting], count, places[list(self.factors)])
        highest = np.argsort(-self.heights[waiting])[:1]
        chosen = waiting[list(dict.fromkeys([*highest, *order]))[:count]]

        def factor(point: np.ndarray) -> Factor:
            return self._factor(point, precision_at(target, point, self.strong, sparsity))

        self.factors |= zip(chosen, self.pool.map(factor, self.points[chosen]), strict=True)
        return chosen

    def _fit_shape(self) -> None:
        """Each factor is the mode's, times a unit triangle, times a diagonal."""
        measured, first, size = list(self.factors), self.factors[0], self.target.size
        relative = list(map(first.inverse().times, self.factors.values()))
        diagonals = np.array([each.diagonals for each in relative])
        ones = np.ones(diagonals.shape[1])
        triangles = np.array([each.scaled(ones, 1 / each.diagonals).entries for each in relative])
        importance, rank = self._importance()[measured], tuning_for(self.target.blocks).rank
        usual = importance @ triangles / importance.sum()
        weighted = np.sqrt(importance)[:, None] * (triangles - usual)
        sizes, mixtures = np.linalg.eigh(weighted @ weighted.T)
        components = (mixtures / np.sqrt(np.maximum(sizes, 1e-9))).T[::-1][:rank] @ weighted
        components = np.pad(components, [(0, rank - len(components)), (0, 0)])

        outputs = np.zeros((len(measured), size + 1 + rank))
        outputs[:, np.flatnonzero(self.strong)], outputs[:, size] = np.log(diagonals), 1
        outputs[:, size + 1 :] = (triangles - usual) @ components.T
        # The log determinant is judged too, as the marginal density depends on it.
        judged = np.column_stack([outputs, np.log(diagonals).sum(axis=1)])
        surface = self.smoothers[0].fit(self._scaled(self.points[measured])[0], judged, importance)
        surface = surface.mapped(lambda each: each[:, :-1])
        parts = [first.times(first.with_entries(each)) for each in (usual, *components)]
        parts = [part.embedded(self.strong[: self.target.shared]) for part in parts]
        self.coordinates = self.coordinates._replace(
            shape=surface.padded(TUNING.most_hessians),
            factors=np.stack([part.head.T for part in parts], axis=1),
            own_factors=np.array([np.dstack([part.side, part.blocks]) for part in parts]),
            log_determinant=np.log(first.diagonals).sum(),
        )

    def _fit_mean(self) -> None:
        """Misses count in conditional sds at the mode."""
        (inputs, scaled), first = self._scaled(self.points), self.factors[0]
        rest = (scaled - inputs @ self.tangent)[:, self.strong]
        whitened = first.inverse().transposed(rest)
        surface = self.smoothers[1].fit(inputs, whitened, self._importance())

        def restored(outputs: np.ndarray) -> np.ndarray:
            whole = np.zeros((len(outputs), self.target.size))
            whole[:, self.strong] = first.transposed(outputs)
            return whole

        surface = surface.mapped(restored)
        surface = surface._replace(slope=surface.slope + self.tangent)
        self.coordinates = self.coordinates._replace(mean=surface.padded(TUNING.most_points))
