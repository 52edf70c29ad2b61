"""dW/dt = H W^d - m W, anchored at hatching (van Poorten & Walters 2016, CJFAS, eq. 10)."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.priors import lognormal
from bioenergetics_jax.components.scales import Scales
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.growth.closed_form import Form, Linear
from bioenergetics_jax.growth.families.vonbertalanffy import PHYSIOLOGY, with_physiology
from bioenergetics_jax.growth.family import HATCHLING
from bioenergetics_jax.growth.formulas import ASYMPTOTIC, formula_family
from bioenergetics_jax.support.arrays import Parameters

PARAMETERS = {
    **ASYMPTOTIC,
    "d": Parameter("exponent of weight in feeding", lower=0, upper=0.99, required=True),
    "L0": HATCHLING,
    **PHYSIOLOGY,
}


def _gap(p: Parameters, length: Any) -> Array:
    """1 - (L/Linf)^(b (1-d)), which decays at the rate K."""
    return -jnp.expm1(p["b"] * (1 - p["d"]) * jnp.log(length / p["Linf"]))


def advance(p: Parameters, length: Any, age: Any, years: Array) -> Array:
    gap = _gap(p, length) * jnp.exp(-p["K"] * years)
    return p["Linf"] * jnp.exp(jnp.log1p(-gap) / (p["b"] * (1 - p["d"])))


def derived(p: Parameters) -> dict[str, Any]:
    t0 = jnp.log(jnp.maximum(_gap(p, p["L0"]), 1e-12)) / p["K"]
    return {"t0": t0} | {name: p[name] for name in ("Linf", "K", "H", "m")}


def automatic(model: Model, scales: Scales) -> dict[str, Setting]:
    # Unlike the ordinary curve's, this L0 is a real hatchling, and d is identified through it.
    return {"L0": Setting(prior=lognormal(scales.large_length / 25, 0.6))}


FORM = Form(
    length=lambda p, age: advance(p, p["L0"], 0.0, age),
    advance=advance,
    metabolism=lambda p, age, weight: p["m"] * weight,
    standard=lambda p: with_physiology(p, p["d"]),
    linear=Linear(
        of_length=lambda p, length: length ** (p["b"] * (1 - p["d"])),
        to_length=lambda p, y: y ** (1 / (p["b"] * (1 - p["d"]))),
    ),
)
FAMILY = formula_family(FORM, PARAMETERS, automatic, derived)
