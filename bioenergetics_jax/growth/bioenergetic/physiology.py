"""The bioenergetics equations (Walters & Essington 2010, eqs. 13-19).

The state is the cube root of weight, in which a larva grows almost in a straight line and long
steps stay accurate. Under `continuous` allocation it is (W^1/3,); otherwise (W^1/3, (Ws/fs)^1/3).
"""

import math
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import i0

from bioenergetics_jax.environment.thermal.response import (
    SMALL_WEIGHT,
    USUAL_WEIGHT,
    ThermalResponse,
)
from bioenergetics_jax.growth.curve import Rates
from bioenergetics_jax.support.arrays import Numbers, Parameters

# Priors allow starvation and growth without limit. These bounds, far from any living fish, keep
# values and gradients finite there.
LIGHTEST_ROOT = 1e-3  # 1 ng
HEAVIEST_ROOT = 1e4  # a million tonnes
THINNEST_ROOT = 0.2  # 0.8% of the normal weight for the length

SCALES = "feeding_scale", "metabolism_scale"
State = tuple[Array, ...]


class Forcing(NamedTuple):
    """What the surroundings multiply H and m by."""

    feeding: Numbers
    metabolism: Numbers
    # For fish of another size: in a second habitat, or under `ThermalResponse.when_small`.
    later: "Forcing | None" = None

    def times(self, feeding: Numbers, metabolism: Numbers | None = None) -> "Forcing":
        """For fish of either size."""
        later = self.later.times(feeding, metabolism) if self.later else None
        spent = self.metabolism if metabolism is None else self.metabolism * metabolism
        return Forcing(self.feeding * feeding, spent, later)


def moved(p: Parameters, length: Array) -> Array:
    """The share of its time that a fish spends in the second habitat."""
    return jax.nn.sigmoid(jnp.log(length / p["shift_length"]) / p["shift_width"])


def blended(drive: Forcing, share: Array) -> Forcing:
    assert drive.later is not None
    first = drive._replace(later=None)
    return jax.tree.map(lambda here, there: here + share * (there - here), first, drive.later)


def at_weight(drive: Forcing, root: Array) -> Forcing:
    """See `ThermalResponse.when_small`. A step's straight line may dip to 0, hence the floors."""
    power = (3 * jnp.log(root) - math.log(USUAL_WEIGHT)) / math.log(SMALL_WEIGHT / USUAL_WEIGHT)

    def between(usual: Array, small: Array) -> Array:
        ratio = _at_least(small, 1e-30) / _at_least(usual, 1e-30)
        return usual * jnp.clip(ratio, 1e-2, 1e2) ** power

    return jax.tree.map(between, drive._replace(later=None), drive.later)


