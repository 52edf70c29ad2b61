"""Coordinates that straighten the trade-offs which every growth curve has.

Each replaces the logarithm of one parameter, and has an exact Jacobian.
"""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from bioenergetics_jax.components.groups import complete
from bioenergetics_jax.components.populations import PopulationOptions
from bioenergetics_jax.components.scales import Scales
from bioenergetics_jax.components.specification import Model, indexed, split_name
from bioenergetics_jax.environment.shared_effects import half_yearly_wave
from bioenergetics_jax.environment.thermal_regime import (
    has_temperature,
    usual_temperatures,
)
from bioenergetics_jax.growth.families.bioenergetics import physiology
from bioenergetics_jax.random_effects.age_effects import SIGMA_AGE
from bioenergetics_jax.random_effects.population_levels import SPREAD
from bioenergetics_jax.random_effects.shared_variation import COMMON, SPREADS
from bioenergetics_jax.support.arrays import Numbers, Parameters

SEASONS = 24  # samples of the usual year
OF_WATERS = OF_INTAKE, OF_METABOLISM = indexed(SPREAD, "H"), indexed(SPREAD, "m")
OF_FEEDING = *SPREADS, COMMON, SIGMA_AGE, OF_INTAKE


class Straightening(eqx.Module):
    """Places are in the density's vector, and are empty where a coordinate is not replaced."""

    # Lengths fix the sum of two variances. In their logarithms that ridge turns a corner, along
    # which only the ratio changes steadily. So the first of these enters as its ratio to cv, and cv
    # as the whole of a typical fish's coefficient of variation.
    sds: tuple[int, ...] = eqx.field(static=True)
    relative: Numbers  # The coefficient of variation that the first gives, if it is 1.
    # Lengths are near linear in L0, and in its logarithm have a long flat tail.
    hatchling: tuple[int, ...] = eqx.field(static=True)
    # Lengths fix intake less metabolism, whatever the other parameters. So H, or each group's H,
    # enters by the net growth that it gives a typical fish.
    intakes: tuple[int, ...] = eqx.field(static=True)
    # The more that metabolism takes, the more a change in feeding does. So the spreads of feeding
    # enter as those of net growth.
    spreads: tuple[int, ...] = eqx.field(static=True)
    metabolic: tuple[int, ...] = eqx.field(static=True)  # Likewise, the spread of waters' m.
    # Lengths fix the sum of those two variances among waters too. So they enter as the whole spread
    # and their ratio, and each water's normals are `turned`.
    levels: tuple[int, ...] = eqx.field(static=True)
    # A water with more metabolism eats more for the same growth, and so needs smaller effects on
    # feeding: its mode would lie far above its mean. So each effect enters times that intake, to
    # the power of how far the data fix the effect. That is a partial centring.
    centring: Numbers  # [water, effect], from 0 to 1
    length: Numbers  # of the typical fish
    speed: Numbers  # Its growth, in length a year.
    temperatures: Numbers  # [season]

    @classmethod
    def of(
        cls, model: Model, names: list[str], scales: Scales, intake: bool, blocks: tuple[int, int]
    ) -> "Straightening":
        priors = model.priors
        free = [n for n in names if priors[n].is_positive and priors[n].support == (0, np.inf)]
        pair = "sigma_g" if "sigma_g" in names else "sigma_m", "cv"
        intakes = [name for name in names if split_name(name)[0] == "H"]
        bioenergetic = model.growth == "bioenergetics"
        intake = intake and bioenergetic and set(intakes) <= set(free)
        feeding = bioenergetic and physiology(model).allocation == "continuous"
        year = usual_temperatures(model, scales.surroundings) if has_temperature(model) else [0.0]
        return cls(
            sds=tuple(map(names.index, pair)) if set(pair) <= set(free) else (),
            relative=np.array(scales.typical_length ** (-0.5 if "sigma_g" in names else -1)),
            hatchling=tuple(names.index(name) for name in free if split_name(name)[0] == "L0"),
            intakes=tuple(map(names.index, intakes)) if intake else (),
            spreads=tuple(names.index(name) for name in free if name in OF_FEEDING and feeding),
            metabolic=tuple(names.index(n) for n in free if n == OF_METABOLISM and feeding),
            levels=tuple(map(names.index, OF_WATERS))
            if feeding and {*OF_WATERS} <= {*free}
            else (),
            centring=np.zeros(blocks),
            length=np.array(scales.typical_length),
            speed=np.array(scales.speed),
            temperatures=_sampled(year),
        )

    def logarithms(self, model: Model, vector: Array, named: Any) -> tuple[Array, Array]:
        """The vector with logarithms in their places, and the log of the Jacobian's determinant.

        `named` gives the parameters of such a vector.
        """
        place, log_jacobian = np.arange(len(vector)), jnp.zeros(())
        if self.sds:
            vector = _from_whole(vector, self.sds[1], self.sds[0], jnp.log(self.relative))
        if self.levels:
            vector = _from_whole(vector, self.levels[0], self.levels[1], 0.0)
        for i in self.hatchling:
            log_share = jnp.log(jax.nn.softplus(vector[i]))
            log_jacobian += jax.nn.log_sigmoid(vector[i]) - log_share
            vector = jnp.where(place == i, log_share + jnp.log(self.length / 4), vector)
        if self.intakes or self.spreads or self.metabolic:
            intake, metabolism, growth = self._balance(model, complete(model, named(vector)))
            needed, share = growth + metabolism, growth / (growth + metabolism)
            vector += np.isin(place, self.spreads) * jnp.log(share)
            if self.metabolic:
                vector += np.isin(place, self.metabolic) * jnp.log(growth / metabolism)
            intake *= half_yearly_wave(complete(model, named(vector)), _seasons())
            level = jnp.log(needed / intake.mean())
            vector = jnp.where(np.isin(place, self.intakes), level + share * vector, vector)
            log_jacobian += len(self.intakes) * jnp.log(share)
        return vector, log_jacobian

    def turned(
        self, model: Model, logs: Array, given: Array, normals: Array
    ) -> tuple[Array, Array]:
        """[water, parameter], from each water's net growth and what leaves that unchanged.

        Also the change in each water's log intake that makes up for its own m. `logs` are the
        `logarithms` of the vector `given`.
        """
        angle = jnp.arctan(jnp.exp(given[self.levels[1]]))
        cos, sin = jnp.cos(angle), jnp.sin(angle)
        order = PopulationOptions.of(model).by_population
        net, other = (normals[:, order.index(name)] for name in ("H", "m"))
        columns = {"H": cos * net + sin * other, "m": cos * other - sin * net}
        intake = jnp.exp(logs[self.levels[0]]) * jnp.tan(angle) * columns["m"]
        return jnp.stack([columns[name] for name in order], axis=1), intake

    def _balance(self, model: Model, p: Parameters) -> tuple[Array, ...]:
        """The typical fish's intake in each season if H is 1, mean metabolism, and growth."""
        p, fish = {**p, "H": 1.0}, physiology(model)
        state = fish.state_at_length(p, jnp.asarray(self.length))
        rates = fish.rates(p, state, fish.forcing(p, self.temperatures, _seasons()))
        growth = p["b"] * state[0] ** 3 * self.speed / self.length
        return rates.intake, rates.metabolism.mean(axis=-1), growth

    def roughly(self, model: Model, names: list[str], logarithms: np.ndarray) -> np.ndarray:
        """The inverse, as if the other parameters were typical. It serves for starting points."""
        vector = logarithms.copy()
        for i in self.intakes:
            vector[..., i] -= np.log(model.priors[names[i]].quantile(0.5))
        if self.sds:
            vector[..., self.sds[0]] -= np.log(model.priors["cv"].quantile(0.5))
        if self.levels:
            vector[..., self.levels[1]] -= np.log(model.priors[OF_INTAKE].quantile(0.5))
        share = np.exp(vector[..., list(self.hatchling)]) / (self.length / 4)
        vector[..., list(self.hatchling)] = share + np.log(-np.expm1(-share))
        return vector


def _from_whole(vector: Array, whole: int, ratio: int, log_relative: Any) -> Array:
    """Two log sds, from the logs of their root sum of squares and of the second over the first."""
    place = np.arange(len(vector))
    first = vector[whole] - jax.nn.softplus(2 * (vector[ratio] + log_relative)) / 2
    return jnp.where(place == whole, 0, vector) + np.isin(place, [whole, ratio]) * first


def _seasons() -> np.ndarray:
    return (np.arange(SEASONS) + 0.5) / SEASONS


def _sampled(year: Any) -> np.ndarray:
    return np.asarray(year, float)[(_seasons() * len(year)).astype(int)]
