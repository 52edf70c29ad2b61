"""`budget`: the food of each fish in a tag file, with no fit."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.data import Temperature
from bioenergetics_jax.energetics.assumptions import draw_assumptions
from bioenergetics_jax.energetics.budget_options import (
    changed_assumptions,
    check_wisconsin_options,
    read_conditions,
    read_species,
    warn_of_unstated_prey,
)
from bioenergetics_jax.energetics.energies import NumberOrTable, read_energies
from bioenergetics_jax.energetics.periods import Food, Periods
from bioenergetics_jax.energetics.reference_budget import reference_food
from bioenergetics_jax.energetics.schedule import Schedule, date_undated
from bioenergetics_jax.energetics.weighings import read_weighings
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.support.intervals import LEVEL, at_level
from bioenergetics_jax.tables.account import DROPPED, FLAGGED, count, name_rows
from bioenergetics_jax.tables.sources import Source
from bioenergetics_jax.tables.table import Table

_ENDS = ("", "_lower", "_upper")


def budget(
    tags: Source | None = None,
    *,
    captures: Source | None = None,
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
    oxycal: float | None = None,
    day_one: str | None = None,
    level: float = LEVEL,
    **reading: Any,
) -> pd.DataFrame:
    """The food that each fish ate between two weighings.

    Tables are paths or DataFrames.

    Args:
        tags: A row for each fish: weight1 and weight2, and date1 and date2 or dt (years).
        captures: In its place, a row for each weighing: id, date and weight.
        temperature: A temperature series, or one number (°C). By default, the column of that name.
        length_weight: (a, b) in grams = a × mm^b, for rows with length1 and length2 instead.
        fish_energy: J/g wet, as a number or a table by day. By default it has a prior.
        prey_energy: J/g wet, as a number or a table by day and prey. By default it has a prior.
        diet: Each prey's share of the weight eaten, by day of the year.
        physiology: A Fish Bioenergetics 4 parameter table, to use the Wisconsin model.
        species: The row of that table; or without one, a name whose published figures set priors.
        indigestible: For that model, the prey's indigestible share, as a number or a table.
        set: Assumptions to fix, as in `{"activity": 1.2}`.
        priors: Other priors for them, as in `{"activity": "uniform(1, 2)"}`.
        oxycal: For the Wisconsin model, J for each gram of oxygen; by default 13,560.
        day_one: The date that is day 1 of the tables by day, or "start" for each fish's own first
            day. By default it is 1 January.
        level: The probability within each interval.
        **reading: `read`'s options for columns, units, dates, decimals, encoding and sheet, with
            `where` choosing among the rows of the temperature file.

    Returns:
        A row for each period between weighings: `food` (g of prey) and `joules`, each with
        `_lower` and `_upper`; `food_PREY` for each prey of the diet; `p` under
        the Wisconsin model; and `problem`, which says why a row is blank.
    """
    source = tags if captures is None else captures
    if source is None or (tags is not None and captures is not None):
        raise InputError("Give the fish as either --tags or --captures.")
    check_wisconsin_options(physiology, species, False, indigestible=indigestible, oxycal=oxycal)
    water, options = read_conditions(temperature, day_one, **reading)
    energies = read_energies(
        fish_energy=fish_energy,
        prey_energy=prey_energy,
        diet=diet,
        indigestible=indigestible,
        options=options,
    ).with_one_diet()
    changes = changed_assumptions(set, priors, energies, physiology is None, species)
    rows, table = read_weighings(
        source, options, length_weight, water is None, captures is not None
    )
    series = water if isinstance(water, Temperature) else None
    if isinstance(water, float):
        rows = rows.assign(temperature=water)

    solve: Callable[[Periods], Food]
    if physiology is None:
        solve = partial(reference_food, energies=energies, draws=draw_assumptions(changes))
    else:  # Imported here, since only this model needs JAX.
        from bioenergetics_jax.energetics.wisconsin.wisconsin_budget import wisconsin_food

        chosen = read_species(physiology, species, energies, oxycal, options)
        solve = partial(wisconsin_food, energies=energies, physiology=chosen)
    rows = date_undated(rows, table, series, energies.is_seasonal)
    schedule, answers = Schedule(rows, series, options.day_one), []
    problems, cautions = schedule.verdicts(energies.spans_years)
    _record(table, rows.index, problems, cautions)
    with at_level(level):
        for batch in schedule.batches(problems == ""):
            food = solve(schedule.periods(batch))
            _record(table, rows.index[batch], food.problem, food.caution)
            answers.append(pd.DataFrame(food_columns(food, energies.diet.prey), rows.index[batch]))
    result = _row_for_row(answers, table)
    warn_of_unstated_prey(energies)
    return result


def _record(table: Table, rows: pd.Index, problems: np.ndarray, cautions: np.ndarray) -> None:
    """In the table's account."""
    for record, messages in ((table.drop, problems), (table.flag, cautions)):
        for message in np.unique(messages[messages != ""]):
            record(rows[messages == message], str(message))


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
