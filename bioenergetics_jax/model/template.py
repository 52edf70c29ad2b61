"""A model as an argument of compiled code, so that other values and priors need no compiling."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import equinox as eqx
import numpy as np

from bioenergetics_jax.components.options import AUTO
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.growth.family import ReportedGrowth
from bioenergetics_jax.random_effects.shared_variation import COMMON, SPREADS
from bioenergetics_jax.support import plugins
from bioenergetics_jax.support.arrays import Numbers

# Their first two arguments have no bearing on their support.
_MOVABLE_PRIORS = ("normal", "lognormal", "halfnormal", "exponential", "gamma", "beta")


class Template(eqx.Module):
    """A model's structure, apart from its numbers. Without `numbers`, `form` is the model."""

    form: Model = eqx.field(static=True)
    numbers: Numbers | None = None

    @classmethod
    def of(cls, model: Model) -> "Template":
        """It leaves out what only labels the results. In compiled code, the numbers are traced."""
        if plugins.SOURCES:  # A user's own component may branch on a model's values.
            return cls(model)
        numbers: list[float] = []

        def taken(number: float) -> float:
            numbers.append(number)
            return 1.0

        unlabelled = replace(model, name="", description="")
        form = _mapped(unlabelled.updated(dict.fromkeys(ReportedGrowth.declared(), AUTO)), taken)
        return cls(form, np.array(numbers, float))

    @property
    def model(self) -> Model:
        if self.numbers is None:
            return self.form
        numbers = iter(self.numbers)
        return _mapped(self.form, lambda _: next(numbers))


def _mapped(model: Model, change: Callable[[float], Any]) -> Model:
    """Zeros, bounds and the spreads of shared variation stay, as they decide what is computed."""

    def changed(setting: Setting) -> Setting:
        if (prior := setting.prior) and prior.kind in _MOVABLE_PRIORS:
            arguments = *map(change, prior.arguments[:2]), *prior.arguments[2:]
            prior = replace(prior, arguments=arguments)
        stays = setting.fixed and setting.value == 0
        return Setting(0.0 if stays else change(setting.start), prior)

    settings = model.parameters.items()
    return model.with_parameters(
        {n: s if n in (*SPREADS, COMMON) else changed(s) for n, s in settings}
    )
