"""L = Linf exp(-exp(-K (t - ti)))."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.growth.closed_form import Form
from bioenergetics_jax.growth.family import HATCHLING
from bioenergetics_jax.growth.formulas import ASYMPTOTIC, formula_family
from bioenergetics_jax.support.arrays import Parameters

PARAMETERS = {
    **ASYMPTOTIC,
    "L0": HATCHLING,
    "ti": Parameter("age of fastest growth, years", instead_of="L0", needs_ages=True),
}


def standard(p: Parameters) -> Parameters:
    return {**p, "L0": p["Linf"] * jnp.exp(-jnp.exp(p["K"] * p["ti"]))} if "ti" in p else p


def advance(p: Parameters, length: Any, age: Any, years: Array) -> Array:
    return p["Linf"] * jnp.exp(jnp.log(length / p["Linf"]) * jnp.exp(-p["K"] * years))


def derived(p: Parameters) -> dict[str, Any]:
    ti = jnp.log(jnp.maximum(jnp.log(p["Linf"] / p["L0"]), 1e-12)) / p["K"]
    return {"L0": p["L0"], "ti": ti}


FORM = Form(lambda p, age: advance(p, p["L0"], 0.0, age), advance, standard=standard)
FAMILY = formula_family(FORM, PARAMETERS, derived=derived)
