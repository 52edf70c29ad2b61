"""L = Linf (1 - exp(-K (t - t0))), and the same curve run on a seasonal clock.

It solves dW/dt = H W^d - m W with d = 1 - 1/b (van Poorten & Walters 2016, Fisheries Research).
"""

from collections.abc import Callable, Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.priors import Prior
from bioenergetics_jax.components.scales import Scales
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.growth.closed_form import Form, Linear, solve_increasing
from bioenergetics_jax.growth.family import Family
from bioenergetics_jax.growth.formulas import ASYMPTOTIC, formula_family, normal
from bioenergetics_jax.support.arrays import Parameters

PHYSIOLOGY = {
    "H": Parameter("net intake of a 1 g fish, g a year", positive=True, instead_of="Linf"),
    "m": Parameter("metabolism of a 1 g fish, g a year", positive=True, instead_of="K"),
}
PARAMETERS = {
    **ASYMPTOTIC,
    "L0": Parameter("length of the curve at age 0", length_power=1, required=True, needs_ages=True),
    "t0": Parameter("age at which the curve is 0, years", instead_of="L0", needs_ages=True),
    **PHYSIOLOGY,
}
FASTEST_SEASON = Parameter("time of fastest growth, in years after a birthday", required=True)


def with_physiology(p: Parameters, d: Any) -> dict[str, Any]:
    """All of Linf, K, H and m, from either of each pair."""
    m = p["m"] if "m" in p else p["K"] / (1 - d)
    if "H" in p:
        H, Linf = p["H"], ((p["H"] / m) ** (1 / (1 - d)) / p["a"]) ** (1 / p["b"])
    else:
        H, Linf = m * (p["a"] * p["Linf"] ** p["b"]) ** (1 - d), p["Linf"]
    return {**p, "Linf": Linf, "K": m * (1 - d), "H": H, "m": m, "d": d}


def automatic(model: Model, scales: Scales) -> dict[str, Setting]:
    peak = scales.fastest_season(model.parameters["hatch"].start)
    return {
        "L0": normal(0, scales.large_length / 2),
        # A whole year, cut where growth seems slowest so that the posterior is in one piece.
        "ts": Setting(prior=Prior("uniform", (round(peak - 0.5, 2), round(peak + 0.5, 2)))),
    }


def on_clock(
    clock: Callable[[Parameters, Any], Array],
    parameters: Mapping[str, Parameter],
    more: Callable[[Parameters], Mapping[str, Any]] = lambda p: {},
) -> Family:
    """`clock(p, age)` is growing time, which gains one year in every year."""

    def standard(p: Parameters) -> Parameters:
        p = with_physiology(p, 1 - 1 / p["b"])
        if "t0" in p:
            p["L0"] = -p["Linf"] * jnp.expm1(p["K"] * (clock(p, p["t0"]) - clock(p, 0.0)))
        return p

    def advance(p: Parameters, length: Any, age: Any, years: Array) -> Array:
        passed = clock(p, age + years) - clock(p, age)
        return length - (p["Linf"] - length) * jnp.expm1(-p["K"] * passed)

    def derived(p: Parameters) -> dict[str, Any]:
        t0 = jnp.log(jnp.maximum(1 - p["L0"] / p["Linf"], 1e-12)) / p["K"]
        if parameters:
            t0 = solve_increasing(lambda t: clock(p, t) - clock(p, 0.0), t0, t0 - 2, t0 + 2)
        return {"t0": t0} | {n: p[n] for n in ("Linf", "K", "L0", "H", "m")} | dict(more(p))

    form = Form(
        length=lambda p, age: advance(p, p["L0"], 0.0, age),
        advance=advance,
        metabolism=lambda p, age, weight: p["m"] * weight,
        standard=standard,
        linear=Linear(clock),
    )
    everything = {**PARAMETERS, **parameters}
    return formula_family(form, everything, automatic, derived, seasonal=bool(parameters))


FAMILY = on_clock(lambda p, age: age, {})
