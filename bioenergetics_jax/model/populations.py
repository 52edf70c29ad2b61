"""Gives a model the waters that the data hold, and says what each one lacks."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from bioenergetics_jax.components.options import AUTO, as_text
from bioenergetics_jax.components.populations import (
    PopulationOptions,
    populations_of,
    waters_of,
    waters_of_rows,
)
from bioenergetics_jax.components.specification import Model, Setting, as_label, split_name
from bioenergetics_jax.data import Data
from bioenergetics_jax.data.populations import matched
from bioenergetics_jax.data.temperature import SHORTEST_SEASON, day_of_cycle
from bioenergetics_jax.environment.drivers import is_driven
from bioenergetics_jax.environment.thermal_regime import RegimeOptions, has_temperature
from bioenergetics_jax.growth.bioenergetic.climate import AMONG_WATERS, LASTING
from bioenergetics_jax.growth.family import FAMILIES
from bioenergetics_jax.model.composition import growth_parameters, known_parameters
from bioenergetics_jax.observations.pseudo_observations import check_unpooled
from bioenergetics_jax.random_effects.population_levels import CORRELATION, PRIORS, level_parameters
from bioenergetics_jax.support.errors import InputError, unknown_name, warn
from bioenergetics_jax.tables.account import count
from bioenergetics_jax.tables.cells import listed, quoted
from bioenergetics_jax.tables.limits import MAX_GROUPS

USUAL = "Linf", "K", "H", "m"  # The first two that a model estimates differ between waters.
OF_PHYSIOLOGY = "H", "m"
FEWEST_VALUES = 3  # of a covariate
UNMEASURED = 0.1  # The share of a water's days with no temperature that is worth a warning.


def count_populations(model: Model, data: Data) -> Model:
    """The model with the waters that have fish, and their covariates."""
    if (header := PopulationOptions.of(model).population) is None:
        _warn_of_unused(model, data)
        return model
    _check_supported(model, data)
    named = pd.concat([waters_of(data, model), *waters_of_rows(data, model).values()])
    labels = sorted({*named.unique(), *data.kept_waters})
    if not 2 <= len(labels) <= MAX_GROUPS:
        raise InputError(
            f"The column {quoted(header)} names {count(len(labels), 'water')}, and from 2 to "
            f"{MAX_GROUPS:,} can be fitted together. Choose another column, or a part with --where."
        )
    table = _covariates(model, data, labels)
    rows = {label: row.dropna().to_dict() for label, row in table.iterrows()}
    model = model.updated(
        {"population_table": rows, "population_covariates": as_text(list(table)) or None}
    )
    return _with_own_temperatures(model, data) if has_temperature(model) else model


def _warn_of_unused(model: Model, data: Data) -> None:
    remedy = "To fit the waters together, add --set population=HEADER"
    if data.populations is not None:
        warn(f"The covariates of --populations are not used. {remedy}.")
    if len(data.temperatures) > 1 and has_temperature(model):
        warn(
            f"Temperatures from {listed(data.temperatures, 5)} were averaged together. {remedy}; "
            "for one of them, --where."
        )


def _check_supported(model: Model, data: Data) -> None:
    check_unpooled(data.measurements, "waters")
    unsupported = {"a second habitat": data.temperature2 is not None}
    unsupported["temperature=group"] = RegimeOptions.of(model).temperature == "group"
    driven = FAMILIES[model.growth].formula and is_driven(model)
    unsupported["a classic curve's year effects or --covariates"] = driven
    for what in (what for what, used in unsupported.items() if used):
        raise InputError(f"Many waters cannot be fitted together with {what}. Use --by instead.")


def spellings(labels: Collection[str], known: Collection[str], file: str) -> Mapping[str, str]:
    """`matched`, with a warning of those that are spelled differently in that file."""
    found = matched(labels, known)
    if loose := [f"{quoted(a)} is {quoted(b)}" for a, b in found.items() if a != b]:
        warn(
            f"{count(len(loose), 'water')} differ in case or spacing in {file}. It was taken that "
            f"{', '.join(loose[:20])}{', ...' * (len(loose) > 20)}."
        )
    return found


def _covariates(model: Model, data: Data, labels: list[str]) -> pd.DataFrame:
    wanted = PopulationOptions.of(model).population_covariates
    if data.populations is None:
        if wanted:
            raise InputError(f"This model needs {listed(wanted)}. Give them with --populations.")
        return pd.DataFrame(index=labels)
    file, table = data.files["populations"].name, data.populations.rename(columns=as_label)
    if table.columns.duplicated().any():
        raise InputError(f"{file}: {listed(data.populations)} differ only in punctuation.")
    for name in set(map(as_label, wanted)) - set(table):
        raise unknown_name(f"column of numbers in {file} called", name, table)
    found = spellings(labels, table.index, file)
    if not found:
        raise InputError(f"{file} has none of the fish's waters, such as {listed(labels, 3)}.")
    table = table.reindex([found.get(label) for label in labels]).set_axis(labels)
    table = table[list(dict.fromkeys(map(as_label, wanted))) or list(table)]
    for name in table.columns[(table.count() < FEWEST_VALUES) | (table.nunique() < 2)]:
        warn(f"{quoted(name)} is not used: it must vary among {FEWEST_VALUES} waters or more.")
        table = table.drop(columns=name)
    if len(lacking := table.index[table.isna().any(axis=1)]):
        warn(
            f"{count(len(lacking), 'water')} lack a covariate in {file}: {listed(lacking)}. They "
            "are kept, with that value taken as unknown."
        )
    return table


def _with_own_temperatures(model: Model, data: Data) -> Model:
    choice, labels = RegimeOptions.of(model).temperature, populations_of(model)
    if data.temperature is None or not isinstance(choice, str):
        return model
    file = data.files["temperature"].name
    if not data.temperatures:
        header = quoted(PopulationOptions.of(model).population)
        warn(f"{file} has no column {header}, so all the waters are given the same temperatures.")
        return model
    if choice not in (AUTO, "series"):
        raise InputError("One sine cannot serve waters with their own temperatures: use series.")
    found = spellings(labels, data.temperatures, file)
    if lacking := [label for label in labels if label not in found]:
        raise InputError(
            f"{file} has no temperatures for {listed(lacking)}; it has "
            f"{listed(data.temperatures)}. Add them, or leave those waters out with --where."
        )
    for label, spelling in found.items():
        seen = np.unique(day_of_cycle(data.temperatures[spelling].daily.index.to_numpy("M8[D]")))
        if len(seen) < 4 or np.diff(seen, append=seen[0] + 365).max() > 365 - SHORTEST_SEASON:
            raise InputError(
                f"{file} has too few days of the year for {quoted(label)} to tell its seasons. "
                "Add readings from other months, or leave it out with --where."
            )
    return model.updated({"temperature": "series"}).with_defaults(
        {LASTING: Setting(prior=AMONG_WATERS)}
    )


def check_temperatures(model: Model, data: Data, hatched: pd.Series) -> None:
    """Warns of the waters whose series miss their fish's years. `hatched` is [capture]."""
    lives = [(waters_of(data, model), hatched, data.fish["time"])]
    for kind, labels in waters_of_rows(data, model).items():
        rows = data.measurements[kind]
        lives.append((labels, rows["date"] - rows.get("age", 0), rows["date"] + rows.get("dt", 0)))
    spans = pd.concat(pd.concat(each, axis=1, keys=["water", "first", "last"]) for each in lives)
    spans = spans.groupby("water").agg({"first": "min", "last": "max"}).dropna()
    found, short = matched(populations_of(model), data.temperatures), []
    for label, (first, last) in spans.iterrows():
        time, _, measured = data.temperatures[found[str(label)]].filled(int(first), int(last))
        if (~measured & (time <= last)).mean() > UNMEASURED:
            short.append(label)
    if short:
        warn(
            f"In {count(len(short), 'water')}, over {UNMEASURED:.0%} of the days in the fish's "
            f"lifetimes have no temperature: {listed(short)}. Short gaps were interpolated, and "
            "the rest take that water's mean for the day of the year."
        )


