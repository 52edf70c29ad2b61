"""Growth curves that are a formula, and the food that follows from them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bioenergetics_jax.growth.curve import OLDEST, Rates, Sizes
from bioenergetics_jax.random_effects.population_levels import Levels, own_values
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.errors import InputError

CELLS = 1024  # of Simpson's rule over a lifetime's metabolism
FEWER_CELLS = 64  # for each of many waters


@dataclass(frozen=True)
class Linear:
    """Says that a function of length nears its value at Linf as exp(-K clock)."""

    clock: Callable[[Parameters, Any], Array] = lambda p, age: age
    of_length: Callable[[Parameters, Any], Array] = lambda p, length: length
    to_length: Callable[[Parameters, Array], Array] = lambda p, y: y


@dataclass(frozen=True)
class Form:
    """A formula for length. Its functions work element by element, and only `length` is needed."""

    length: Callable[[Parameters, Array], Array]  # (p, age)
    # (p, length, age, years): the length so many years on. Only the season of `age` is meaningful.
    # Without it, a fish follows the curve from the age at which the curve has its length.
    advance: Callable[[Parameters, Array, Array, Array], Array] | None = None
    # (p, age, weight): g a year. Without it, food is known only if `m` is assumed.
    metabolism: Callable[[Parameters, Array, Array], Array] | None = None
    # Works out the parameters that the functions above read, from those that the user chose.
    standard: Callable[[Parameters], Parameters] = dict
    linear: Linear | None = None  # With it, drivers can act on H and m.

    def standardised(self, p: Parameters, mm_per_unit: float) -> Parameters:
        """A formula works in the model's length unit, whereas users give `a` per mm."""
        if mm_per_unit != 1:
            p = {**p, "a": p["a"] * mm_per_unit ** p["b"]}
        return self.standard(p)


def solve_increasing(function: Callable[[Array], Array], target: Any, low: Any, high: Any) -> Array:
    """Where `function` reaches `target` within the bounds, with the derivative of that root."""

    def halve(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        below = lax.stop_gradient(function(middle) < target)
        return jnp.where(below, middle, ends[0]), jnp.where(below, ends[1], middle)

    zero = jnp.zeros(jnp.shape(function(jnp.asarray(low, float)) - target))
    root = lax.stop_gradient(lax.fori_loop(0, 50, halve, (zero + low, zero + high))[0])
    value, slope = jax.jvp(function, (root,), (jnp.ones_like(root),))
    inside = (root > low) & (root < high - 1e-6) & (slope > 1e-9)
    miss = jnp.where(inside, (value - target) / jnp.where(inside, lax.stop_gradient(slope), 1), 0)
    return root - (miss - lax.stop_gradient(miss))


class ClosedForm(eqx.Module):
    form: Form = eqx.field(static=True)
    cohorts: int = eqx.field(static=True)
    mm_per_unit: float = eqx.field(static=True, default=1.0, kw_only=True)
    levels: Levels | None = eqx.field(default=None, kw_only=True)

    def standard(self, p: Parameters, cohort: Any = ...) -> Parameters:
        return self.form.standardised(own_values(self.levels, p, cohort), self.mm_per_unit)

    def solve(self, p: Parameters) -> Callable[[Array, Array], Array]:
        return lambda cohort, age: self.form.length(self.standard(p, cohort), age)

    def log_condition(self, p: Parameters) -> None:
        return None

    def advance(
        self, p: Parameters, length: Array, cohort: Array, age: Array, years: Array
    ) -> Array:
        p, form = self.standard(p, cohort), self.form
        if form.advance:
            return form.advance(p, length, age, years)
        apparent = solve_increasing(lambda age: form.length(p, age), length, 0.0, OLDEST)
        return length + form.length(p, apparent + years) - form.length(p, apparent)

    def annual_growth(self, p: Parameters, length: Array) -> Array:
        zero = jnp.zeros(length.shape)
        return self.advance(p, length, zero.astype(int), zero, zero + 1) - length

    def rates(self, p: Parameters, cohort: Array, age: Array) -> Rates:
        """Intake is growth plus metabolism (Walters & Essington 2010), and never below nothing."""
        now, gain = jax.jvp(lambda age: self._weight(p, cohort, age), (age,), (jnp.ones_like(age),))
        metabolism = jnp.maximum(self.metabolism(p, cohort, age, now), -gain)
        return Rates(gain + metabolism, metabolism)

    def rates_at(self, p: Parameters, weight: Any, temperature: Any) -> Rates:
        raise InputError(
            "These data need rates at a temperature, which a classic curve lacks. Fit ca or srsa."
        )

    def _weight(self, p: Parameters, cohort: Array, age: Array) -> Array:
        return p["a"] * jnp.maximum(self.mm_per_unit * self.solve(p)(cohort, age), 0) ** p["b"]

    def sizes(self, p: Parameters, cohort: Array, age: Array) -> Sizes:
        def respired_over(cohort: Array, start: Array, end: Array) -> Array:
            rates = self.rates(p, cohort, jnp.stack([start, (start + end) / 2, end])).metabolism
            return (end - start) * (rates[0] + 4 * rates[1] + rates[2]) / 6

        cells = CELLS if self.levels is None else FEWER_CELLS
        width = jnp.maximum(age.max(), 1e-9) / cells
        edges = width * np.arange(cells + 1)[:, None] * np.ones(self.cohorts)
        amounts = respired_over(jnp.arange(self.cohorts), edges[:-1], edges[1:])
        cell = jnp.minimum(age // width, cells - 1).astype(int)
        respired = (jnp.cumsum(amounts, axis=0) - amounts)[cell, cohort]
        respired += respired_over(cohort, cell * width, age)
        weight = self._weight(p, cohort, age)
        gained = weight - self._weight(p, cohort, jnp.zeros_like(age))
        return Sizes(
            length=self.solve(p)(cohort, age),
            weight=weight,
            ration=self.rates(p, cohort, age).intake / p["e"],
            consumed=(gained + respired) / p["e"],
            respired=respired,
            spawned=jnp.zeros_like(age),
        )

    def metabolism(self, p: Parameters, cohort: Array, age: Array, weight: Array) -> Array:
        if self.form.metabolism:
            return self.form.metabolism(self.standard(p, cohort), age, weight)
        return p.get("m", np.nan) * weight ** p.get("n", 1.0)
