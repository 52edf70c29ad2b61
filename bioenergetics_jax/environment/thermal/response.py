"""What a thermal response provides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.components.priors import Prior
from bioenergetics_jax.support.registry import Registry

USUAL_WEIGHT, SMALL_WEIGHT = 100.0, 1.0  # g


@dataclass(frozen=True, kw_only=True, eq=False)
class ThermalResponse(Component):
    """`multiplier(p, temperature)` is what H or m is multiplied by, element by element.

    `p` has every parameter by name, and temperatures are in °C.
    """

    multiplier: Callable[[Mapping[str, Any], Any], Any]
    # Given the warmest °C, priors for those parameters that `automatic` fixes at one temperature.
    unseen_priors: Callable[[float], Mapping[str, Prior]] = lambda warmest: {}
    # For parameters that are fixed at their defaults, the priors that a projection draws them from.
    doubts: Mapping[str, Prior] = field(default_factory=dict)
    # If feeding's response changes with size, `p` is that of a fish of `USUAL_WEIGHT`, and this
    # gives what differs at `SMALL_WEIGHT`. The multiplier's logarithm is linear in log weight.
    when_small: Callable[[Mapping[str, Any]], Mapping[str, Any]] | None = None
    rate: Literal["feeding", "metabolism"] = "feeding"


RESPONSES: dict[str, Registry[ThermalResponse]] = {
    rate: Registry(f"thermal response of {rate}", "RESPONSE", f"environment.thermal.{rate}")
    for rate in ("feeding", "metabolism")
}
