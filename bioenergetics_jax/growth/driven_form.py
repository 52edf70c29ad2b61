"""Curves of the von Bertalanffy kind, when H and m change through time.

A power y of length obeys dy/dt = K (y_inf fH - fm y), which is linear. So one solution, worked out
along the calendar, gives all others: any two draw together by exp(-K times the integral of fm).
"""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from bioenergetics_jax.environment.driver_factors import CELLS_PER_YEAR, Drivers
from bioenergetics_jax.growth.closed_form import ClosedForm
from bioenergetics_jax.support.arrays import Numbers, Parameters


class DrivenForm(ClosedForm):
    drivers: Drivers
    hatch_years: Numbers  # [cohort]: among the drivers' years

    def solve(self, p: Parameters) -> Callable[[Array, Array], Array]:
        grow, hatchling = self._grower(p), self.standard(p)["L0"]
        return lambda cohort, age: grow(hatchling, cohort, jnp.zeros_like(age), age)

    def advance(
        self, p: Parameters, length: Array, cohort: Array, age: Array, years: Array
    ) -> Array:
        return self._grower(p)(length, cohort, age, years)

    def metabolism(self, p: Parameters, cohort: Array, age: Array, weight: Array) -> Array:
        factor = jnp.ravel(self.drivers.factors(p)[1])[self._cell(self._time(p, cohort, age))]
        return factor * super().metabolism(p, cohort, age, weight)

    def _time(self, p: Parameters, cohort: Array, age: Array) -> Array:
        return jnp.asarray(self.hatch_years)[cohort] + p["hatch"] + age

    def _cell(self, time: Array) -> Array:
        last = len(self.drivers.years) * CELLS_PER_YEAR - 1
        return jnp.clip(jnp.floor(time * CELLS_PER_YEAR), 0, last).astype(int)

    def _grower(self, p: Parameters) -> Callable[..., Array]:
        p, linear = self.standard(p), self.form.linear
        assert linear is not None
        feeding, metabolism = map(jnp.ravel, self.drivers.factors(p))
        goal, rate = linear.of_length(p, p["Linf"]) * feeding / metabolism, p["K"] * metabolism
        edges = linear.clock(p, jnp.arange(len(goal) + 1) / CELLS_PER_YEAR - p["hatch"])
        decays = rate * jnp.diff(edges)

        def cross(y: Array, cell: tuple[Array, Array]) -> tuple[Array, Array]:
            return cell[0] + cell[1] * y, y

        left = jnp.exp(-decays)
        solution = lax.scan(cross, goal[0], (goal * (1 - left), left))[1]
        decayed = jnp.cumsum(decays) - decays

        def read(time: Array) -> tuple[Array, Array]:
            cell = self._cell(time)
            more = rate[cell] * (linear.clock(p, time - p["hatch"]) - edges[cell])
            return goal[cell] + (solution[cell] - goal[cell]) * jnp.exp(-more), decayed[cell] + more

        def grow(length: Any, cohort: Array, age: Array, years: Array) -> Array:
            start = self._time(p, cohort, age)
            (y1, decayed1), (y2, decayed2) = read(start), read(start + years)
            gap = (linear.of_length(p, length) - y1) * jnp.exp(decayed1 - decayed2)
            covered = start + years <= len(self.drivers.years)
            return jnp.where(covered, linear.to_length(p, y2 + gap), jnp.nan)

        return grow
