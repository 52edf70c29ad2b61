"""Which covariates, year effects and competitors a model uses, and their tables."""

import re
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bioenergetics_jax.components.parameters import Option, Parameter, as_text
from bioenergetics_jax.components.priors import Prior, lognormal
from bioenergetics_jax.components.specification import Model, Setting, as_label, indexed, split_name
from bioenergetics_jax.data import Covariates
from bioenergetics_jax.support.errors import InputError, unknown_name, warn

if TYPE_CHECKING:
    from bioenergetics_jax.environment.driver_factors import Drivers

RATES = ("H", "m")
MOST_YEARS = 60
PARAMETERS = {
    **{
        f"{rate}_effect": Parameter(f"change in log {rate} for one sd of a covariate", indexed=True)
        for rate in RATES
    },
    **{
        f"{rate}_year": Parameter(f"change in log {rate} in a year", indexed=True, interacts=False)
        for rate in RATES
    },
    "year_correlation": Parameter(
        "of one year's effect with the next", None, -0.99, 0.99, interacts=False
    ),
    "crowding": Parameter("% fall in H for 1% more competitors than usual", None, 0, 1),
}
OPTIONS = {
    **{f"{r}_covariates": Option(f"columns that act on {r}", None, read=as_text) for r in RATES},
    "year_effects": Option("H, m or both, to vary smoothly by year", None, read=as_text),
    "competitors": Option("the column with their summed squared lengths", None, read=as_text),
    "prey": Option("the column with prey biomass, to which H is proportional", None, read=as_text),
    "density": Option("how competitors lower H", "arena", ("arena", "linear")),
}


def _named(model: Model, kind: str) -> list[str]:
    """The parameters H_<kind>[...] and m_<kind>[...]."""
    return [name for name in model.parameters if re.fullmatch(rf"[Hm]_{kind}\[.*\]", name)]


def headers(model: Model) -> list[str]:
    """The covariates that the model needs."""
    named = [model.options.get(option) for option in ("competitors", "prey")]
    return [*filter(None, named), *(str(split_name(n)[1]) for n in _named(model, "effect"))]


def is_driven(model: Model) -> bool:
    return bool(headers(model) or _named(model, "year") or model.options.get("year_effects"))


def implied(model: Model) -> dict[str, Setting]:
    """The parameters that the options call for, with their usual priors."""
    if wrong := [rate for rate in model.listed("year_effects") if rate not in RATES]:
        raise unknown_name("rate to have year effects called", wrong[0], RATES)
    if wrong := [n for n in _named(model, "year") if not re.fullmatch(r".*\[\d{1,4}\]", n)]:
        raise InputError(f"{wrong[0]} needs a year in its brackets, as in H_year[2015].")
    needed = {
        indexed(f"{rate}_effect", as_label(header)): Setting(0.0, Prior("normal", (0.0, 0.3)))
        for rate in RATES
        for header in model.listed(f"{rate}_covariates")
    }
    for rate in model.listed("year_effects"):
        needed[indexed("spread", f"{rate}_year")] = Setting(prior=lognormal(0.12, 0.5))
        needed["year_correlation"] = Setting(0.5)
    if model.options.get("competitors"):
        needed["crowding"] = Setting(0.3, Prior("beta", (1.0, 1.5)))
    for name in model.parameters.keys() & {"crowding", "year_correlation"} - needed.keys():
        option = "competitors" if name == "crowding" else "year_effects"
        raise InputError(f"{name} has no use without {option}. Set that too.")
    return needed


def with_years(model: Model, first: float, last: float) -> Model:
    """Gives the rates in `year_effects` an effect for each of these years."""
    if not model.listed("year_effects"):
        return model
    if not last > first:
        raise InputError(
            "year_effects needs fish with dates, that lived through two years or more."
        )
    effect = Setting(0.0, Prior("normal", (0.0, 0.15)))  # Only its scale: see `hierarchy`.
    years = range(int(first), int(last) + 1)[-MOST_YEARS:]
    names = [indexed(f"{rate}_year", y) for rate in model.listed("year_effects") for y in years]
    return model.updated(parameters={n: effect for n in names if n not in model.parameters})


def check_use(model: Model, covariates: Covariates | None, years: pd.Series) -> None:
    """`years` are those of the captures."""
    if covariates is not None and not headers(model):
        example = as_label(str(covariates.values.columns[0]))
        remedy = f"Name those to use, as in --set 'H_covariates={example}'"
        remedy = remedy if "density" in model.options else f"{model.name} has no H or m to drive"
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


def mean_of(model: Model, covariates: Covariates | None, option: str) -> float:
    """Of the column that `competitors` or `prey` names; 1 if there is none."""
    return float(_column(covariates, name).mean()) if (name := model.options.get(option)) else 1.0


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

    def relative(option: str) -> np.ndarray | None:
        if not (name := model.options[option]):
            return None
        cells, column = table(name)
        if column.min() < 0 or not column.max() > 0:
            raise InputError(f"As {option}, {name!r} must be an amount: never below 0.")
        return np.maximum(cells / column.mean(), 1e-6)

    return Drivers(
        years=tuple(None if np.isnan(year) else int(year) for year in years),
        covariates={n: standardised(str(split_name(n)[1])) for n in _named(model, "effect")},
        competitors=relative("competitors"),
        prey=relative("prey"),
        arena=model.options["density"] == "arena",
    )
