"""L^s = Linf^s + (L0^s - Linf^s) exp(-K t^c), with s called `shape` (Schnute & Richards 1990).

With c = 1 it is Richards' curve: von Bertalanffy's at s = 1, Gompertz's at 0, the logistic at -1.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.priors import lognormal
from bioenergetics_jax.components.specification import Setting
from bioenergetics_jax.growth.closed_form import Form
from bioenergetics_jax.growth.family import HATCHLING
from bioenergetics_jax.growth.formulas import ASYMPTOTIC, formula_family
from bioenergetics_jax.support.arrays import Parameters

PARAMETERS = {
    **ASYMPTOTIC,
    "L0": HATCHLING,
    "shape": Parameter("power of length that decays towards Linf", None, -5, 5, required=True),
    "c": Parameter("power of age", 1.0, positive=True, needs_ages=True),
}


def _shape(p: Parameters) -> Array:
    return jnp.where(jnp.abs(p["shape"]) < 1e-7, 1e-7, p["shape"])


def _gap(p: Parameters, length: Any) -> Array:
    return jnp.expm1(_shape(p) * jnp.log(length / p["Linf"]))


def _grown(p: Parameters, length: Any, start: Any, end: Array) -> Array:
    passed = (end + 1e-30) ** p["c"] - (start + 1e-30) ** p["c"]
    return p["Linf"] * jnp.exp(jnp.log1p(_gap(p, length) * jnp.exp(-p["K"] * passed)) / _shape(p))


def advance(p: Parameters, length: Array, age: Array, years: Array) -> Array:
    left = jnp.clip(_gap(p, length) / _gap(p, p["L0"]), 1e-9, 1 - 1e-9)
    apparent = (-jnp.log(left) / p["K"]) ** (1 / p["c"])
    return _grown(p, length, apparent, apparent + years)


FORM = Form(lambda p, age: _grown(p, p["L0"], 0.0, age), advance)
FAMILY = formula_family(FORM, PARAMETERS, lambda *_: {"c": Setting(prior=lognormal(1, 0.3))})
