"""An effect of each year on log H or log m, as a stationary first-order autoregression."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bioenergetics_jax.components.options import Options, names
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.priors import Prior, lognormal
from bioenergetics_jax.components.specification import Model, Setting, indexed, split_name
from bioenergetics_jax.random_effects.random_effect import RandomEffect
from bioenergetics_jax.support.errors import InputError, unknown_name

if TYPE_CHECKING:
    from numpyro.distributions import Distribution

RATES = ("H", "m")
MOST_YEARS = 60


@dataclass(frozen=True)
class YearOptions(Options):
    year_effects: tuple[str, ...] = names(
        "H, m or both, to vary smoothly by year",
        "The logarithm of {year_effects} had autoregressive random effects of year.",
    )


def members(model: Model) -> list[str]:
    return [name for name in model.parameters if re.fullmatch(r"[Hm]_year\[.*\]", name)]


def given_last_year(model: Model, name: str, values: Mapping[str, Any]) -> "Distribution":
    import numpyro.distributions as dist

    base, year = split_name(name)
    spread, carried = values[indexed("spread", base)], values["year_correlation"]
    if (before := values.get(indexed(base, int(str(year)) - 1))) is None:
        return dist.Normal(0.0, spread)
    return dist.Normal(carried * before, spread * (1 - carried**2) ** 0.5)


def configure(model: Model, given: Collection[str]) -> Model:
    rates = YearOptions.of(model).year_effects
    if wrong := [rate for rate in rates if rate not in RATES]:
        raise unknown_name("rate to have year effects called", wrong[0], RATES)
    if wrong := [name for name in members(model) if not re.fullmatch(r".*\[\d{1,4}\]", name)]:
        raise InputError(f"{wrong[0]} needs a year in its brackets, as in H_year[2015].")
    if not rates:
        if "year_correlation" in model.parameters:
            raise InputError("year_correlation has no use without year_effects. Set that too.")
        return model
    spreads = {indexed("spread", f"{r}_year"): Setting(prior=lognormal(0.12, 0.5)) for r in rates}
    return model.with_defaults(spreads | {"year_correlation": Setting(0.5)})


def with_years(model: Model, first: float, last: float) -> Model:
    """Gives the rates in `year_effects` an effect for each of these years."""
    if not YearOptions.of(model).year_effects:
        return model
    if not last > first:
        raise InputError(
            "year_effects needs fish with dates, that lived through two years or more."
        )
    effect = Setting(0.0, Prior("normal", (0.0, 0.15)))  # Only its scale: see `RandomEffect`.
    years = range(int(first), int(last) + 1)[-MOST_YEARS:]
    effects = [
        indexed(f"{rate}_year", y) for rate in YearOptions.of(model).year_effects for y in years
    ]
    return model.with_defaults(dict.fromkeys(effects, effect))


YEAR_EFFECTS = RandomEffect(
    parameters={
        **{
            f"{r}_year": Parameter(f"change in log {r} in a year", indexed=True, interacts=False)
            for r in RATES
        },
        "year_correlation": Parameter(
            "of one year's effect with the next", None, -0.99, 0.99, interacts=False
        ),
    },
    options=YearOptions,
    configure=configure,
    varying=lambda model: tuple(f"{rate}_year" for rate in YearOptions.of(model).year_effects),
    prior=given_last_year,
)
