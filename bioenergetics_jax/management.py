"""The calls that answer a manager's questions. Each is also a method of `Fit`."""

import os
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis import contrast as contrasts
from bioenergetics_jax.analysis import populations, stock_synthesis, yearly_weights
from bioenergetics_jax.analysis.checks.advice import warn_of_no_temperature, warn_of_no_weights
from bioenergetics_jax.analysis.curves import checked_ages, columns
from bioenergetics_jax.analysis.fishing import scenarios
from bioenergetics_jax.analysis.food import population as whole_stock
from bioenergetics_jax.analysis.food.consumption import year_ends
from bioenergetics_jax.analysis.food.predation import predation
from bioenergetics_jax.analysis.food.wisconsin_check import require_temperature
from bioenergetics_jax.analysis.life import typical, usual_season
from bioenergetics_jax.components.populations import NEW, POPULATION, PopulationOptions
from bioenergetics_jax.components.specification import GroupOptions
from bioenergetics_jax.data import abundance as stock_tables
from bioenergetics_jax.data.populations import matched
from bioenergetics_jax.energetics.budget_options import check_wisconsin_options, read_species
from bioenergetics_jax.energetics.energies import NumberOrTable, read_energies
from bioenergetics_jax.energetics.forecast.physiologies import Wisconsin
from bioenergetics_jax.environment.calendar import differs_by_year
from bioenergetics_jax.fitting.folder import FitOrFolder, record_of
from bioenergetics_jax.fitting.populations import require_one, warn_if_typical, whole_of
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.support.errors import InputError, checked_number, unknown_name, warn
from bioenergetics_jax.support.intervals import LEVEL, at_level
from bioenergetics_jax.support.staging import write_whole
from bioenergetics_jax.tables.sources import Source
from bioenergetics_jax.tables.survey_dates import season_of_day
from bioenergetics_jax.tables.units import GRAMS_PER_UNIT

Listed: TypeAlias = float | Sequence[float]


def population(
    fit: FitOrFolder,
    *,
    abundance: Source | None = None,
    numbers: Iterable[float] | None = None,
    mortality: NumberOrTable | None = None,
    from_age: float = 0,
    on: str | None = None,
    by: str | Sequence[str] | None = None,
    unit: str = "g",
    fish_energy: NumberOrTable | None = None,
    prey_energy: NumberOrTable | None = None,
    diet: Source | None = None,
    physiology: Source | None = None,
    species: str | None = None,
    indigestible: NumberOrTable | None = None,
    level: float = LEVEL,
) -> pd.DataFrame:
    """What a whole stock eats in a year. Tables are paths or DataFrames.

    Args:
        fit: A `Fit`, or its folder.
        abundance: `age` and `number`, and perhaps `year`, `cv` and the fit's group and water.
        numbers: In its place, the mean number alive in each year of age, from `from_age` on.
        mortality: Z per year; with `abundance`, perhaps a table of `age` and `z`. With no
            numbers at all, results are per recruit, and Z is by default the catch curve's.
        from_age: Without `abundance`, the youngest age that counts, in years.
        on: The MM-DD on which `abundance` was counted; by default, the fish's birthday.
        by: Any of "year", "age" and "month"; by default age, and year if there is one.
        unit: Of food and biomass: "g", "kg", "t" or "lb".
        fish_energy: J/g wet, as in `Fit.consumption`.
        prey_energy: J/g wet, likewise.
        diet: Each prey's share of the weight eaten, by season, and by `age` or `length`.
        physiology: A Fish Bioenergetics 4 parameter table, for the Wisconsin model's food.
        species: The row of that table.
        indigestible: For that model, the prey's indigestible share.
        level: The probability within each interval.

    Returns:
        With `abundance`, a row for each division, and a last one of totals: `food`, `food_PREY`
        and the `biomass` when counted, each with `_lower` and `_upper`. Otherwise a row for each
        `quantity`, with its `median`, `lower`, `upper` and `unit`: consumption, biomass and Q/B,
        and joules and each prey where they are known.
    """
    record, grams = record_of(fit), _grams_in(unit)
    check_wisconsin_options(physiology, species, indigestible=indigestible)
    energies = read_energies(
        fish_energy=fish_energy, prey_energy=prey_energy, diet=diet, indigestible=indigestible
    ).for_one_year()
    warn_of_no_temperature(record, physiology is not None)
    if abundance is None:
        if on or by or physiology is not None or not isinstance(mortality, float | Real | None):
            raise InputError("--on, --by, --physiology and a table of mortality need --abundance.")
        require_one(
            record, "Without --abundance, a stock's food", mortality is None and numbers is None
        )
        rate, energies = None if mortality is None else float(mortality), energies.with_one_diet()
        with at_level(level):
            return whole_stock.population(record, numbers, rate, from_age, energies, unit)
    if numbers is not None or from_age:
        raise InputError(
            "--abundance has the numbers and their ages: leave out --numbers and --from-age."
        )
    counted = _counted(record, abundance)
    if mortality is None:
        warn("No --mortality was given, so the numbers are taken as the mean through the year.")
    rates = stock_tables.total_mortality(0.0 if mortality is None else mortality, counted)
    wisconsin = None
    if physiology is not None:
        require_temperature(record.model)
        wisconsin = Wisconsin.for_species(read_species(physiology, species, energies), energies)
    by = by or ["year"] * bool(counted.rows["year"].notna().any()) + ["age"]
    divisions = list(
        dict.fromkeys(n.strip() for n in (by.split(",") if isinstance(by, str) else by))
    )
    season = None if on is None else season_of_day("--on", on)
    with at_level(level):
        return predation(record, counted, rates, energies, wisconsin, season, divisions, grams)


