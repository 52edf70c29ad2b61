"""Feeding rises by a Q10, and declines logistically in the heat (Walters & Essington 2010)."""

from collections.abc import Mapping
from typing import Any

import jax

from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.priors import Prior, lognormal
from bioenergetics_jax.components.scales import Scales
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.environment.thermal.metabolism.q10 import q10
from bioenergetics_jax.environment.thermal.response import ThermalResponse
from bioenergetics_jax.environment.thermal_regime import (
    is_constant,
    usual_temperatures,
    warmest_usual,
)


def multiplier(p: Mapping[str, Any], temperature: Any) -> Any:
    return q10(p["Qc"], temperature) * jax.nn.sigmoid(p["g"] * (p["Tm"] - temperature))


def usual_priors(warmest: float) -> dict[str, Prior]:
    return {"Qc": lognormal(2.5, 0.5), "Tm": Prior("normal", (round(warmest + 5, 1), 4.0))}


def automatic(model: Model, scales: Scales) -> dict[str, Setting]:
    year = usual_temperatures(model, scales.surroundings)
    warmest = warmest_usual(model, scales.surroundings)
    if is_constant(year):  # At one temperature these two only rescale H.
        return {"Tm": Setting(round(warmest + 15, 1)), "Qc": Setting(2.0)}
    return {name: Setting(prior=prior) for name, prior in usual_priors(warmest).items()}


RESPONSE = ThermalResponse(
    parameters={
        "Qc": Parameter("Q10 of feeding", 2.0, positive=True),
        "Tm": Parameter("temperature at which heat halves feeding, °C", 24.0),
        "g": Parameter("steepness of the fall in feeding with heat, per °C", 0.25, 0),
    },
    multiplier=multiplier,
    automatic=automatic,
    unseen_priors=usual_priors,
    doubts={"g": lognormal(0.25, 0.5)},
    methods="Feeding rose with temperature by a Q10, Qc, and declined logistically around Tm.",
)
