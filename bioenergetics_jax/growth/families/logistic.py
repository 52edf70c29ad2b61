"""L = Linf / (1 + exp(-K (t - ti)))."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.growth.closed_form import Form
from bioenergetics_jax.growth.families.gompertz import PARAMETERS
from bioenergetics_jax.growth.formulas import formula_family
from bioenergetics_jax.support.arrays import Parameters


def standard(p: Parameters) -> Parameters:
    return {**p, "L0": p["Linf"] * jax.nn.sigmoid(-p["K"] * p["ti"])} if "ti" in p else p


def advance(p: Parameters, length: Any, age: Any, years: Array) -> Array:
    return p["Linf"] / (1 + (p["Linf"] / length - 1) * jnp.exp(-p["K"] * years))


def derived(p: Parameters) -> dict[str, Any]:
    return {"L0": p["L0"], "ti": jnp.log(jnp.maximum(p["Linf"] / p["L0"] - 1, 1e-12)) / p["K"]}


FORM = Form(lambda p, age: advance(p, p["L0"], 0.0, age), advance, standard=standard)
FAMILY = formula_family(FORM, PARAMETERS, derived=derived)
