"""`forecast`: the call that grows fish forward, with a fit or without."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from bioenergetics_jax.energetics import budget_options
from bioenergetics_jax.energetics.assumptions import draw_assumptions
from bioenergetics_jax.energetics.energies import NumberOrTable, read_energies
from bioenergetics_jax.energetics.forecast import forecasting
from bioenergetics_jax.energetics.forecast.accounts import Setup
from bioenergetics_jax.energetics.forecast.design import forecast_design
from bioenergetics_jax.energetics.forecast.losses import Mortality, Spawning
from bioenergetics_jax.energetics.forecast.physiologies import Metabolism, Wisconsin
from bioenergetics_jax.energetics.forecast.runs import read_runs, with_weights
from bioenergetics_jax.energetics.forecast.substances import Contaminant, Nutrient
from bioenergetics_jax.support.errors import InputError, unknown_name, warn
from bioenergetics_jax.support.intervals import LEVEL, at_level
from bioenergetics_jax.tables.sources import Source

if TYPE_CHECKING:  # A forecast with no fit need not wait for NumPyro.
    from bioenergetics_jax.fitting.folder import FitOrFolder

_WITH_A_DESIGN = {"design", "physiology", "gills", "by", "figure", "level", "mercury", "reading"}


def forecast(
    fit: "FitOrFolder | None" = None,
    *,
    weight: float | None = None,
    length: float | None = None,
    start: str | None = None,
    days: int | None = None,
    temperature: NumberOrTable | None = None,
    p: float | None = None,
    ration: float | None = None,
    daily_food: float | None = None,
    total_food: float | None = None,
    final_weight: float | None = None,
    fish: Source | None = None,
    design: Source | None = None,
    by: str = "day",
    length_weight: Sequence[float] | None = None,
    fish_energy: NumberOrTable | None = None,
    prey_energy: NumberOrTable | None = None,
    diet: Source | None = None,
    physiology: Source | None = None,
    species: str | None = None,
    indigestible: NumberOrTable | None = None,
    oxycal: float | None = None,
    day_one: str | None = None,
    set: Mapping[str, float | str] | None = None,
    priors: Mapping[str, str] | None = None,
    spawn_loss: NumberOrTable | None = None,
    spawn_date: str | None = None,
    number: float | None = None,
    mortality: NumberOrTable | None = None,
    nitrogen: Sequence[NumberOrTable] | None = None,
    phosphorus: Sequence[NumberOrTable] | None = None,
    contaminant: Sequence[NumberOrTable] | None = None,
    mercury: bool = False,
    gills: Sequence[float] | None = None,
    figure: str | os.PathLike | None = None,
    level: float = LEVEL,
    **reading: Any,
) -> pd.DataFrame:
    """Grows a fish, or a table of them, forward day by day. Tables are paths or DataFrames.

    Give one target, from `p` to `final_weight`. With a fit and none, it grows as the stock did.

    Args:
        fit: A `Fit` or its folder, for its physiology; by default, the reference physiology.
        weight: At the start, in g.
        length: In its place, in the unit of the fit's data, or else mm.
        start: The first day, as in "2025-05-01".
        days: How many to grow for.
        temperature: A series, or one number (°C); by default, the fit's.
        p: The share of the Wisconsin model's maximum feeding; or on a fit, of the stock's intake.
        ration: Percent of its body weight, each day.
        daily_food: g each day.
        total_food: g in all.
        final_weight: g at the end.
        fish: A row for each fish, with any of the above as columns; `date1` is the start.
        design: A design file of Fish Bioenergetics 4, which holds all else.
        by: "day", or "run" for one row of totals for each fish.
        length_weight: (a, b) in grams = a × mm^b, for a `length` with no fit.
        fish_energy: As in `budget`.
        prey_energy: As in `budget`.
        diet: As in `budget`.
        physiology: As in `budget`.
        species: As in `budget`.
        indigestible: As in `budget`.
        oxycal: As in `budget`.
        day_one: As in `budget`.
        set: As in `budget`.
        priors: As in `budget`.
        spawn_loss: The share of its weight that it sheds on `spawn_date`, or a table by day.
        spawn_date: MM-DD.
        number: How many such fish there are at the start.
        mortality: Their Z per year, or a table by day and cause of the share that dies.
        nitrogen: g in a gram of prey, g in a gram of fish, and the share assimilated. Each is a
            number or a table by day.
        phosphorus: Likewise.
        contaminant: µg/g in the prey, µg/g in the fish at first, and the share of it that is kept.
        mercury: Whether the contaminant is cleared as mercury is.
        gills: For exchange through the gills: log Kow, mg/L dissolved, and % saturation of oxygen.
        figure: A PDF, SVG or PNG file, for weight and food against time.
        level: The probability within each interval.
        **reading: `read`'s options, as in `budget`.

    Returns:
        A row for each `date`: `weight` and `consumed` (g so far) at its end, that day's `food` (g)
        and `food_PREY`, the `joules` eaten and their uses, and the other columns of
        docs/forecast.md. What is uncertain has `_lower` and `_upper`.
    """
    given = {name: value for name, value in locals().items() if value is not None}
    if by not in ("day", "run") or (figure is not None and by != "day"):
        raise unknown_name(
            "period" + " to draw" * (figure is not None),
            by,
            ["day", "run"][: 2 - (figure is not None)],
        )
    if design is not None:
        for name in sorted(given.keys() - _WITH_A_DESIGN):
            if given[name] is not False and not (isinstance(given[name], dict) and not given[name]):
                raise InputError(f"A design holds its own settings, so leave out {name}.")
        with at_level(level):
            return _drawn(forecast_design(design, physiology, gills, by == "day"), figure)

    budget_options.check_wisconsin_options(
        physiology, species, fit is not None, indigestible=indigestible, oxycal=oxycal
    )
    water, options = budget_options.read_conditions(temperature, day_one, **reading)
    energies = read_energies(
        fish_energy=fish_energy,
        prey_energy=prey_energy,
        diet=diet,
        indigestible=indigestible,
        options=options,
    ).with_one_diet()
    changes = budget_options.changed_assumptions(
        set, priors, energies, physiology is None and fit is None, species
    )
    stock = None
    if fit is None:
        metabolism = Metabolism.of(draw_assumptions(changes, forecasting.MOST_DRAWS), energies)
    else:
        from bioenergetics_jax.analysis import forecast as fitted
        from bioenergetics_jax.fitting.folder import record_of
        from bioenergetics_jax.fitting.populations import warn_if_typical

        warn_if_typical(record := record_of(fit))
        options = replace(options, default_length_unit=record.model.length_unit)
        stock = fitted.stock_of(record, water, options.day_one)
        metabolism = (
            fitted.metabolism_of(record, energies) if physiology is None else Metabolism({})
        )
        water = fitted.own_water(record, metabolism) if water is None else water
        length_weight = length_weight or fitted.length_weight(record)
    if physiology is not None:
        chosen = budget_options.read_species(physiology, species, energies, oxycal, options)
        metabolism = Wisconsin.for_species(chosen, energies)
    runs = with_weights(read_runs(fish, given, options, stock is not None), length_weight)
    _check_p(runs, fit is not None, physiology is not None)
    if water is None:
        raise InputError("Give the --temperature: a file, or one number of °C.")
    if mortality is not None:
        runs["number"] = runs["number"].fillna(1)
    elements = {"nitrogen": nitrogen, "phosphorus": phosphorus}
    setup = Setup(
        metabolism,
        energies,
        Spawning.read(spawn_loss, spawn_date, options),
        Mortality.read(mortality, options),
        {
            n: Nutrient.read(n, each, energies.diet, options)
            for n, each in elements.items()
            if each is not None
        },
        Contaminant.read(contaminant, mercury, gills, energies.diet, options),
    )
    forecasting.warn_of_no_start(runs, water, setup, options.day_one)
    with at_level(level):
        table = forecasting.forecast(runs, setup, water, options.day_one, by == "day", stock)
    table = forecasting.finished(table, runs)
    if fit is None:
        budget_options.warn_of_unstated_prey(energies)
    return _drawn(table, figure)


def _check_p(runs: pd.DataFrame, fitted: bool, wisconsin: bool) -> None:
    if wisconsin or not (runs["target"] == "p").any():
        return
    if not fitted:
        raise InputError(
            "p is a share of a species' maximum feeding, which the reference physiology lacks. "
            "Give --physiology and --species, or a fit; or use --ration."
        )
    warn("On a fit, p scales the stock's intake, as `project --food` does: 1 is as they fed.")


def _drawn(table: pd.DataFrame, path: str | os.PathLike | None) -> pd.DataFrame:
    if path is not None:
        from bioenergetics_jax.report import decisions, files  # matplotlib is slow to import.

        files.write_figure(decisions.forecast(table), path)
    return table
