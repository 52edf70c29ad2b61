"""A straight line until maturity, then von Bertalanffy's curve (Lester and others 2004)."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.priors import lognormal
from bioenergetics_jax.components.scales import Scales
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.growth.closed_form import Form
from bioenergetics_jax.growth.formulas import formula_family, normal
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.errors import InputError

PARAMETERS = {
    "h": Parameter("juvenile growth a year", positive=True, length_power=1, required=True),
    "t1": Parameter("age at which the juvenile line is 0, years", required=True, needs_ages=True),
    "T": Parameter("age at maturity, years", positive=True, required=True),
    "G": Parameter("yearly reproduction, as a share of body weight", positive=True, required=True),
}


def standard(p: Parameters) -> Parameters:
    mature = p["h"] * (p["T"] - p["t1"])
    # Past G (T - t1) = 3, reproduction would cost more than there is; growth then just stops.
    Linf = jnp.maximum(3 * p["h"] / p["G"], mature)
    K = jnp.log1p(p["G"] / 3)
    return {**p, "L0": -p["h"] * p["t1"], "L_mature": mature, "Linf": Linf, "K": K}


def advance(p: Parameters, length: Any, age: Any, years: Array) -> Array:
    juvenile = jnp.clip((p["L_mature"] - length) / p["h"], 0, years)
    length = length + p["h"] * juvenile
    return length - (p["Linf"] - length) * jnp.expm1(-p["K"] * (years - juvenile))


def metabolism(p: Parameters, age: Array, weight: Array) -> Array:
    """Reproduction alone: the curve takes maintenance to scale like feeding, so cannot show it."""
    return jnp.where(age > p["T"], p["b"] * p["K"] * weight, 0.0)


def derived(p: Parameters) -> dict[str, Any]:
    return {name: p[name] for name in ("L0", "L_mature", "Linf", "K")}


def automatic(model: Model, scales: Scales) -> dict[str, Setting]:
    h = 1.5 * scales.speed
    return {
        "h": Setting(prior=lognormal(h, 1.0)),
        "t1": normal(0, scales.large_length / h / 2),
        "T": Setting(prior=lognormal(scales.large_length / h / 2, 0.7)),
        "G": Setting(prior=lognormal(2.5 * h / scales.large_length, 1.0)),
    }


def check(model: Model) -> None:
    p = model.fixed
    if {"G", "T", "t1"} <= p.keys() and p["G"] * (p["T"] - p["t1"]) >= 3:
        raise InputError("G (T - t1) must be under 3, or adults could not grow. Lower G or T.")


FORM = Form(lambda p, age: advance(p, p["L0"], 0.0, age), advance, metabolism, standard)
FAMILY = formula_family(FORM, PARAMETERS, automatic, derived, check)
