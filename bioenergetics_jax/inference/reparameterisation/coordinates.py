"""Coordinates z, in which the posterior is close to a standard normal.

A flow gives the weakly identified parameters. The others are normal given those, with a mean and a
Cholesky factor that are smooth surfaces. The map is one-to-one onto the box, and its Jacobian is
exact. So the posterior is unchanged however poorly the map fits it: only the sampler's speed is.
"""

from typing import Any, NamedTuple

import numpy as np

from bioenergetics_jax.inference.arrowhead import Factor, joined
from bioenergetics_jax.inference.box import FAR, Box
from bioenergetics_jax.inference.reparameterisation.flow import Flow
from bioenergetics_jax.inference.reparameterisation.stretch import Stretch
from bioenergetics_jax.inference.reparameterisation.surface import Surface
from bioenergetics_jax.inference.target import LogDensity
from bioenergetics_jax.inference.tuning import TUNING, tuning_for
from bioenergetics_jax.support.arrays import backend


class Coordinates(NamedTuple):
    """Shapes depend on the density alone, so that the sampler can compile while these are fitted.

    The surfaces give a random effect times its spread, which the data fix closely whatever the
    spread is. Near a spread of 0 they no longer do, so there the surfaces' input has a `floor`.
    """

    stretch: Stretch  # z is first stretched, scaled and shifted, as warm-up finds best.
    scale: Any  # [coordinate]
    shift: Any
    weak: Any  # [input, coordinate]: 1 for each weak parameter. Spare rows are 0.
    flow: Flow
    floor: Any  # [input]
    scaling: Any  # [input, coordinate]: 1 where the input is the log of that one's spread
    mean: Surface
    shape: Surface  # Gives each coordinate's log sd, and then the weight of each of `factors`.
    factors: Any  # [column, component, row] of the shared coordinates,
    own_factors: Any  # and [component, block, row, shared column and then own]. Their weighted sum
    log_determinant: Any  # is triangular, and has this whatever the weights.
    box: Box

    @classmethod
    def blank(cls, density: LogDensity) -> "Coordinates":
        size, (count, own), tuning = len(density.start), density.blocks, tuning_for(density.blocks)
        shared, rank = size - count * own, tuning.rank + 1
        inputs = int(np.clip(density.nonlinear.sum(), 1, tuning.most_weak))
        return cls(
            stretch=Stretch.none(min(tuning.stretched_axes, size), size),
            shift=np.zeros(size),
            scale=np.ones(size),
            weak=np.zeros((inputs, size)),
            flow=Flow.normal(np.zeros(inputs), np.eye(inputs)),
            floor=np.full(inputs, -FAR),
            scaling=np.zeros((inputs, size)),
            mean=Surface.flat(inputs, TUNING.most_points, size),
            shape=Surface.flat(inputs, TUNING.most_hessians, size + rank),
            factors=np.zeros((shared, rank, shared)),
            own_factors=np.zeros((rank, count, own, shared + own)),
            log_determinant=np.zeros(()),
            box=Box.of(*density.bounds, np.ones(size)),
        )

    def __call__(self, z: Any) -> tuple[Any, Any]:
        """The density's vector, and the log of the Jacobian's determinant.

        In compiled code z is one point. A NumPy array may hold many, as [point, coordinate].
        """
        z = self.unadapted(z)
        weak, log_flow = self.flow(z @ self.weak.T)
        free, log_slope = self.given(weak, z)
        logs = sum(backend(z).log(each).sum() for each in (self.scale, self.stretch.factors))
        logs += self.box.log_slope(free).sum(axis=-1)
        return self.box.constrain(free), log_flow + log_slope + logs

    def unadapted(self, z: Any) -> Any:
        """The same point in the coordinates as they were fitted, before warm-up."""
        return self.shift + self.scale * self.stretch(z)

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
        xp, shared, own = backend(weights), len(self.factors), self.own_factors
        parts = z[..., :shared] @ self.factors.reshape(shared, -1)
        top = (weights[..., None] * parts.reshape(*weights.shape, shared)).sum(axis=-2)
        if not own.size:
            return top
        blocks = z[..., shared:].reshape(*z.shape[:-1], *own.shape[1:3])
        repeated = xp.broadcast_to(z[..., None, :shared], (*blocks.shape[:-1], shared))
        summed = (weights @ own.reshape(len(own), -1)).reshape(*blocks.shape, -1)
        return joined(
            top, xp.sum(summed * xp.concatenate([repeated, blocks], -1)[..., None, :], -1)
        )

    def factor(self, weak: np.ndarray) -> Factor:
        """The derivative of `given` with respect to z."""
        log_sd, weights = np.split(self.shape(inputs := self.inputs(weak)), [len(self.shift)])
        own = np.split(np.tensordot(weights, self.own_factors, 1), [len(self.factors)], axis=-1)
        summed = Factor((weights @ self.factors).T, *own)
        return summed.scaled(np.exp(-inputs @ self.scaling), np.exp(log_sd))
