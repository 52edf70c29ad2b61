"""The model's equations, in JAX. Capitals are the columns of the parameter table.

Every form of an equation is a special case of one general form, whose coefficients are `Rates`.
So a single compiled solver serves all species.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from bioenergetics_jax.energetics.balance import JOULES_PER_GRAM_OF_OXYGEN
from bioenergetics_jax.energetics.wisconsin.parameter_table import Physiology

_COLDEST_POWER = 0.1  # °C. Waste goes as a power of temperature, which has no value at 0 or below.


class Body(NamedTuple):
    """Energy density in J/g: (intercept + slope W) W^exponent, in two segments."""

    intercepts: Array  # [2]: below the cutoff, and from it on.
    slopes: Array  # [2]. These or the exponent are 0.
    cutoff: Array  # g
    exponent: Array

    def joules(self, weight: ArrayLike) -> Array:
        """J in a fish of `weight` g."""
        segment = jnp.asarray(weight >= self.cutoff, int)
        density = self.intercepts[segment] + self.slopes[segment] * weight
        return density * weight ** (1 + self.exponent)

    def log_weight(self, joules: Array) -> Array:
        """The inverse of `joules`, as the logarithm of grams."""
        small, large = (
            2 * joules / (a + jnp.sqrt(jnp.maximum(a**2 + 4 * b * joules, 1.0)))
            for a, b in zip(self.intercepts, self.slopes, strict=True)
        )
        root = jnp.where(small < self.cutoff, small, jnp.maximum(large, self.cutoff))
        return jnp.log(root) / (1 + self.exponent)


def body_of(physiology: Physiology) -> Body:
    """The fish's energy density by PREDEDEQ. The row must have one."""
    v = physiology.values
    match physiology.forms["PREDEDEQ"]:
        case 1:
            parts = [v["ED"]] * 2, [0, 0], 0, 0
        case 2:
            parts = [v["Alpha1"], v["Alpha2"]], [v["Beta1"], v["Beta2"]], v["Cutoff"], 0
        case _:
            parts = [v["Alpha1"]] * 2, [0, 0], 0, v["Beta1"]
    return Body(*(jnp.asarray(part, float) for part in parts))


class Days(NamedTuple):
    """What depends on the day, and not on the fish's weight or its feeding."""

    intake: Array  # J/day that a fish of 1 g eats at p = 1.
    respiration: Array  # J/day of a fish of 1 g, swimming apart.
    swimming: Array  # The logarithm of its activity factor.
    egested: Array  # Share of intake, at p = 0.
    egested_offset: Array  # What the indigestible share adds to that.
    excreted: Array  # Share of what is not egested, at p = 0.


class Rates(NamedTuple):
    """The coefficients of the general form."""

    days: Days
    powers: Array  # Of weight: CB, RB and RK4.
    feeding_effects: Array  # FG and UG.
    digestion: Array  # SDA.


def rates(
    physiology: Physiology, temperature: ArrayLike, prey_energy: ArrayLike, indigestible: ArrayLike
) -> Rates:
    """The coefficients at each `temperature` (°C), `prey_energy` (J/g) and `indigestible` share."""
    v, forms, t = physiology.values, physiology.forms, jnp.asarray(temperature, float)
    if forms["REQ"] == 1:
        response = jnp.exp(v["RQ"] * t)
        cold, warm = v["ACT"] * jnp.exp(v["BACT"] * t), v["RK1"] * jnp.exp(v["RK5"] * t)
        swimming = v["RTO"] * jnp.where(t <= v["RTL"], cold, warm)
    else:
        response, swimming = v["ACT"] * _dome(t, v["RQ"], v["RTO"], v["RTM"]), jnp.zeros_like(t)

    # Forms 1 and 4 of egestion and excretion are form 2 with some coefficients at 0.
    above_zero = jnp.maximum(t, _COLDEST_POWER)
    egested, offset = v["FA"] * above_zero ** v.get("FB", 0.0), jnp.zeros_like(t)
    if forms["EGEQ"] == 3:
        scale = (1 - jnp.asarray(indigestible)) / 0.9
        egested, offset = egested * scale, offset + indigestible - 0.1 * scale
    days = Days(
        intake=v["CA"] * _feeding_response(forms["CEQ"], v, t) * prey_energy,
        respiration=v["RA"] * response * JOULES_PER_GRAM_OF_OXYGEN,
        swimming=swimming,
        egested=egested,
        egested_offset=offset,
        excreted=v["UA"] * above_zero ** v.get("UB", 0.0),
    )
    powers = jnp.asarray([v["CB"], v["RB"], v.get("RK4", 0.0)], float)
    effects = jnp.asarray([v.get("FG", 0.0), v.get("UG", 0.0)], float)
    return Rates(days, powers, effects, jnp.asarray(v["SDA"], float))


def daily_budget(rates: Rates, day: Days, p: Array, log_weight: Array) -> tuple[Array, ...]:
    """J/day eaten, respired and grown, by a fish that feeds at the share `p` of its maximum."""
    eaten = p * day.intake * jnp.exp((1 + rates.powers[0]) * log_weight)
    activity = day.swimming * jnp.exp(rates.powers[2] * log_weight)
    respired = day.respiration * jnp.exp((1 + rates.powers[1]) * log_weight + activity)
    egested = day.egested * jnp.exp(rates.feeding_effects[0] * p) + day.egested_offset
    excreted = day.excreted * jnp.exp(rates.feeding_effects[1] * p)
    kept = eaten * (1 - jnp.minimum(egested, 1)) * (1 - excreted - rates.digestion)
    return eaten, respired, kept - respired


def _feeding_response(form: int, v: Any, t: Array) -> Array:
    match form:
        case 1:
            return jnp.exp(v["CQ"] * t)
        case 2:
            return _dome(t, v["CQ"], v["CTO"], v["CTM"])
        case 3:
            rising = _sigmoid((t - v["CQ"]) / (v["CTO"] - v["CQ"]), v["CK1"])
            return rising * _sigmoid((v["CTL"] - t) / (v["CTL"] - v["CTM"]), v["CK4"])
    return jnp.exp(v["CQ"] * t + v["CK1"] * t**2 + v["CK4"] * t**3)


def _dome(t: Array, factor: Any, optimum: Any, limit: Any) -> Array:
    """1 at the optimum, and 0 from the limit on (Kitchell et al. 1977)."""
    z, y = jnp.log(factor) * (limit - optimum), jnp.log(factor) * (limit - optimum + 2)
    x = z**2 * (1 + jnp.sqrt(1 + 40 / y)) ** 2 / 400
    v = jnp.where(t < limit, (limit - t) / (limit - optimum), 1.0)  # Keeps gradients finite.
    return jnp.where(t < limit, jnp.exp(x * (jnp.log(v) + 1 - v)), 0.0)


def _sigmoid(position: Array, start: Any) -> Array:
    """A logistic curve from `start` at position 0 to 0.98 at 1 (Thornton & Lessem 1978)."""
    steepness = jnp.log(0.98 * (1 - start) / (0.02 * start))
    return 1 / (1 + (1 - start) / start * jnp.exp(jnp.minimum(-steepness * position, 300)))