class Physiology(eqx.Module):
    """The rates of feeding and metabolism, and how their difference is allocated."""

    feeding: ThermalResponse = eqx.field(static=True)
    metabolism: ThermalResponse = eqx.field(static=True)
    allocation: str = eqx.field(static=True, default="intake")
    fattening: bool = eqx.field(static=True, default=False)

    mm_per_unit: float = eqx.field(static=True, default=1.0)

    def forcing(self, p: Parameters, temperature: Any, time: Any = None) -> Forcing:
        """fc(T) F(t) and fm(T), at `time` in years from a 1 January; or with F at its mean."""
        if time is None:
            season = i0(jnp.sqrt(p["u"] ** 2 + p["v"] ** 2 + 1e-30))
        else:
            angle = 2 * jnp.pi * time
            season = jnp.exp(p["u"] * jnp.sin(angle) + p["v"] * jnp.cos(angle))

        def under(p: Parameters) -> Forcing:
            feeding = self.feeding.multiplier(p, temperature) * season
            metabolism = self.metabolism.multiplier(p, temperature)
            feeding, metabolism = jnp.broadcast_arrays(feeding, metabolism)
            return Forcing(feeding, metabolism)

        small = self.feeding.when_small
        drive = under(p)._replace(later=under({**p, **small(p)}) if small else None)
        # A projection's scales keep growth where it was fitted.
        return drive.times(*(p[name] for name in SCALES)) if SCALES[0] in p else drive

    def in_season(self, drive: Forcing, factor: Array) -> Forcing:
        """With the `factor` of a good or bad season, or cohort.

        A skeleton is cushioned from feeding by the reserves, so on feeding alone the effects would
        be fitted by weights that swing threefold. There they scale metabolism too.
        """
        if self.allocation == "continuous":
            return drive.times(factor)
        return jax.tree.map(lambda multiplier: multiplier * factor, drive)

    def rates_at(self, p: Parameters, weight: Any, temperature: Any) -> Rates:
        """Of a fish in normal condition kept at that temperature, on the year's mean food."""
        return self.rates(p, (jnp.cbrt(weight),), self.forcing(p, temperature))

    def state_at_length(self, p: Parameters, length: Array) -> State:
        """A fish of normal weight for its length."""
        root = jnp.exp((jnp.log(p["a"]) + p["b"] * jnp.log(self.mm_per_unit * length)) / 3)
        return (root,) if self.allocation == "continuous" else (root, root)

    def length(self, p: Parameters, state: State) -> Array:
        return jnp.exp((3 * jnp.log(state[-1]) - jnp.log(p["a"])) / p["b"]) / self.mm_per_unit

    def bounded(self, state: State) -> State:
        structure = _at_most(_at_least(state[-1], LIGHTEST_ROOT), HEAVIEST_ROOT)
        if self.allocation == "continuous":
            return (structure,)
        return _at_most(_at_least(state[0], THINNEST_ROOT * structure), HEAVIEST_ROOT), structure

    def rates(self, p: Parameters, state: State, drive: Forcing) -> Rates:
        if self.feeding.when_small:
            drive = at_weight(drive, state[-1])
        elif drive.later is not None:
            drive = blended(drive, moved(p, self.length(p, state)))
        intake = p["H"] * drive.feeding * jnp.exp(3 * p["d"] * jnp.log(state[-1]))
        return Rates(intake, p["m"] * drive.metabolism * jnp.exp(3 * p["n"] * jnp.log(state[0])))

    def derivatives(self, p: Parameters, state: State, drive: Forcing) -> State:
        state = self.bounded(state)
        intake, metabolism = self.rates(p, state, drive)
        body = (intake - metabolism) / (3 * state[0] ** 2)
        if self.allocation == "continuous":
            return (body,)
        if self.allocation == "surplus":
            available = _at_least(intake - metabolism, 0)
        else:
            available = intake * _at_least(1 - _maturity(p, state[0]), 0)
        return body, self._feedback(p, state) * available / (3 * state[1] ** 2)

    def _feedback(self, p: Parameters, state: State) -> Array:
        """C: a thin fish builds less structure, and a fat one more."""
        weight = state[0] ** 3
        if self.fattening:
            left = 1 - weight / p["W_inf"]
            weight *= (0.01 * jax.nn.softplus(left / 0.01) + 1e-12) ** 0.1  # Smooth at W_inf.
        return 2 * jax.nn.sigmoid(p["theta"] * p["fs"] * (weight - state[1] ** 3))


# `maximum` and `minimum` share their derivative between ties, which triples the code for it.
def _at_least(value: Array, floor: Array | float) -> Array:
    return jnp.where(value < floor, floor, value)


def _at_most(value: Array, ceiling: float) -> Array:
    return jnp.where(value > ceiling, ceiling, value)


def _maturity(p: Parameters, root: Array) -> Array:
    """(m/H) W^(n-d), which reaches 1 where the skeleton stops growing."""
    power = p["n"] - p["d"]
    offset = -power * jnp.log(p["W_inf"]) if "W_inf" in p else jnp.log(p["m"] / p["H"])
    return jnp.exp(offset + 3 * power * jnp.log(root))
