"""An effect of each year on log H or log m, as a stationary first-order autoregression."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

import numpy as np

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.components.options import Options, names
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.priors import Prior, lognormal
from bioenergetics_jax.components.random_effect import RandomEffect, fixed_members
from bioenergetics_jax.components.specification import Model, Setting, indexed
from bioenergetics_jax.support.arrays import Numbers, backend
from bioenergetics_jax.support.errors import InputError, unknown_name

RATES = ("H", "m")
MOST_YEARS = 60


@dataclass(frozen=True)
class YearOptions(Options):
    year_effects: tuple[str, ...] = names(
        "H, m or both, to vary smoothly by year",
        "The logarithm of {year_effects} had autoregressive random effects of year.",
    )


def years_of(model: Model) -> list[int]:
    """Those in which either rate has an effect."""
    return sorted(set(map(int, model.labels("H_year", "m_year"))))


def _autoregression(
    model: Model, name: str, spread: Numbers, correlation: Numbers
) -> tuple[Numbers, Numbers, Numbers]:
    """[year]: the weight of the year before, and the mean and sd of what is added to that."""
    years = years_of(model)
    fixed, values = fixed_members(model, [indexed(name, year) for year in years])
    weight = correlation * (~fixed & [indexed(name, y - 1) in model.parameters for y in years])
    return weight, values, spread * (1 - weight**2) ** 0.5 * ~fixed


def _values(model: Model, name: str, normals: Numbers, *given: Numbers) -> Numbers:
    weight, mean, sd = _autoregression(model, name, *given)
    effects, xp = mean + sd * normals, backend(normals, weight, mean, sd)
    for doubling in range((effects.shape[-1] - 1).bit_length()):  # Twice as many years each time.
        effects = effects + weight * xp.roll(effects, 2**doubling, axis=-1)
        weight = weight * xp.roll(weight, 2**doubling, axis=-1)
    return effects


def _normals(
    model: Model, name: str, effects: np.ndarray, *given: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    weight, mean, sd = _autoregression(model, name, *given)
    sd = np.where(sd > 0, sd, 1)
    normals = (effects - weight * np.roll(effects, 1, axis=-1) - mean) / sd
    return normals, -(normals**2) / 2 - np.log(sd * np.sqrt(2 * np.pi))


def _effect(model: Model, name: str) -> RandomEffect:
    return RandomEffect(
        name=f"{name}_values",  # As plain H_year, ArviZ would list H_year[2015] twice.
        site=f"{name}_normals",
        coords={"year": years_of(model)},
        spread=indexed("spread", name),
        given=("year_correlation",),
        transform=partial(_values, model, name),
        parameter=name,
        inverse=partial(_normals, model, name),
    )


def configure(model: Model, given: Collection[str]) -> Model:
    rates = YearOptions.of(model).year_effects
    if wrong := [rate for rate in rates if rate not in RATES]:
        raise unknown_name("rate to have year effects called", wrong[0], RATES)
    if wrong := [y for y in model.labels("H_year", "m_year") if not re.fullmatch(r"\d{1,4}", y)]:
        raise InputError(f"A year effect needs a year, as in H_year[2015], and not [{wrong[0]}].")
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
    effect = Setting(0.0, Prior("normal", (0.0, 0.15)))  # It only marks the effect as free.
    years = range(int(first), int(last) + 1)[-MOST_YEARS:]
    effects = [
        indexed(f"{rate}_year", y) for rate in YearOptions.of(model).year_effects for y in years
    ]
    return model.with_defaults(dict.fromkeys(effects, effect))


YEAR_EFFECTS = Component(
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
    random_effects=lambda model: [
        _effect(model, f"{rate}_year") for rate in YearOptions.of(model).year_effects
    ],
)
