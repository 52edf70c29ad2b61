"""All that is needed to add a thermal response, a growth curve or a kind of observation.

Each takes one file that calls `register`; docs/extending.md has an example of each.
"""

import inspect
import re

from bioenergetics_jax.components.options import Options, option
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.data import read
from bioenergetics_jax.data.measurements import Column
from bioenergetics_jax.environment.thermal.response import RESPONSES, ThermalResponse
from bioenergetics_jax.growth.closed_form import Form
from bioenergetics_jax.growth.curve import GrowthCurve, Rates, Sizes
from bioenergetics_jax.growth.family import FAMILIES, HATCHLING, Family
from bioenergetics_jax.growth.formulas import ASYMPTOTIC, formula_family
from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.observations.observation import OBSERVATIONS, Observation
from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.support.plugins import load_plugin, note_origin

__all__ = [
    "ASYMPTOTIC",
    "HATCHLING",
    "Column",
    "Family",
    "Form",
    "GrowthCurve",
    "MeanFish",
    "Observation",
    "Options",
    "Parameter",
    "Rates",
    "Sizes",
    "ThermalResponse",
    "formula_family",
    "load_plugin",
    "option",
    "register",
]


def register(name: str, component: ThermalResponse | Family | Observation) -> None:
    """Makes a component known to every call and command, in place of any earlier one so named.

    Args:
        name: Lower-case letters, digits and underscores. For a thermal response it is a value of
            `feeding_response` or `metabolic_response`; for a growth curve, a model; and for an
            observation, a keyword of `read` and a flag.
        component: What it stands for.
    """
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise InputError(f"{name!r} must be lower-case letters, digits and underscores.")
    if isinstance(component, ThermalResponse):
        RESPONSES[component.rate].add(name, component)
    elif isinstance(component, Family):
        FAMILIES.add(name, component)
    elif isinstance(component, Observation):
        if name in (
            *inspect.signature(read).parameters,
            "length",
            "releases",
            *component.parameters,
        ):
            raise InputError(f"{name!r} already has a meaning. Choose another name.")
        if component.measured not in component.columns:
            raise InputError(f"The measured column {component.measured!r} is not among `columns`.")
        OBSERVATIONS.add(name, component)
    else:
        raise InputError("register takes a ThermalResponse, a Family or an Observation.")
    note_origin(inspect.stack(0)[1].frame.f_globals)
