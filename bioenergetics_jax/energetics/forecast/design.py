"""A design file of Fish Bioenergetics 4: a row for each run, which names its own input files."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.energetics.budget_options import read_conditions, read_species
from bioenergetics_jax.energetics.energies import read_energies
from bioenergetics_jax.energetics.forecast.accounts import Setup
from bioenergetics_jax.energetics.forecast.forecasting import finished, forecast
from bioenergetics_jax.energetics.forecast.losses import Mortality, Spawning
from bioenergetics_jax.energetics.forecast.physiologies import Wisconsin
from bioenergetics_jax.energetics.forecast.runs import MOST_DAYS, NUMBERS
from bioenergetics_jax.energetics.forecast.substances import Contaminant, Nutrient
from bioenergetics_jax.energetics.schedule import DAY_ONE
from bioenergetics_jax.energetics.wisconsin.parameter_table import read_physiology
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.tables.cells import as_code, folded, is_missing, listed
from bioenergetics_jax.tables.columns import check_rows, numbers_within, show_warnings
from bioenergetics_jax.tables.numbers import plain_number
from bioenergetics_jax.tables.reading_options import USUAL_OPTIONS
from bioenergetics_jax.tables.roles import find_header
from bioenergetics_jax.tables.sources import Source, open_table
from bioenergetics_jax.tables.table import Table

PARAMETERS = "Parameters_official.csv"
FIT_TO = {
    "weight": "final_weight",
    "consumption": "total_food",
    "ration": "ration",
    "ration_prey": "daily_food",
    "p-value": "p",
}
_NEEDED = "Initial_W", "fit.to", "fit.to.value", "First_day", "Last_day", "T_File"
_OF_ONE_RUN = "NRun", "Run_Name", "N_indiv", *_NEEDED[:-1]
_OF_OUTPUT = "FB4_Log_File", "Save_Daily_Output", "Daily_Output_File"
_ELEMENTS = {"nitrogen": "Nit", "phosphorus": "Phos"}
_OPTIONS = replace(USUAL_OPTIONS, day_one=str(DAY_ONE))


def forecast_design(
    source: Source, physiology: Source | None, gills: Any, daily: bool
) -> pd.DataFrame:
    """Files are found from the design's own folder, as is the parameter table unless given."""
    table = open_table(source, "design", USUAL_OPTIONS)
    folder = Path(source).expanduser().parent if isinstance(source, str | Path) else Path()
    physiology = folder / PARAMETERS if physiology is None else physiology
    runs, water = _runs(table), cache(lambda path: read_conditions(path)[0])
    apart = [header for name in _OF_ONE_RUN + _OF_OUTPUT if (header := find_header(table, name))]
    shared = table.cells.drop(columns=apart)
    kind = shared.groupby(list(shared), sort=False).ngroup()

    def cell(row: int, name: str) -> str:
        text = table.cells[header][row] if (header := find_header(table, name)) else ""
        return "" if is_missing(text) else text

    def file(row: int, name: str) -> Path:
        if not cell(row, name):
            raise InputError(f"it needs a file under {name}.")
        return folder / cell(row, name).replace("\\", "/")

    @cache
    def setup(row: int) -> Setup:
        return _setup(partial(cell, row), partial(file, row), physiology, gills)

    def grown(own: pd.DataFrame, row: int) -> pd.DataFrame:
        own = own if _is_true(cell(row, "calc.pop_mort")) else own.assign(number=np.nan)
        try:
            series = water(file(row, "T_File"))
            assert series is not None
            return forecast(own, setup(row), series, _OPTIONS.day_one, daily, among=len(runs))
        except InputError as error:
            return pd.DataFrame({"problem": str(error).rstrip(".")}, own.index)

    # A run with no weight or number carries on from the one before, and so has to wait for it.
    waits = runs[["weight", "number"]].isna().any(axis=1)
    parts: list[pd.DataFrame] = []
    for _, turn in runs.groupby(waits.groupby((~waits).cumsum()).cumsum()):
        if parts:
            ends = (
                pd.concat(parts)
                .groupby(level=0)
                .tail(1)
                .reindex(runs.index, columns=["weight", "number"])
            )
            runs["number"] = runs["number"].fillna(ends["number"].fillna(runs["number"]).shift())
            turn = runs.loc[turn.index].fillna({"weight": ends["weight"].shift()})
            lost = turn.index[turn["weight"].isna()]
            parts.append(pd.DataFrame({"problem": "the run before it has no final weight"}, lost))
            turn = turn.drop(lost)
        parts += [grown(own, kind.index[kind == n][0]) for n, own in turn.groupby(kind)]
    whole = pd.concat(parts).sort_index(kind="stable")
    if "day" in whole:  # As that program numbers them.
        whole["day"] += runs["first_day"][whole.index].to_numpy() - 1
        answered = (whole["problem"] == "").to_numpy()
        prey = [n for n in whole if n.startswith("food_") and not n.endswith(("_lower", "_upper"))]
        whole.loc[answered, prey] = whole.loc[answered, prey].fillna(0)
        if whole[answered].isna().any(axis=None):
            warn("The columns of a sub-model are blank for the runs that do not ask for it.")
    return finished(whole, runs.assign(start=pd.NaT))


