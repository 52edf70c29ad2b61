"""Which covariates, year effects and competitors a model uses, and their tables."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.components.options import Options, as_text, names, option
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.priors import Prior
from bioenergetics_jax.components.specification import Model, Setting, as_label, indexed
from bioenergetics_jax.data import Covariates
from bioenergetics_jax.random_effects.year_effects import RATES, YEAR_EFFECTS, YearOptions, years_of
from bioenergetics_jax.support.errors import InputError, unknown_name, warn

if TYPE_CHECKING:
    from bioenergetics_jax.environment.driver_factors import Drivers


@dataclass(frozen=True)
class DriverOptions(Options):
    H_covariates: tuple[str, ...] = names(
        "columns that act on H", "Log H was linear in {H_covariates}, standardised."
    )
    m_covariates: tuple[str, ...] = names(
        "columns that act on m", "Log m was linear in {m_covariates}, standardised."
    )
    competitors: str | None = option(
        "the column with their summed squared lengths",
        read=as_text,
        methods="H fell with {competitors}, in the {density} form of density dependence.",
    )
    prey: str | None = option(
        "the column with prey biomass, to which H is proportional",
        read=as_text,
        methods="H was in proportion to {prey}.",
    )
    density: str = option("how competitors lower H", "arena", ("arena", "linear"))


def _effects(model: Model) -> dict[str, str]:
    """The parameters H_effect[...] and m_effect[...], each with its covariate."""
    bases = (f"{rate}_effect" for rate in RATES)
    return {indexed(base, header): header for base in bases for header in model.labels(base)}


def headers(model: Model) -> list[str]:
    """The covariates that the model needs."""
    options = DriverOptions.of(model)
    named = filter(None, (options.competitors, options.prey))
    return [*named, *_effects(model).values()]


def is_driven(model: Model) -> bool:
    return bool(headers(model) or years_of(model) or YearOptions.of(model).year_effects)


def configure(model: Model, given: Collection[str]) -> Model:
    options = DriverOptions.of(model)
    needed = {
        indexed(f"{rate}_effect", as_label(header)): Setting(0.0, Prior("normal", (0.0, 0.3)))
        for rate, columns in zip(RATES, (options.H_covariates, options.m_covariates), strict=True)
        for header in columns
    }
    if options.competitors:
        needed["crowding"] = Setting(0.3, Prior("beta", (1.0, 1.5)))
    elif "crowding" in model.parameters:
        raise InputError("crowding has no use without competitors. Set that too.")
    return model.with_defaults(needed)


DRIVERS = Component(
    parameters={
        **{
            f"{r}_effect": Parameter(f"change in log {r} for one sd of a covariate", indexed=True)
            for r in RATES
        },
        "crowding": Parameter("% fall in H for 1% more competitors than usual", None, 0, 1),
    },
    options=DriverOptions,
    parts=lambda model: [YEAR_EFFECTS],
    configure=configure,
)


def check_use(model: Model, covariates: Covariates | None, years: pd.Series) -> None:
    """`years` are those of the captures."""
    if covariates is not None and not headers(model):
        example = as_label(str(covariates.values.columns[0]))
        remedy = f"Name those to use, as in --set 'H_covariates={example}'"
        remedy = remedy if DriverOptions.apply_to(model) else f"{model.name} has no H or m to drive"
        warn(f"The covariates are not used. {remedy}.")
    for name in dict.fromkeys(headers(model)):
        values = _column(covariates, name).dropna()
        first, last = np.floor(values.index[[0, -1]])
        if not years.between(first, last).any():
            raise InputError(
                f"{name} runs from {first:.0f} to {last:.0f}, and no fish has a date in those "
                "years. Check the dates in both files."
            )
        seen = values.index if covariates and covariates.yearly else np.arange(first, last + 1)
        if unseen := sorted(set(years.dropna()) - set(seen)):
            warn(
                f"{name} has no value in {len(unseen)} of the years in which fish were caught "
                f"(the first is {unseen[0]:.0f}). Those, and any earlier years, count as average."
            )


def _column(covariates: Covariates | None, name: str) -> pd.Series:
    if covariates is None:
        raise InputError(f"This model needs the covariate {name!r}. Give it with --covariates.")
    columns = [str(header) for header in covariates.values]
    for spelling in (str, as_label, lambda h: as_label(h.split("(")[0].strip()).lower()):
        if found := [header for header in columns if spelling(header) == spelling(name)]:
            if len(found) > 1:
                raise InputError(f"{name!r} could mean {' or '.join(found)}. Give it in full.")
            return covariates.values[found[0]]
    raise unknown_name("covariate", name, columns)


def mean_of(covariates: Covariates | None, name: str | None) -> float:
    """Of the column that `competitors` or `prey` names; 1 if there is none."""
    return float(_column(covariates, name).mean()) if name else 1.0


def build(model: Model, covariates: Covariates | None, years: np.ndarray) -> "Drivers | None":
    """For these calendar years, among which NaN is an average one."""
    from bioenergetics_jax.environment.driver_factors import CELLS_PER_YEAR, Drivers

    if not is_driven(model):
        return None

    def table(name: str) -> tuple[np.ndarray, pd.Series]:
        column = _column(covariates, name)
        assert covariates is not None
        daily = covariates.daily(str(column.name), years)
        return daily.reshape(len(years), CELLS_PER_YEAR, -1).mean(axis=-1), column

    def standardised(name: str) -> np.ndarray:
        cells, column = table(name)
        if not column.std() > 0:
            raise InputError(f"The covariate {name!r} never changes, so it can have no effect.")
        return (cells - column.mean()) / column.std()

    def relative(option: str, name: str | None) -> np.ndarray | None:
        if not name:
            return None
        cells, column = table(name)
        if column.min() < 0 or not column.max() > 0:
            raise InputError(f"As {option}, {name!r} must be an amount: never below 0.")
        return np.maximum(cells / column.mean(), 1e-6)

    options, labels = DriverOptions.of(model), tuple(years_of(model))
    return Drivers(
        years=np.equal.outer(years, labels).astype(float),
        labels=labels,
        covariates={name: standardised(header) for name, header in _effects(model).items()},
        competitors=relative("competitors", options.competitors),
        prey=relative("prey", options.prey),
        arena=options.density == "arena",
    )
