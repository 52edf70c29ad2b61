"""Coordinates z, in which the posterior is close to a standard normal.

A flow gives the weakly identified parameters. The others are normal given those, with a mean and a
Cholesky factor that are smooth surfaces. The map is one-to-one onto the box, and its Jacobian is
exact. So the posterior is unchanged however poorly the map fits it: only the sampler's speed is.
"""

from typing import Any, NamedTuple

import jax
import numpy as np

from bioenergetics_jax.inference.arrowhead import Factor, joined
from bioenergetics_jax.inference.box import FAR, Box
from bioenergetics_jax.inference.reparameterisation.flow import Flow
from bioenergetics_jax.inference.reparameterisation.surface import Surface
from bioenergetics_jax.inference.target import LogDensity
from bioenergetics_jax.inference.tuning import TUNING
from bioenergetics_jax.support.arrays import backend


class Coordinates(NamedTuple):
    """Shapes depend on the density alone, so that the sampler can compile while these are fitted.

    The surfaces give a random effect times its spread, which the data fix closely whatever the
    spread is. Near a spread of 0 they no longer do, so there the surfaces' input has a `floor`.
    """

    shift: Any  # [coordinate]: z is first shifted and scaled, as warm-up finds best.
    scale: Any
    weak: Any  # [input, coordinate]: 1 for each weak parameter. Spare rows are 0.
    flow: Flow
    floor: Any  # [input]
    scaling: Any  # [input, coordinate]: 1 where the input is the log of that one's spread
    mean: Surface
    shape: Surface  # Gives each coordinate's log sd, and then the weight of each of `factors`.
    # Their weighted sum is triangular. Each part has [..., column, component, row].
    factors: Factor
    log_determinant: Any  # Of that sum, whatever the weights.
    box: Box

    @classmethod
    def blank(cls, density: LogDensity) -> "Coordinates":
        size, (count, own), more = len(density.start), density.blocks, len(density.correlations)
        shared, rank = size - count * own, TUNING.rank + more + 1
        shapes = (shared, rank, shared), (count, shared, rank, own), (count, own, rank, own)
        inputs = int(np.clip(density.nonlinear.sum(), 1, TUNING.most_weak + more))
        return cls(
            shift=np.zeros(size),
            scale=np.ones(size),
            weak=np.zeros((inputs, size)),
            flow=Flow.normal(np.zeros(inputs), np.eye(inputs)),
            floor=np.full(inputs, -FAR),
            scaling=np.zeros((inputs, size)),
            mean=Surface.flat(inputs, TUNING.most_points, size),
            shape=Surface.flat(inputs, TUNING.most_hessians, size + rank),
            factors=Factor(*map(np.zeros, shapes)),
            log_determinant=np.zeros(()),
            box=Box.of(*density.bounds, np.ones(size)),
        )

    def __call__(self, z: Any) -> tuple[Any, Any]:
        """The density's vector, and the log of the Jacobian's determinant.

        In compiled code z is one point. A NumPy array may hold many, as [point, coordinate].
        """
        z = self.shift + self.scale * z
        weak, log_flow = self.flow(z @ self.weak.T)
        free, log_slope = self.given(weak, z)
        logs = backend(z).log(self.scale).sum() + self.box.log_slope(free).sum(axis=-1)
        return self.box.constrain(free), log_flow + log_slope + logs

    def inputs(self, weak: Any) -> Any:
        """The surfaces' inputs, from the weak parameters in the box's free coordinates."""
        lower, upper, width = (self.weak @ part for part in self.box)
        spare = 1 - self.weak.sum(axis=1)
        inside = Box(lower - spare, upper + spare, width + spare).constrain(weak)
        return backend(weak).logaddexp(inside, self.floor)

    def given(self, weak: Any, z: Any = None) -> tuple[Any, Any]:
        """Every free coordinate, given the weak ones; and the log Jacobian of the others.

        Without z, the others are at their conditional mode.
        """
        xp, size, inputs = backend(weak), len(self.shift), self.inputs(weak)
        shape, log_spread = self.shape(inputs), inputs @ self.scaling
        log_sd, weights = shape[..., :size], shape[..., size:]
        departure = 0.0 if z is None else self._departure(weights, xp.exp(log_sd) * z)
        strong = (self.mean(inputs) + departure) / xp.exp(log_spread)
        return weak @ self.weak + strong, self.log_determinant + (log_sd - log_spread).sum(axis=-1)

    def _departure(self, weights: Any, z: Any) -> Any:
        """The weighted sum of `factors`, times z."""
        xp, (count, shared, rank, size) = backend(weights), self.factors.side.shape
        parts = z[..., :shared] @ self.factors.head.reshape(shared, -1)
        top = (weights[..., None] * parts.reshape(*weights.shape, shared)).sum(axis=-2)
        if not count:
            return top
        own = z[..., shared:].reshape(-1, count, size).swapaxes(0, 1)  # [block, point, own]
        parts = own @ self.factors.blocks.reshape(count, size, -1)
        parts += z[..., :shared].reshape(-1, shared) @ self.factors.side.reshape(count, shared, -1)
        own = xp.sum(weights.reshape(-1, rank, 1) * parts.reshape(count, -1, rank, size), axis=-2)
        return joined(top, own.swapaxes(0, 1).reshape(*z.shape[:-1], count, size))

    def factor(self, weak: np.ndarray) -> Factor:
        """The derivative of `given` with respect to z."""
        log_sd, weights = np.split(self.shape(inputs := self.inputs(weak)), [len(self.shift)])
        summed = jax.tree.map(lambda part: (weights @ part).swapaxes(-1, -2), self.factors)
        return summed.scaled(np.exp(-inputs @ self.scaling), np.exp(log_sd))