def _counted(record: Record, source: Source) -> stock_tables.Abundance:
    """For one water of many, only its own rows, if the table names any."""
    whole, label = whole_of(record)
    header = PopulationOptions.of(whole.model).population
    counted = stock_tables.read_abundance(source, GroupOptions.of(record.model).group, header)
    named = counted.rows[POPULATION]
    if label is None or label == NEW or not named.any():
        return counted
    if not (found := matched([label], named.unique())):
        raise InputError(f"{counted.name} has no rows for {label!r} under {header!r}.")
    return counted._replace(rows=counted.rows[named == found[label]])


def scenario(
    fit: FitOrFolder,
    *,
    natural_mortality: NumberOrTable,
    fishing_mortality: Listed = 0.0,
    min_length: Listed = 0.0,
    max_length: Listed | None = None,
    slot: Sequence[float] | None = None,
    release_mortality: Listed | None = None,
    catchable_length: float = 0.0,
    recruits: Listed | None = None,
    warming: Listed | None = None,
    from_age: float = 1.0,
    max_age: float | None = None,
    maturity_length: float | None = None,
    maturity_age: float | None = None,
    unit: str = "g",
    fish_energy: NumberOrTable | None = None,
    prey_energy: NumberOrTable | None = None,
    diet: Source | None = None,
    figure: str | os.PathLike | None = None,
    level: float = LEVEL,
) -> pd.DataFrame:
    """The stock at equilibrium, for every combination of the values that are listed.

    Lengths are in the data's unit, and rates are instantaneous, per year.

    Args:
        fit: A `Fit`, or its folder.
        natural_mortality: M; or a table of `age` and `m`, whose last holds for older fish.
        fishing_mortality: F, on the fish that may be kept. One value, or a list.
        min_length: The shortest fish that may be kept; likewise.
        max_length: The longest; likewise.
        slot: Two lengths, between which fish are protected.
        release_mortality: The share that dies of the fish caught and released; one, or a list.
        catchable_length: Shorter fish are never caught, and so never released.
        recruits: The number that reach `from_age` each year; by default 1. One, or a list.
        warming: °C added to every day, as in `Fit.project`. One value, or a list.
        from_age: The age of the recruits, in years since hatching.
        max_age: The age at which all die; by default, none does of age alone.
        maturity_length: For the spawning potential ratio, the length at maturity.
        maturity_age: The age at maturity, in its place or as well.
        unit: Of yield, biomass and food: "g", "kg", "t" or "lb".
        fish_energy: J/g wet, as in `Fit.consumption`.
        prey_energy: J/g wet, likewise.
        diet: Each prey's share of the weight eaten, by season, and by `age` or `length`.
        figure: A PDF, SVG or PNG file, for yield against the limit and F.
        level: The probability within each interval.

    Returns:
        A row for each combination: `age_at_limit`, `yield`, `biomass`, `food` and `food_PREY` (a
        year), `catch` (fish a year) with its `mean_length` and `mean_weight` (g), and `spr`. Those
        that end in `_change` are in percent of the first row with fishing. Each has `_lower` and
        `_upper`. If any cell is blank, `problem` says why.
    """
    record, grams = record_of(fit), _grams_in(unit)
    listed = scenarios.combinations(
        {
            "fishing_mortality": fishing_mortality,
            "min_length": min_length,
            "max_length": max_length,
            "release_mortality": release_mortality,
            "recruits": recruits,
            "warming": warming,
        }
    )
    protected = (
        [np.inf] * 2
        if slot is None
        else [checked_number("slot", end, 0, 1e5) for end in np.ravel(slot).tolist()]
    )
    if slot is not None and not (len(protected) == 2 and protected[0] < protected[1]):
        raise InputError("--slot takes two lengths, the shorter first, as in 430,600.")
    lifetime = scenarios.lifetime_of(
        stock_tables.natural_mortality(natural_mortality, from_age), from_age, max_age
    )
    stock = scenarios.Stock(
        record,
        lifetime,
        scenarios.maturity_of(record, maturity_length, maturity_age),
        read_energies(fish_energy=fish_energy, prey_energy=prey_energy, diet=diet).for_one_year(),
        (protected[0], protected[1]),
        checked_number("catchable_length", catchable_length, 0, 1e5),
    )
    warn_of_no_temperature(record)
    warn_of_no_weights(record)
    warn_if_typical(record)
    with at_level(level):
        table = scenarios.scenarios(stock, listed, grams)
    if figure is not None:
        from bioenergetics_jax.report import decisions, files  # matplotlib is slow to import.

        files.write_figure(decisions.yields(table, record.model.length_unit, unit), figure)
    return table