def _runs(table: Table) -> pd.DataFrame:
    """As `read_runs` gives them, by row of the file."""
    for name in (*_NEEDED, "Run_Name", "N_indiv"):
        if header := find_header(table, name):
            table.roles[name] = header
        elif name in _NEEDED:
            raise table.error(
                f"a design needs the column {name}, and it has {listed(table.cells)}."
            )
    target = table.text("fit.to").map(folded).map(FIT_TO)
    check_rows(table, target.isna(), "fit.to", f"which is none of {', '.join(FIT_TO)}")
    amount = numbers_within(table, "fit.to.value", 0, np.inf)
    low, high = np.transpose([NUMBERS[name][1:] for name in target])
    check_rows(
        table, ~amount.between(low, high), "fit.to.value", "which is beyond that target's range"
    )
    first, last = (numbers_within(table, name, 1, MOST_DAYS) for name in ("First_day", "Last_day"))
    check_rows(
        table,
        (last < first) | (last % 1 + first % 1 > 0),
        "Last_day",
        "which is not a whole day from First_day on",
    )
    runs = {
        "id": table.text("Run_Name") if "Run_Name" in table.roles else np.arange(1, len(first) + 1),
        "weight": numbers_within(table, "Initial_W", *NUMBERS["weight"][1:], needed=False),
        "first_day": first,
        "start": DAY_ONE + (first.to_numpy(int) - 1),
        "days": last - first + 1,  # That program counts its last day.
        "target": target,
        "amount": amount,
        "number": numbers_within(table, "N_indiv", *NUMBERS["number"][1:], needed=False),
        "where": [f"{table.name}, row {row}: " for row in first.index],
    }
    at_first = pd.Series(first.index == first.index[0], first.index)
    check_rows(table, at_first & runs["weight"].isna(), "Initial_W", "and the first run needs one")
    runs["number"] = runs["number"].mask(
        runs["number"].isna() & (at_first | runs["number"].isna().all()), 1
    )
    show_warnings(table)
    return pd.DataFrame(runs)


def _is_true(text: str) -> bool:
    return as_code(text) in ("true", "t", "1", "yes")


def _setup(
    cell: Callable[[str], str], file: Callable[[str], Path], physiology: Source, gills: Any
) -> Setup:
    """As in that program, a file is read only if the species' equations or a sub-model use it."""
    if not cell("Species_txt"):
        raise InputError("it needs the species' name under Species_txt.")
    forms = read_physiology(physiology, cell("Species_txt")).forms
    energies = read_energies(
        diet=file("Diet_File"),
        prey_energy=file("Prey_E_File"),
        indigestible=file("Indigest_Prey_File") if forms["EGEQ"] == 3 else None,
        fish_energy=file("Pred_E_File") if forms["PREDEDEQ"] == 1 and cell("Pred_E_File") else None,
        options=_OPTIONS,
    ).with_one_diet()
    oxycal = plain_number(cell("Oxycal")) if cell("Oxycal") else None
    species = read_species(physiology, cell("Species_txt"), energies, oxycal)
    setup, diet = Setup(Wisconsin.for_species(species, energies), energies), energies.diet
    if _is_true(cell("calc.pop_mort")):
        setup = replace(setup, mortality=Mortality.read(file("Mort_File"), _OPTIONS))
    if _is_true(cell("calc.spawn")):
        setup = replace(setup, spawning=Spawning.read(file("Reprod_File"), None, _OPTIONS))
    if _is_true(cell("calc.nut")):
        files = {
            element: [file(f"{short}_{part}_File") for part in ("Co_Prey", "Co_Pred", "Ae")]
            for element, short in _ELEMENTS.items()
        }
        nutrients = {
            name: Nutrient.read(name, each, diet, _OPTIONS) for name, each in files.items()
        }
        setup = replace(setup, nutrients=nutrients)
    if _is_true(cell("calc.contaminant")):
        form = plain_number(cell("contam_eq"))
        if form not in (1, 2, 3) or (form == 3 and gills is None):
            raise InputError("contam_eq must be 1, 2, or with --gills to name the chemical, 3.")
        kept = file("Contam_TE_File" if form == 1 else "Contam_assim_File")
        given = file("Contam_Prey_C_File"), cell("Init_pred_conc") or 0.0, kept
        found = Contaminant.read(given, form == 2, gills if form == 3 else None, diet, _OPTIONS)
        setup = replace(setup, contaminant=found)
    return setup
