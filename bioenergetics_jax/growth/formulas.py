"""Makes a growth family of a formula, and holds what the classic curves have in common."""

from collections.abc import Callable, Mapping
from typing import Any

from bioenergetics_jax.components.parameters import Family, Parameter, Request
from bioenergetics_jax.components.priors import Prior, lognormal
from bioenergetics_jax.components.scales import Scales
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.environment import drivers
from bioenergetics_jax.environment.calendar import calendar_for
from bioenergetics_jax.growth.closed_form import ClosedForm, Form
from bioenergetics_jax.growth.curve import Curve, Parameters
from bioenergetics_jax.growth.driven_form import DrivenForm

ASYMPTOTIC = {
    "Linf": Parameter("asymptotic mean length", positive=True, length_power=1, required=True),
    "K": Parameter("rate of approach to Linf, per year", positive=True, required=True),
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
    """`automatic` adds to the usual priors for Linf, K and L0. `derived` gets the standard `p`."""

    def curve(model: Model, request: Request) -> Curve:
        years, hatch_years = calendar_for(model, request)
        if driving := drivers.build(model, request.surroundings.covariates, years):
            return DrivenForm(form, len(request.cohorts), driving, hatch_years)
        return ClosedForm(form, len(request.cohorts))

    return Family(
        parameters={
            **parameters,
            **({} if form.metabolism else ASSUMED_METABOLISM),
            **(drivers.PARAMETERS if form.linear else {}),
        },
        options=drivers.OPTIONS if form.linear else {},
        curve=curve,
        automatic=lambda model, scales: {**_usual_priors(scales), **automatic(model, scales)},
        check=check,
        derived=lambda p: derived(form.standard(p)),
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
