"""The option `metabolism`, and the budget's assumptions as parameters of a model.

As parameters, their priors are saved in a fit's model.toml and their draws in its posterior, so
that its food never changes. Lengths say nothing of them; respirometry and rations do.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.components.options import Options, as_text, option
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.priors import Prior, lognormal
from bioenergetics_jax.components.specification import Model, Setting, split_name
from bioenergetics_jax.data import species
from bioenergetics_jax.energetics.assumptions import POSSIBLE, PRIORS, TYPICAL_PREY_ENERGY, Draws
from bioenergetics_jax.energetics.energies import PREY_ENERGY_RANGE
from bioenergetics_jax.energetics.species_priors import species_priors
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.support.intervals import INTERVAL

REFERENCE, FITTED = "reference", "fitted"
FITTED_BUDGET = ("m", "e")  # Whoever sets one of these means food to follow from it.


@dataclass(frozen=True)
class MetabolismOptions(Options):
    metabolism: str | None = option("the one that food is found from", FITTED, (FITTED, REFERENCE))
    species: str | None = option(
        "whose published figures set priors",
        read=as_text,
        methods="Priors on metabolism, energy density and heat's effect on feeding drew on "
        "published figures for {species} and its relatives, unless we set them.",
    )


def _assumed(meaning: str, positive: bool = True) -> Parameter:
    return Parameter(meaning, positive=positive, informed=False, interacts=False)


ASSUMPTIONS = {
    "resting_rate": _assumed("resting metabolism of a 50 g fish at 10 °C, J a day"),
    "exponent": _assumed("exponent of weight in resting metabolism", positive=False),
    "q10": _assumed("Q10 of resting metabolism"),
    "activity": _assumed("field metabolism over resting"),
    "fish_energy": _assumed("energy density of a 100 g fish, J/g"),
    "fish_energy_exponent": _assumed("exponent of weight in that density", positive=False),
    "prey_energy": _assumed("energy density of the prey, J/g"),
    "assimilation": _assumed("share of food energy left for growth and metabolism", positive=False),
}


def _setting(prior: Prior) -> Setting:
    centre = prior.arguments[0]
    return Setting(float(f"{math.exp(centre):.2g}") if prior.is_positive else centre, prior)


def _usual() -> dict[str, Setting]:
    """A species' data cannot tell its factor from the typical rate, so the two are one here."""
    (log_rate, error), (_, scatter) = (
        PRIORS[name].arguments for name in ("resting_rate", "species_factor")
    )
    priors = {
        **PRIORS,
        "resting_rate": Prior("lognormal", (log_rate, round(math.hypot(error, scatter), 3))),
        "prey_energy": lognormal(TYPICAL_PREY_ENERGY, PRIORS["prey_factor"].arguments[1]),
    }
    return {name: _setting(priors[name]) for name in ASSUMPTIONS}


USUAL = _usual()


def uses_reference(model: Model) -> bool:
    """Whether food comes from the reference metabolism, and not from the fitted m."""
    return MetabolismOptions.of(model).metabolism == REFERENCE


def assumptions_of(p: Parameters) -> Draws:
    """The budget's assumptions among a model's parameters. Any that it lacks are the usual."""
    values = {name: p.get(name, usual.value) for name, usual in USUAL.items()}
    prey_factor = values.pop("prey_energy") / TYPICAL_PREY_ENERGY
    return Draws(**values, prey_factor=prey_factor, species_factor=np.ones(()))


def with_species(model: Model) -> Model:
    """With the named species' priors, for those of the assumptions that are still the usual."""
    if not (name := MetabolismOptions.of(model).species):
        return model
    replaced = {n for n, usual in USUAL.items() if model.parameters.get(n) != usual}
    priors = species_priors(species.find(name), replaced)
    return model.updated(parameters={n: _setting(prior) for n, prior in priors.items()})


def with_assumptions(model: Model, wanted: Collection[str]) -> Model:
    """Under `fitted`, with those of the assumptions that some data need, and no others."""
    if MetabolismOptions.of(model).metabolism != FITTED:
        return model
    idle = [n for n in model.parameters if split_name(n)[0] in ASSUMPTIONS.keys() - set(wanted)]
    for name in idle:
        if model.parameters[name].start != USUAL[split_name(name)[0]].value:
            warn(
                f"{name} is not used, as food comes from the fitted m and e. To use it, add "
                "--set metabolism=reference."
            )
    kept = {name: setting for name, setting in model.parameters.items() if name not in idle}
    return model.with_parameters(kept).with_defaults({n: USUAL[n] for n in USUAL if n in wanted})


def _configure(model: Model, given: Collection[str]) -> Model:
    named = {split_name(name)[0] for name in given}
    if called := MetabolismOptions.of(model).species:
        species.find(called, quietly=True)
    for name in model.parameters.keys() & set(given):
        if split_name(name)[0] in ASSUMPTIONS:
            _check_possible(name, model.parameters[name])
    if named.intersection(FITTED_BUDGET) and "metabolism" not in named:
        model = model.updated({"metabolism": FITTED})
    if uses_reference(model):
        return model.with_defaults(USUAL)
    if named.isdisjoint([*FITTED_BUDGET, "metabolism"]):
        return model
    untouched = [n for n in USUAL if n not in named and model.parameters.get(n) == USUAL[n]]
    return model.with_parameters({n: s for n, s in model.parameters.items() if n not in untouched})


def _check_possible(name: str, setting: Setting) -> None:
    base = split_name(name)[0]
    low, high = PREY_ENERGY_RANGE if base == "prey_energy" else POSSIBLE[base]
    ends = setting.prior.quantile(np.array(INTERVAL)) if setting.prior else [setting.start]
    if not low <= min(ends) <= max(ends) <= high:
        raise InputError(
            f"{name} ({ASSUMPTIONS[base].meaning}) must lie between {low:,g} and {high:,g}, and "
            f"{setting.prior or f'{setting.start:g}'} does not."
        )


_BUDGET = Component(parameters=ASSUMPTIONS, options=MetabolismOptions, configure=_configure)
# The classic curves know no temperature, which the reference metabolism needs.
METABOLISM = Component(parts=lambda model: [_BUDGET] * (model.growth == "bioenergetics"))
