"""Makes a growth family of a formula, and holds what the classic curves have in common."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from bioenergetics_jax.components.options import AUTO
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.priors import Prior, lognormal
from bioenergetics_jax.components.scales import Scales
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.data import MM_PER_UNIT
from bioenergetics_jax.environment import drivers
from bioenergetics_jax.environment.calendar import Request, calendar_for
from bioenergetics_jax.growth.closed_form import ClosedForm, Form
from bioenergetics_jax.growth.curve import GrowthCurve
from bioenergetics_jax.growth.driven_form import DrivenForm
from bioenergetics_jax.growth.family import Family, levels_for
from bioenergetics_jax.support.arrays import Parameters

ASYMPTOTIC = {
    "Linf": Parameter(
        "asymptotic mean length",
        positive=True,
        length_power=1,
        required=True,
        prior=AUTO,
        start=500,
    ),
    "K": Parameter(
        "rate of approach to Linf, per year", positive=True, required=True, prior=AUTO, start=0.3
    ),
}
# For a formula that implies no metabolism of its own.
ASSUMED_METABOLISM = {
    "m": Parameter("assumed metabolism of a 1 g fish, g a year", positive=True, informed=False),
    "n": Parameter("assumed exponent of weight in metabolism", 0.8, 0, 2, informed=False),
}


def formula_family(
    form: Form,
    parameters: Mapping[str, Parameter],
    automatic: Callable[[Model, Scales], Mapping[str, Setting]] = lambda model, scales: {},
    derived: Callable[[Parameters], Mapping[str, Any]] = lambda p: {},
    check: Callable[[Model], None] = lambda model: None,
    seasonal: bool = False,
) -> Family:
    """The family of curves that a formula gives, to pass to `register`.

    Args:
        form: The formula.
        parameters: Those that it reads, by name.
        automatic: Settings for those left on "auto", besides the usual ones of Linf, K and L0.
        derived: Quantities to report, from the parameters as `form.standard` gives them.
        check: Raises `InputError` for a model that cannot work.
        seasonal: Whether growth depends on the time of year.
    """

    def curve(model: Model, request: Request) -> GrowthCurve:
        (years, hatch_years, _), mm = calendar_for(model, request), MM_PER_UNIT[model.length_unit]
        if driving := drivers.build(model, request.surroundings.covariates, years):
            return DrivenForm(form, len(request.cohorts), driving, hatch_years, mm_per_unit=mm)
        return ClosedForm(
            form, len(request.cohorts), mm_per_unit=mm, levels=levels_for(model, request)
        )

    def configure(model: Model, given: Collection[str]) -> Model:
        check(model)
        return model

    return Family(
        parameters={**parameters, **({} if form.metabolism else ASSUMED_METABOLISM)},
        parts=lambda model: [drivers.DRIVERS] if form.linear else [],
        configure=configure,
        automatic=lambda model, scales: {**_usual_priors(scales), **automatic(model, scales)},
        curve=curve,
        derived=lambda model, p: derived(form.standardised(p, MM_PER_UNIT[model.length_unit])),
        seasonal=seasonal,
        formula=True,
    )


def _usual_priors(scales: Scales) -> dict[str, Setting]:
    asymptote = 1.15 * scales.large_length
    return {
        "Linf": Setting(prior=lognormal(asymptote, 0.7)),
        "K": Setting(prior=lognormal(scales.speed / (asymptote - scales.typical_length), 1.2)),
        "L0": Setting(prior=lognormal(scales.large_length / 12, 1.2)),
    }


def normal(mean: float, sd: float) -> Setting:
    """Rounded, so that a prior set from the data reads well and repeats exactly."""
    return Setting(prior=Prior("normal", (float(f"{mean:.3g}"), float(f"{sd:.2g}"))))
