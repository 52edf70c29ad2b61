"""A family of growth curves, and the parameters that every family has."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.components.options import AUTO, Options, option
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.scales import Scales
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.environment.calendar import Request
from bioenergetics_jax.growth.curve import GrowthCurve
from bioenergetics_jax.random_effects.population_levels import Levels
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.support.registry import Registry

LOOSE_WEIGHT = 0.03  # A standard error of log weight that is too large to pass over.


@dataclass(frozen=True, kw_only=True, eq=False)
class Family(Component):
    curve: Callable[[Model, Request], GrowthCurve]
    # Quantities to report beside the parameters, such as t0.
    derived: Callable[[Model, Parameters], Mapping[str, Any]] = lambda model, p: {}
    seasonal: bool = False  # Whether growth may depend on the time of year.
    formula: bool = False  # False if the curve is solved from physiology.


FAMILIES: Registry[Family] = Registry(
    "growth family", "FAMILY", "growth.families", "model.families"
)


def build_curve(model: Model, request: Request) -> GrowthCurve:
    curve = FAMILIES[model.growth].curve(model, request)
    if request.populations is not None and getattr(curve, "levels", None) is None:
        raise InputError(f"The growth model {model.growth} cannot fit many waters. Use --by.")
    return curve


def levels_for(model: Model, request: Request) -> Levels | None:
    waters = request.populations
    return None if waters is None else Levels.of(model, of_cohort=waters)


HATCHLING = Parameter(
    "length at hatching",
    positive=True,
    length_power=1,
    required=True,
    needs_ages=True,
    prior=AUTO,
    start=20,
)


@dataclass(frozen=True)
class ReportedGrowth(Options):
    small_length: float = option("to report growth at", AUTO, (AUTO,), (1e-3, 1e5), length_power=1)
    large_length: float = option("to report growth at", AUTO, (AUTO,), (1e-3, 1e5), length_power=1)


def _length_weight(model: Model, scales: Scales) -> dict[str, Setting]:
    b = model.starts["b"]
    # An `a` that was stated goes with the b that the model starts from.
    if model.parameters["b"].automatic and "a" not in model.fixed:
        b, error = scales.weight_exponent() or (b, 0.0)
        if error > LOOSE_WEIGHT:
            warn(
                f"a and b come from {len(scales.weighed):,} weights, which leave a large fish's "
                f"weight uncertain by {error:.0%} (one sd). To have that in the intervals, use "
                "--set weights=true."
            )
    return {"a": Setting(scales.condition(b) or model.starts["a"]), "b": Setting(b)}


EVERY_FAMILY = Component(
    parameters={
        "hatch": Parameter("time of hatching, as a fraction of the calendar year", 0.0, 0, 1),
        "a": Parameter("weight = a length^b, always in g and mm", 1e-5, positive=True),
        "b": Parameter("exponent of the length-weight relation", 3.0, 1, 5),
        "e": Parameter("net intake per gram of food", 0.6, positive=True, informed=False),
    },
    options=ReportedGrowth,
    automatic=_length_weight,
)