def expand_populations(model: Model) -> Model:
    """Gives it the spreads, correlation and slopes of the parameters that differ between waters."""
    if not populations_of(model):
        return model
    known = known_parameters(model)
    able = [
        name
        for name in (growth_parameters(model) if FAMILIES[model.growth].formula else OF_PHYSIOLOGY)
        if name in model.parameters and model.parameters[name].prior
        if known[name].informed and known[name].positive
    ]
    usual = [name for name in USUAL if name in able] or able
    names = tuple(dict.fromkeys(PopulationOptions.of(model).by_population or usual[:2]))
    if not names or not set(names) <= set(able):
        raise InputError(
            "by_population takes positive parameters of growth that are estimated, which here are "
            f"{listed(able) or 'none'}. Free one with --prior."
        )
    model = model.updated({"by_population": as_text(names)})
    if len(names) > 1 and not FAMILIES[model.growth].formula:
        # Lengths fix only H less m, so a free correlation runs up a narrow ridge towards 1.
        model = model.with_defaults({CORRELATION: Setting(0.0)})
    needed = level_parameters(model)
    for name in model.parameters:
        if split_name(name)[0] in PRIORS and name not in needed:
            raise unknown_name("parameter of the waters called", name, needed)
    return model.with_defaults({name: PRIORS[split_name(name)[0]] for name in needed})
