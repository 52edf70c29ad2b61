"""A growth curve as a plain function that JAX can differentiate, for users' own models."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from bioenergetics_jax.components.groups import complete
from bioenergetics_jax.data import Data
from bioenergetics_jax.data.records import surroundings_of
from bioenergetics_jax.environment.calendar import Request, checked_cohort
from bioenergetics_jax.environment.thermal_regime import choose_temperature
from bioenergetics_jax.growth.curve import OLDEST, Sizes
from bioenergetics_jax.growth.family import build_curve
from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.model.model_files import ModelSource, load_model
from bioenergetics_jax.support.errors import InputError, checked_number, unknown_name
from bioenergetics_jax.support.runtime import require_double_precision

REFINEMENT = 4  # times a fit's steps, since nothing here checks them


def growth_function(
    model: ModelSource,
    max_age: float,
    *,
    set: Mapping[str, Any] | None = None,
    surroundings: Data | None = None,
    cohort: int | None = None,
) -> Callable[[Mapping[str, Any], Any], Sizes]:
    """The mean fish's size as a function that `jax.grad`, `jit` and `vmap` accept.

    Args:
        model: A ready-made name, a TOML file or a `Model`, such as `fit.model`.
        max_age: The oldest age that will be asked for, in years since hatching.
        set: Parameters and options to change, as in `fit`.
        surroundings: What `read` gave for temperatures or covariates.
        cohort: The year of hatching. By default the fish lives through average years.

    Returns:
        `sizes(parameters, ages)`, to call under `jax.enable_x64`. Parameters that the mapping
        leaves out keep the model's starting values. The result has `length` in the model's unit,
        `weight` in g, `ration` in g of food a year, and `consumed` in g since hatching. An age
        outside 0 to `max_age` is an `InputError`; in traced code, where none can be raised, NaN.
    """
    checked_number("max_age", max_age, 1e-3, OLDEST, " years")
    around = surroundings_of(surroundings)
    chosen = choose_temperature(load_model(model, set=set), around.temperature)
    hatched = np.array([checked_cohort(chosen, around, cohort)])
    daily = chosen.updated({"daily_forcing": True})  # The caller may vary `hatch`.
    curve = build_curve(daily, Request(hatched, float(max_age), around, REFINEMENT))

    def sizes(parameters: Mapping[str, Any], ages: Any) -> Sizes:
        require_double_precision()
        for name in parameters.keys() - chosen.parameters.keys():
            raise unknown_name("parameter in this model called", name, chosen.parameters)
        if not isinstance(ages, jax.core.Tracer):
            ages = np.asarray(ages, float)
            if not ((ages >= 0) & (ages <= max_age)).all():
                raise InputError(f"Ages must be from 0 to {max_age:g} years, this curve's max_age.")
        found = MeanFish(curve, complete(chosen, parameters)).sizes(ages)
        return Sizes(*(jnp.where((ages >= 0) & (ages <= max_age), size, jnp.nan) for size in found))

    return sizes
