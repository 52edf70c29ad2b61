"""The parameters and options of the likelihood of lengths."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.components.options import AUTO, Options, option
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.priors import Prior, lognormal
from bioenergetics_jax.components.scales import EXPONENT_PRIOR, FEWEST_WEIGHTS, Scales
from bioenergetics_jax.components.specification import GroupOptions, Model, Setting
from bioenergetics_jax.growth.family import FAMILIES
from bioenergetics_jax.support.errors import InputError

USUAL_MEASUREMENT_ERROR = 0.015  # of the typical length


@dataclass(frozen=True)
class LengthOptions(Options):
    max_age: int = option("oldest age class at tagging", AUTO, (AUTO,), (1, 300), whole=True)
    age_step: float = option(
        "finest step in the age at tagging of undated fish, years", AUTO, (AUTO,), (1e-4, 1)
    )
    min_tag_length: float | None = option(
        "shortest fish tagged", None, (None,), (0, 1e5), length_power=1
    )
    unknown_ages: str = option("how unknown ages are treated", "sum", ("sum", "maximum"))
    birthday: str = option("when a whole-number age goes up", "january", ("january", "hatch"))
    recaptures: str = option("how they are fitted", AUTO, (AUTO, "histories", "increments"))
    errors: str = option("how lengths scatter", "individual", ("individual", "constant"))
    weights: bool = option(
        "whether weights are fitted too",
        False,
        (False, True),
        methods="Weights were lognormal about the expected weight for the length.",
    )
    selectivity: str | None = option(
        "shape of the gear's selection",
        None,
        (None, "ogive", "dome"),
        methods="Lengths at first capture were weighted by a selection {selectivity}.",
    )
    intraclass: float = option(
        "correlation of a cohort's fish that were caught together", AUTO, (AUTO,), (0, 1)
    )
    age_error: float | None = option(
        "coefficient of variation of the ages read",
        None,
        (None,),
        (0, 0.5),
        methods="Ages were taken to be read with a coefficient of variation of {age_error}.",
    )


PARAMETERS = {
    "cv": Parameter(
        "variation in size between fish of one age",
        lower=0,
        required=True,
        prior="lognormal(-2.3, 0.7)",
        start=0.1,
    ),
    "sigma_m": Parameter(
        "measurement error", positive=True, length_power=1, required=True, prior=AUTO, start=5
    ),
    "sigma_g": Parameter("process error in a fish's own growth", 0.0, 0, length_power=0.5),
    "sigma_w": Parameter("standard deviation of log weight at a length", positive=True),
    "gear_length": Parameter("length half caught, or best caught", positive=True, length_power=1),
    "gear_width": Parameter("width of the gear's selection", positive=True, length_power=1),
    "outliers": Parameter("share of fish with a wrong record", None, 0, 1, positive=True),
}


def by_increments(model: Model) -> bool:
    return LengthOptions.of(model).recaptures == "increments"


def configure(model: Model, given: Collection[str]) -> Model:
    options = LengthOptions.of(model)
    if options.weights and "sigma_w" not in model.parameters.keys() - set(given):
        freed = {
            "a": Setting(model.starts["a"], automatic=True),
            "b": Setting(model.starts["b"], Prior("normal", (*EXPONENT_PRIOR, 1.0, 5.0))),
        }
        model = model.updated(
            parameters={n: s for n, s in freed.items() if n not in {*model.priors, *given}}
        )
    model = model.needing(
        "sigma_w", Setting(0.1, lognormal(0.1, 1.0)), options.weights, "weights=true", given
    )
    size = 0.3 * model.starts.get("Linf", 300.0)  # Only a start, for `simulate`.
    for name, start in (("gear_length", size), ("gear_width", size / 4)):
        model = model.needing(
            name, Setting(start, automatic=True), options.selectivity, "selectivity", given
        )
    if options.selectivity and options.min_tag_length is not None:
        raise InputError(
            "selectivity and min_tag_length cannot be combined. A narrow ogive at the limit "
            "stands for both."
        )
    extras = options.weights or options.selectivity or "outliers" in model.parameters
    if options.unknown_ages == "maximum" and (extras or GroupOptions.of(model).group):
        raise InputError(
            "unknown_ages=maximum is the papers' likelihood alone, with no weights, selectivity, "
            "outliers or groups. Use unknown_ages=sum."
        )
    return model


def automatic(model: Model, scales: Scales) -> dict[str, Setting]:
    options = LengthOptions.of(model)
    dome = options.selectivity == "dome"
    selected = scales.typical_length if dome else scales.usual_range[0]
    process_error = float(f"{0.1 * math.sqrt(scales.typical_length):.2g}")
    settings = {
        "sigma_m": Setting(prior=_measurement_error(model, scales)),
        "sigma_g": Setting(prior=Prior("gamma", (2.0, float(f"{2 / process_error:.2g}")))),
        "gear_length": Setting(prior=lognormal(selected, 0.5)),
        "gear_width": Setting(prior=lognormal(selected / (3 if dome else 6), 0.7)),
    }
    if options.weights:
        if len(scales.weighed) < FEWEST_WEIGHTS:
            raise InputError(
                f"weights=true needs at least {FEWEST_WEIGHTS} weights, and the data have "
                f"{len(scales.weighed)}. Name their column with --column weight=HEADER."
            )
        # Broad, since a small change in b is a large one in a.
        settings["a"] = Setting(prior=lognormal(scales.condition(model.starts["b"]) or 1e-5, 2.0))
    return settings


def _measurement_error(model: Model, scales: Scales) -> Prior:
    if LengthOptions.of(model).errors == "constant":
        return lognormal(0.07 * scales.typical_length, 1.5)
    if FAMILIES[model.growth].formula and model.fixed.get("sigma_g") == 0:
        # With no process error, sigma_m is all the scatter that does not grow with the fish.
        return lognormal(0.03 * scales.typical_length, 0.8)
    # Lengths alone confuse measurement error with process error, so this prior is firm.
    if scales.repeat_sd:
        return lognormal(scales.repeat_sd, 0.15)
    return lognormal(USUAL_MEASUREMENT_ERROR * scales.typical_length, 0.3)


LENGTHS = Component(
    parameters={name: replace(p, interacts=False) for name, p in PARAMETERS.items()},
    options=LengthOptions,
    configure=configure,
    automatic=automatic,
)
