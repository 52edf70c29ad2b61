"""`budget`: the food of each fish in a tag file, with no fit."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.data import Temperature, read
from bioenergetics_jax.data.loggers import COLDEST, WARMEST
from bioenergetics_jax.energetics.assumptions import TYPICAL_PREY_ENERGY, draw_assumptions
from bioenergetics_jax.energetics.energies import Energies, NumberOrTable, read_energies
from bioenergetics_jax.energetics.periods import Food, Periods
from bioenergetics_jax.energetics.reference_budget import reference_food
from bioenergetics_jax.energetics.schedule import batches, date_undated
from bioenergetics_jax.energetics.weighings import read_weighings
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.tables.account import DROPPED, FLAGGED, count, name_rows
from bioenergetics_jax.tables.cells import quoted
from bioenergetics_jax.tables.kinds import KINDS
from bioenergetics_jax.tables.reading_options import Options, checked_options
from bioenergetics_jax.tables.sources import Source
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.units import convert

_ENDS = ("", "_lower", "_upper")


def budget(
    tags: Source,
    *,
    temperature: NumberOrTable | None = None,
    length_weight: Sequence[float] | None = None,
    fish_energy: NumberOrTable | None = None,
    prey_energy: NumberOrTable | None = None,
    diet: Source | None = None,
    physiology: Source | None = None,
    species: str | None = None,
    indigestible: NumberOrTable | None = None,
    set: Mapping[str, float | str] | None = None,
    priors: Mapping[str, str] | None = None,
    columns: Mapping[str, str | None] | None = None,
    where: Mapping[str, Any] | None = None,
    length_unit: str | None = None,
    weight_unit: str | None = None,
    dt_unit: str | None = None,
    temperature_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """The food that each fish ate between two weighings.

    Tables are paths or DataFrames. The arguments from `columns` on are those of `read`, with
    `where` choosing among the rows of the temperature file.

    Args:
        tags: A row for each fish: weight1 and weight2, and date1 and date2 or dt (years).
        temperature: A temperature series, or one number (°C). By default, the column of that name.
        length_weight: (a, b) in grams = a × mm^b, for rows with length1 and length2 instead.
        fish_energy: J/g wet, as a number or a table by day. By default it has a prior.
        prey_energy: J/g wet, as a number or a table by day and prey. By default it has a prior.
        diet: Each prey's share of the weight eaten, by day of the year.
        physiology: A Fish Bioenergetics 4 parameter table, to use the Wisconsin model.
        species: The row of that table.
        indigestible: For that model, the prey's indigestible share, as a number or a table.
        set: Assumptions to fix, as in `{"activity": 1.2}`.
        priors: Other priors for them, as in `{"activity": "uniform(1, 2)"}`.

    Returns:
        A row for each row of `tags`: `food` (g of prey) and `joules`, each with the `_lower` and
        `_upper` ends of its 90% credible interval; `food_PREY` for each prey of the diet; `p`
        under the Wisconsin model; and `problem`, which says why a row is blank.
    """
    check_wisconsin_options(physiology, species, indigestible)
    changes = {**(priors or {}), **(set or {})}
    if physiology is not None and changes:
        raise InputError("--set and --prior do not apply with --physiology: edit its table.")

    own_columns, series_columns = _split_columns(columns or {}, _is_table(temperature))
    units = {"length": length_unit, "weight": weight_unit, "dt": dt_unit}
    units["temperature"] = temperature_unit
    sheets = dict(sheet) if isinstance(sheet, Mapping) else {"tags": sheet} if sheet else {}
    if "tags" in sheets:
        sheets["weights"] = sheets["tags"]
    options = checked_options(own_columns, units, date_order, decimal, encoding, sheets)
    energies = read_energies(
        fish_energy=fish_energy,
        prey_energy=prey_energy,
        diet=diet,
        indigestible=indigestible,
        options=options,
    )
    rows, table = read_weighings(tags, options, length_weight, temperature is None)
    series = None
    if _is_table(temperature):
        series = _read_series(temperature, series_columns, where, options)
    elif where:
        raise InputError("--where chooses rows of the --temperature file, and none was given.")
    elif temperature is not None:
        rows = rows.assign(temperature=_constant_temperature(temperature, options))

    if physiology is None:
        if clash := changes.keys() & energies.fixed().keys():
            raise InputError(f"{min(clash)} is already fixed by --fish-energy or --prey-energy.")
        draws = draw_assumptions(changes)
        solve: Callable[[Periods], Food] = partial(reference_food, energies=energies, draws=draws)
    else:
        solve = wisconsin_solver(physiology, str(species), energies, options)
    rows = date_undated(rows, table, series, _is_seasonal(energies))
    answers = [
        _as_frame(solve(periods), numbers, table, energies.diet.prey)
        for numbers, periods in batches(rows, table, series)
    ]
    result = _row_for_row(answers, table)
    if not energies.prey_stated:
        warn(
            f"No --prey-energy was given, so grams are of prey near {TYPICAL_PREY_ENERGY:,.0f} "
            "J/g, as wild prey are. Dry feed holds about five times that."
        )
    return result


def check_wisconsin_options(physiology: object, species: object, indigestible: object) -> None:
    if (physiology is None) != (species is None):
        raise InputError("The Wisconsin model needs both --physiology FILE and --species NAME.")
    if physiology is None and indigestible is not None:
        raise InputError("--indigestible is for the Wisconsin model (--physiology).")


def _is_table(temperature: NumberOrTable | None) -> bool:
    if isinstance(temperature, str | int | float | np.number):
        try:
            float(temperature)
        except ValueError:
            return True
        return False
    return temperature is not None


def _split_columns(
    columns: Mapping[str, str | None], with_series: bool
) -> tuple[dict[str, str | None], dict[str, str | None]]:
    """The choices of column for the tag file, and those for the temperature series."""
    series = {
        key: header
        for key, header in columns.items()
        if with_series and key.removeprefix("temperature.") in KINDS["temperature"].roles
    }
    return {k.removeprefix("tags."): h for k, h in columns.items() if k not in series}, series


def _read_series(
    source: Any, columns: dict[str, str | None], where: Mapping[str, Any] | None, options: Options
) -> Temperature | None:
    return read(
        temperature=source,
        columns=columns,
        where=where,
        temperature_unit=options.units.get("temperature"),
        date_order=options.date_order,
        decimal=options.decimal,
        encoding=options.encoding,
        sheet=options.sheet_for("temperature"),
    ).temperature


def _constant_temperature(given: Any, options: Options) -> float:
    celsius = convert(float(given), "temperature", options.units.get("temperature", "C"))
    if not COLDEST <= celsius <= WARMEST:
        raise InputError(
            f"--temperature is {celsius:g} °C, which is lethal: fish live between {COLDEST:g} and "
            f"{WARMEST:g} °C. For °F, use --temperature-unit F."
        )
    return celsius


def wisconsin_solver(
    source: Source, species: str, energies: Energies, options: Options
) -> Callable[[Periods], Food]:
    # Imported here, since only this model needs JAX.
    from bioenergetics_jax.energetics.wisconsin.parameter_table import read_physiology
    from bioenergetics_jax.energetics.wisconsin.wisconsin_budget import wisconsin_food

    physiology = read_physiology(source, species, options)
    if energies.fish_table is None and not physiology.has_energy_density:
        warn(
            f"The table has no energy density for {quoted(physiology.species)}, so that of a "
            "typical fish is used. Give its own with --fish-energy."
        )
    draws = draw_assumptions(count=512)  # Enough, as few assumptions vary.
    return partial(wisconsin_food, energies=energies, physiology=physiology, draws=draws)


def _is_seasonal(energies: Energies) -> bool:
    tables = energies.diet.share_table, energies.diet.energy_table, energies.fish_table
    return any(table is not None and np.ptp(table, axis=0).any() for table in tables)


def _as_frame(food: Food, rows: pd.Index, table: Table, prey: Sequence[str]) -> pd.DataFrame:
    """The batch's numbers. Its problems and cautions go into the table's account."""
    for record, messages in ((table.drop, food.problem), (table.flag, food.caution)):
        for message in np.unique(messages[messages != ""]):
            record(rows[messages == message], str(message))
    return pd.DataFrame(food_columns(food, prey), index=rows)


def food_columns(food: Food, prey: Sequence[str]) -> dict[str, np.ndarray]:
    numbers = {f"food{end}": food.grams[:, i] for i, end in enumerate(_ENDS)}
    numbers |= {f"joules{end}": food.joules[:, i] for i, end in enumerate(_ENDS)}
    numbers |= {f"food_{name}": food.by_prey[:, i] for i, name in enumerate(prey)}
    return numbers if food.p is None else numbers | {"p": food.p}


def _row_for_row(answers: list[pd.DataFrame], table: Table) -> pd.DataFrame:
    blank = "; ".join(f"{why} ({name_rows(rows, 3)})" for why, rows in table.reasons(DROPPED))
    usable = table.kept(pd.concat(answers)) if answers else pd.DataFrame()
    if usable.empty:
        raise table.error(f"no row has an answer: {blank}.")
    result = usable.reindex(table.cells.index)
    account = table.account()
    problems = account[account["action"] == DROPPED].set_index("row")["reason"]
    result["problem"] = problems.reindex(result.index, fill_value="")
    if "id" in table.roles:
        result.insert(0, "id", table.text("id").astype(str))
    if blank:
        table.warn(f"{count(len(result) - len(usable), 'row')} left blank: {blank}.")
    for reason, rows in table.reasons(FLAGGED):
        table.warn(f"{reason} ({name_rows(rows, 3)}).")
    for message in table.warnings:
        warn(message)
    return result.reset_index(drop=True)
