"""A piece of a model: a growth curve, a thermal response, a kind of data, a random effect."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field

from bioenergetics_jax.components.options import Options
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.random_effect import RandomEffect
from bioenergetics_jax.components.scales import Scales
from bioenergetics_jax.components.specification import Model, Setting


@dataclass(frozen=True, kw_only=True, eq=False)
class Component:
    """Every field may be left out."""

    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    options: type[Options] = Options
    # The components that it is made of, which its options may choose.
    parts: Callable[[Model], Iterable["Component"]] = lambda model: ()
    # The model with the parameters that its options call for, or an `InputError` if they cannot
    # go together. The second argument names what the user has just set, which stands.
    configure: Callable[[Model, Collection[str]], Model] = lambda model, given: model
    # Settings that suit the data, for the parameters that a model leaves on "auto".
    automatic: Callable[[Model, Scales], Mapping[str, Setting]] = lambda model, scales: {}
    random_effects: Callable[[Model], Iterable[RandomEffect]] = lambda model: ()
    methods: str = ""  # A sentence for the report's methods.
