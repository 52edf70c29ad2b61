"""What covariates, year effects and competitors multiply H and m by.

See van Poorten & Walters (2016, Fisheries Research), sections 4 and 5, and eqs. 9-12.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.components.specification import indexed
from bioenergetics_jax.environment.temperature_functions import Series
from bioenergetics_jax.support.arrays import Numbers, Parameters

CELLS_PER_YEAR = 73  # of five days
_CORNER = 0.02  # The straight line bends this far from 0, which it never reaches.


def crowded(crowding: Numbers, competitors: Numbers, arena: bool) -> Numbers:
    """The factor on H, at so many times the usual competitors."""
    excess = crowding * (competitors - 1)
    return 1 / (1 + excess) if arena else _CORNER * jax.nn.softplus((1 - excess) / _CORNER)


class Drivers(eqx.Module):
    """Tables are [year, cell]. With every covariate at its mean, both factors are 1."""

    years: Numbers  # [year, label]: 1 where they are the same. An average year has none.
    labels: tuple[int, ...] = eqx.field(static=True)  # The years that have effects.
    covariates: dict[str, Numbers]  # In standard deviations, by the name of their effect.
    competitors: Numbers | None  # Over their mean, as is `prey`.
    prey: Numbers | None
    arena: bool = eqx.field(static=True)  # Or else Walters and Post's straight line.

    def factors(self, p: Parameters) -> tuple[Array, Array]:
        """Tables for H and for m."""
        feeding, metabolism = (jnp.exp(self._log_factor(p, rate)) for rate in "Hm")
        if self.prey is not None:
            feeding *= self.prey
        if self.competitors is not None:
            feeding *= crowded(p["crowding"], self.competitors, self.arena)
        return feeding, metabolism

    def at(self, p: Parameters, time: Array) -> tuple[Array, ...]:
        """The factors at `time`, in years from the start of the first."""
        return tuple(Series(table)(p, time - 0.5 / CELLS_PER_YEAR) for table in self.factors(p))

    def _log_factor(self, p: Parameters, rate: str) -> Array:
        if (yearly := p.get(f"{rate}_year_values")) is None:
            yearly = jnp.array([p.get(indexed(f"{rate}_year", y), 0.0) for y in self.labels], float)
        effects = (p[name] * table for name, table in self.covariates.items() if name[0] == rate)
        return sum(effects, jnp.outer(self.years @ yearly, jnp.ones(CELLS_PER_YEAR)))
