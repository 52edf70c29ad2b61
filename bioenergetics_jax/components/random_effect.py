"""The one kind of random effect: an array of standard normals, and what they become."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from bioenergetics_jax.components.specification import Model, indexed
from bioenergetics_jax.support.arrays import Numbers, Parameters, stacked


@dataclass(frozen=True, kw_only=True, eq=False)
class RandomEffect:
    """It is non-centred: the likelihood sees about `spread` times the normals.

    `transform` and `inverse` work along the last dimension, in NumPy or in JAX. Any dimensions
    before it, such as one of populations, are independent replicates.
    """

    name: str  # Of the array of effects.
    site: str  # Of the array of standard normals, which is what is sampled.
    coords: Mapping[str, Sequence[Any]]  # Each dimension's labels.
    # The parameter that scales it, which may be fixed; or one for each label of its last dimension;
    # or none.
    spread: str | tuple[str, ...]
    given: tuple[str, ...] = ()  # The other parameters that it depends on.
    transform: Callable[..., Numbers]  # (normals, spread, *given) to the effects
    # If each effect is a parameter too, as Linf[F] is, the name before its brackets,
    parameter: str | None = None
    # and (effects, spread, *given) to the normals, and each one's log density given those before.
    inverse: Callable[..., tuple[np.ndarray, np.ndarray]] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.coords.values()))

    @property
    def spreads(self) -> tuple[str, ...]:
        return (self.spread,) if isinstance(self.spread, str) else self.spread

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def members(self) -> dict[str, tuple]:
        """The names of the effects that are parameters, each with its index in the array."""
        if self.parameter is None:
            return {}
        cells = zip(product(*self.coords.values()), np.ndindex(self.shape), strict=True)
        return {indexed(self.parameter, *labels): (..., *index) for labels, index in cells}

    def effects(self, p: Parameters) -> Numbers:
        """From the normals in `p`. Its values may have leading dimensions of draws."""
        return self.transform(p[self.site], *self._arguments(p))

    def standardised(self, p: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """`inverse`, of the members in `p`."""
        assert self.inverse is not None
        flat = stacked([p.get(name, 0.0) for name in self.members])
        return self.inverse(flat.reshape(*flat.shape[:-1], *self.shape), *self._arguments(p))

    def _arguments(self, p: Parameters) -> list[Numbers]:
        values, across = (p[name] for name in (*self.spreads, *self.given)), (1,) * len(self.coords)
        return [np.reshape(value, np.shape(value) + across) for value in values]


def fixed_members(model: Model, names: Sequence[str]) -> tuple[np.ndarray, Numbers]:
    """Which are fixed, and so ignore their normals, and at what. One that is absent is 0."""
    settings = [model.parameters.get(name) for name in names]
    values = [each.start if each and each.fixed else 0.0 for each in settings]
    return np.array([each is None or each.fixed for each in settings]), stacked(values)
