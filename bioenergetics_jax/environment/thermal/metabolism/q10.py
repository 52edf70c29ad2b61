"""The Q10 rule: a rate is multiplied by a set factor for each 10 °C of warming."""

from typing import Any

from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.priors import lognormal
from bioenergetics_jax.environment.thermal.response import ThermalResponse
from bioenergetics_jax.support.arrays import backend

REFERENCE_TEMPERATURE = 10.0  # °C, at which H and m are defined


def q10(factor: Any, temperature: Any) -> Any:
    """factor^((T - 10) / 10), for NumPy or JAX arrays."""
    xp = backend(factor, temperature)
    return xp.exp(xp.log(factor) * (temperature - REFERENCE_TEMPERATURE) / 10)


RESPONSE = ThermalResponse(
    rate="metabolism",
    parameters={"Qm": Parameter("Q10 of metabolism", 2.0, positive=True)},
    multiplier=lambda p, temperature: q10(p["Qm"], temperature),
    doubts={"Qm": lognormal(2.0, 0.15)},
    methods="Metabolism rose with temperature by a Q10, Qm.",
)