def weight_at_age(
    fit: FitOrFolder,
    years: int | Sequence[int] | None = None,
    *,
    on: str | None = None,
    wtatage: str | os.PathLike | None = None,
    maturity: Sequence[float] | None = None,
    fleets: int = 1,
    level: float = LEVEL,
) -> pd.DataFrame:
    """The mean weight of each age in each year, with forecasts for years that have no data.

    Args:
        fit: A `Fit`, or its folder.
        years: By default, those of the data and the three after them.
        on: The MM-DD of the weights; by default, the survey's usual day.
        wtatage: A file to write for Stock Synthesis, usually wtatage.ss.
        maturity: For that file, the share mature at each age from 0. The last holds from then on.
        fleets: For that file, how many fleets and surveys there are.
        level: The probability within each interval.

    Returns:
        A row for each `year` and `age`: `weight` (g), `weight_lower` and `weight_upper`.
    """
    record = record_of(fit)
    require_one(record, "Weight at age")
    season = usual_season(record) if on is None else season_of_day("--on", on)
    season = typical(record)["hatch"] if season is None else season
    chosen, ages = (
        yearly_weights.checked_years(record, years),
        yearly_weights.age_classes(record, season),
    )
    if not len(ages):
        raise InputError("These animals have not hatched by that day, or do not live to it.")
    warn_of_no_weights(record)
    if record.data.fish["time"].isna().all() and not differs_by_year(
        record.model, record.data.surroundings
    ):
        warn("These fish have no dates, so every year is an average one.")
    if wtatage is not None:
        write_whole(
            wtatage, stock_synthesis.wtatage(record, chosen, season, maturity, fleets).encode()
        )
    table = pd.MultiIndex.from_product([chosen, ages], names=["year", "age"]).to_frame(index=False)
    with at_level(level):
        drawn = yearly_weights.weights(record, table.assign(season=season))
        return table.assign(**columns({"weight": drawn}, record.is_sampled))


def contrast(
    fit: FitOrFolder,
    at: Listed | None = None,
    *,
    by: str | None = None,
    among: Sequence[str] = (),
    level: float = LEVEL,
) -> pd.DataFrame:
    """How much the groups or the waters of a fit differ in length.

    Args:
        fit: A `Fit` with the option `group` or `population`, or its folder.
        at: Ages in years since hatching; by default, each birthday that the data reach.
        by: "group" or "population". A fit that has both takes its groups by default.
        among: The labels to compare; by default, all.
        level: The probability within each interval.

    Returns:
        A row for each pair and `age`: the `difference` of the `first` less the `second`, and that
        as a `percent` of the second, each with `_lower` and `_upper`.
    """
    record = record_of(fit)
    ages, labels = year_ends(record) if at is None else at, list(map(str, np.ravel(among)))
    with at_level(level):
        return contrasts.contrast(record, checked_ages(ages), by, labels)


def waters(fit: FitOrFolder, at: Listed | None = None, *, level: float = LEVEL) -> pd.DataFrame:
    """The mean fish of each water, living through that water's average years.

    Args:
        fit: A `Fit` with the option `population`, or its folder.
        at: Ages in years; by default, each birthday that a quarter of the fish reach.
        level: The probability within each interval.

    Returns:
        A row for each `population`: its number of `fish`, and `length_AGE` for each age. At the
        last age, `food` since hatching (g) and `rank` in length (1 is the longest). Each answer has
        `_lower` and `_upper`.
    """
    record = record_of(fit)
    with at_level(level):
        if at is None:
            return populations.usual_table(record).copy()
        return populations.table(record, checked_ages(at))


def figure(
    fit: FitOrFolder,
    name: str,
    out: str | os.PathLike | None = None,
    *,
    width: float | None = None,
    height: float | None = None,
    dpi: float = 300,
) -> Any:
    """One of the report's figures, at a stated size.

    Args:
        fit: A `Fit`, or its folder.
        name: That of a function in `figures`, such as "length_at_age", or just its beginning.
        out: A file to write, which ends in .pdf, .svg or .png.
        width: In mm; by default 193. The lettering keeps its size.
        height: In mm; by default, in proportion.
        dpi: Dots per inch of a PNG, and of any crowd of points.

    Returns:
        The matplotlib figure.
    """
    from bioenergetics_jax.report import files

    drawn = files.resized(files.named_figure(name, record_of(fit)), width, height)
    if out is not None:
        files.write_figure(drawn, out, dpi)
    return drawn


def _grams_in(unit: str) -> float:
    if unit not in GRAMS_PER_UNIT:
        raise unknown_name("unit", unit, GRAMS_PER_UNIT)
    return GRAMS_PER_UNIT[unit]
