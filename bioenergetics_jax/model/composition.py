"""The components that make up a model, and the parameters and options that they declare."""

from collections.abc import Collection, Iterator, Mapping

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.components.options import Option
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.priors import Prior
from bioenergetics_jax.components.random_effect import RandomEffect
from bioenergetics_jax.components.specification import Model, split_name
from bioenergetics_jax.energetics.metabolism_choice import METABOLISM, uses_reference
from bioenergetics_jax.growth.family import EVERY_FAMILY, FAMILIES
from bioenergetics_jax.observations.lengths.declaration import LENGTHS
from bioenergetics_jax.observations.observation import OBSERVATIONS
from bioenergetics_jax.observations.pseudo_observations import effects_by_water
from bioenergetics_jax.random_effects.pooling import POOLING
from bioenergetics_jax.random_effects.population_levels import POPULATIONS
from bioenergetics_jax.random_effects.shared_variation import SHARED_VARIATION


def _with_parts(component: Component, model: Model) -> Iterator[Component]:
    yield component
    for part in component.parts(model):
        yield from _with_parts(part, model)


def components(model: Model) -> list[Component]:
    """Each comes before its parts. Their order is that of the parameters."""
    whole = [FAMILIES[model.growth], EVERY_FAMILY, LENGTHS, POOLING, POPULATIONS]
    whole += [METABOLISM, *OBSERVATIONS.values()]
    return [part for component in whole for part in _with_parts(component, model)]


class _Known(dict[str, Parameter]):
    """Linf[F] is described as Linf is."""

    def __missing__(self, name: str) -> Parameter:
        base, index = split_name(name)
        if index is None:
            raise KeyError(name)
        return self[base]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(split_name(str(name))[0])


def known_parameters(model: Model) -> dict[str, Parameter]:
    known = _Known()
    for component in components(model):
        known |= {name: p for name, p in component.parameters.items() if name not in known}
    return known


def informed_by(model: Model, measurements: Mapping[str, Collection[str]]) -> set[str]:
    """The parameters that lengths, and data of these kinds with these columns, can inform."""
    known = known_parameters(model)
    informed = {name for name, parameter in known.items() if parameter.informed}
    for kind, columns in measurements.items():
        informs = OBSERVATIONS[kind].informs
        usual = () if OBSERVATIONS[kind].study else known  # A design shows growth, as lengths do.
        informed.update(informs(uses_reference(model), columns) if informs else usual)
    return informed


def growth_parameters(model: Model) -> list[str]:
    """Those of the growth curve alone."""
    parts = _with_parts(FAMILIES[model.growth], model)
    return [name for part in parts if part is not SHARED_VARIATION for name in part.parameters]


def known_options(model: Model) -> dict[str, Option]:
    return {n: o for each in components(model) for n, o in each.options.declared().items()}


def random_effects(model: Model) -> list[RandomEffect]:
    """In the order of the components. Until a model has met its data, some are empty or absent."""
    declared = [effect for each in components(model) for effect in each.random_effects(model)]
    return declared + effects_by_water(model)


def hierarchical(model: Model) -> set[str]:
    """The free parameters, such as a pooled Linf[F], that are members of a random effect."""
    return model.priors.keys() & {name for each in random_effects(model) for name in each.members}


def scalar_priors(model: Model) -> dict[str, Prior]:
    """Of the other free parameters, which are sampled one by one."""
    members = hierarchical(model)
    return {name: prior for name, prior in model.priors.items() if name not in members}
