"""Each water's own departures from the shape of the curve: an effect on log feeding for each age.

Diets shift, and nets select, at sizes that differ between waters. With no place for that, thousands
of lengths bend the physiology that the waters share until it mimics them, and its intervals are
narrow and wrong. `environment/shared_effects.py` applies the effects.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.components.options import Options, option
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.populations import POPULATION, populations_of
from bioenergetics_jax.components.random_effect import RandomEffect
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.random_effects.shared_variation import (
    SPREADS,
    SharedOptions,
    has_spread,
    span_of,
)
from bioenergetics_jax.support.arrays import Numbers, backend
from bioenergetics_jax.support.errors import InputError

AGE_EFFECTS, SIGMA_AGE = "age_effects", "sigma_age"
MOST_AGES = 30  # Older fish hardly grow.


@dataclass(frozen=True)
class AgeOptions(Options):
    shared_ages: int | None = option(
        "years of life with fitted effects", None, (None,), (1, MOST_AGES), whole=True
    )


def fitted_ages(model: Model) -> int:
    return (SharedOptions.of(model).shared_variation and AgeOptions.of(model).shared_ages) or 0


def with_ages(model: Model, oldest: float) -> Model:
    """Gives many waters their effects, up to the `oldest` known age; which may be NaN."""
    able = oldest > 1 and span_of(model).periods
    if able and populations_of(model):
        model = model.with_defaults({SIGMA_AGE: Setting(prior=SPREADS["sigma_season"])})
    if SIGMA_AGE not in model.parameters:
        return model
    if not (able and has_spread(model, SIGMA_AGE)):
        return model.updated({"shared_ages": None}, {SIGMA_AGE: Setting(0.0)})
    return model.updated({"shared_ages": min(math.ceil(oldest), MOST_AGES)})


def age_factors(normals: Numbers, spread: Numbers) -> Numbers:
    """Lognormal, with mean 1."""
    return backend(normals, spread).exp(spread * normals - spread**2 / 2)


def _effects(model: Model) -> Iterator[RandomEffect]:
    if count := fitted_ages(model):
        waters = {POPULATION: labels} if (labels := populations_of(model)) else {}
        yield RandomEffect(
            name="age_factor",
            site=AGE_EFFECTS,
            coords=waters | {"year_of_life": range(1, count + 1)},
            spread=SIGMA_AGE,
            transform=age_factors,
        )


def _configure(model: Model, given: Collection[str]) -> Model:
    if SharedOptions.of(model).shared_variation and SIGMA_AGE in model.parameters:
        return model
    if SIGMA_AGE in given:
        raise InputError(f"{SIGMA_AGE} has no use without shared_variation=true.")
    kept = {name: setting for name, setting in model.parameters.items() if name != SIGMA_AGE}
    return model.with_parameters(kept).updated({"shared_ages": None})


AGES = Component(
    parameters={
        SIGMA_AGE: Parameter(
            "sd of log feeding between one water's years of life", lower=0, interacts=False
        )
    },
    options=AgeOptions,
    configure=_configure,
    random_effects=_effects,
)
