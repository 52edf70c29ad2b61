"""The parameters that an option brings with it, and the options that cannot go together."""

from collections.abc import Collection

from bioenergetics_jax.components.priors import Prior, lognormal
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.environment import drivers
from bioenergetics_jax.environment.thermal_regime import SHIFT_WIDTH
from bioenergetics_jax.support.errors import InputError


def with_implied(model: Model, given: Collection[str]) -> Model:
    """`given` names what the user has just set, which stands."""
    options, added = model.options, {}
    if options["weights"] and "sigma_w" not in model.parameters.keys() - set(given):
        starts = model.starts
        freed = {
            "a": Setting(starts["a"], automatic=True),
            "b": Setting(starts["b"], Prior("normal", (3.0, 0.4, 1.0, 5.0))),
        }
        added = {n: s for n, s in freed.items() if n in model.fixed and n not in given}
    size = 0.3 * model.starts.get("Linf", 300.0)  # Only a start, for `simulate`.
    needs = {
        "sigma_w": (options["weights"], "weights=true", Setting(0.1, lognormal(0.1, 1.0))),
        "gear_length": (options["selectivity"], "selectivity", Setting(size, automatic=True)),
        "gear_width": (options["selectivity"], "selectivity", Setting(size / 4, automatic=True)),
        "shift_width": ("shift_length" in model.parameters, "shift_length", Setting(SHIFT_WIDTH)),
    }
    parameters = drivers.implied(model) | dict(model.parameters)
    for name, (wanted, option, setting) in needs.items():
        if wanted:
            parameters.setdefault(name, setting)
        elif parameters.pop(name, None) and name in given:
            raise InputError(f"{name} has no use without {option}. Set that too.")
    if options["selectivity"] and options["min_tag_length"] is not None:
        raise InputError(
            "selectivity and min_tag_length cannot be combined. A narrow ogive at the limit "
            "stands for both."
        )
    extras = options["weights"] or options["selectivity"] or "outliers" in parameters
    if options["unknown_ages"] == "maximum" and (extras or options["group"]):
        raise InputError(
            "unknown_ages=maximum is the papers' likelihood alone, with no weights, selectivity, "
            "outliers or groups. Use unknown_ages=sum."
        )
    return model.with_parameters(parameters | added)
