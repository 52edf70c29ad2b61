"""The options on temperature and physiology that `budget` and `forecast` share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bioenergetics_jax.data import Temperature, read
from bioenergetics_jax.data.loggers import COLDEST, WARMEST
from bioenergetics_jax.data.species import find
from bioenergetics_jax.energetics.assumptions import TYPICAL_PREY_ENERGY
from bioenergetics_jax.energetics.energies import Energies, NumberOrTable
from bioenergetics_jax.energetics.schedule import checked_day_one
from bioenergetics_jax.energetics.species_priors import species_priors
from bioenergetics_jax.energetics.wisconsin.parameter_table import Physiology, read_physiology
from bioenergetics_jax.support.errors import InputError, checked_number, warn
from bioenergetics_jax.tables.cells import quoted
from bioenergetics_jax.tables.kinds import KINDS
from bioenergetics_jax.tables.reading_options import USUAL_OPTIONS, Options, checked_options
from bioenergetics_jax.tables.sources import Source
from bioenergetics_jax.tables.units import convert


def read_conditions(
    temperature: NumberOrTable | None,
    day_one: Any = None,
    *,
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
) -> tuple[Temperature | float | None, Options]:
    """A series or °C, if there is either; and how to read the other files."""
    columns, is_series = columns or {}, _is_table(temperature)
    of_series = {
        key: header
        for key, header in columns.items()
        if is_series and key.removeprefix("temperature.") in KINDS["temperature"].roles
    }
    own = {key.removeprefix("tags."): h for key, h in columns.items() if key not in of_series}
    units = {"length": length_unit, "weight": weight_unit, "dt": dt_unit}
    units["temperature"] = temperature_unit
    sheets = dict(sheet) if isinstance(sheet, Mapping) else {"tags": sheet} if sheet else {}
    if "tags" in sheets:
        sheets["weights"] = sheets["runs"] = sheets["tags"]
    options = checked_options(own, units, date_order, decimal, encoding, sheets)
    options = replace(options, day_one=checked_day_one(day_one))
    if is_series:
        series = read(
            temperature=temperature,  # type: ignore[arg-type]
            columns=of_series,
            where=where,
            temperature_unit=temperature_unit,
            date_order=date_order,
            decimal=decimal,
            encoding=encoding,
            sheet=options.sheet_for("temperature"),
        )
        return series.temperature, options
    if where:
        raise InputError("--where chooses rows of the --temperature file, and none was given.")
    return None if temperature is None else _constant(temperature, options), options


def _is_table(temperature: NumberOrTable | None) -> bool:
    if isinstance(temperature, str | int | float | np.number):
        try:
            float(temperature)
        except ValueError:
            return True
        return False
    return temperature is not None


def _constant(given: Any, options: Options) -> float:
    celsius = convert(float(given), "temperature", options.units.get("temperature", "C"))
    if not COLDEST <= celsius <= WARMEST:
        raise InputError(
            f"--temperature is {celsius:g} °C, which is lethal: fish live between {COLDEST:g} and "
            f"{WARMEST:g} °C. For °F, use --temperature-unit F."
        )
    return celsius


def check_wisconsin_options(
    physiology: object, species: object, fitted: bool = True, **its_own: object
) -> None:
    """Without a table a species sets priors, which it is too late for once a model is `fitted`."""
    if physiology is None and species is not None and fitted:
        raise InputError(
            "On a fit, --species needs --physiology FILE. For its priors, give it to `fit`."
        )
    if physiology is not None and species is None:
        raise InputError("The Wisconsin model needs both --physiology FILE and --species NAME.")
    for name, given in its_own.items():
        if physiology is None and given is not None:
            raise InputError(f"--{name} is for the Wisconsin model (--physiology).")


def changed_assumptions(
    set: Mapping[str, Any] | None,
    priors: Mapping[str, str] | None,
    energies: Energies,
    apply: bool,
    species: str | None,
) -> dict[str, Any]:
    """For `draw_assumptions`. They `apply` only to the reference physiology."""
    changes = {**(priors or {}), **(set or {})}
    if changes and not apply:
        raise InputError(
            "--set and --prior change the reference physiology, so they do not apply with a fit, "
            "or with --physiology: edit its table."
        )
    if clash := changes.keys() & energies.fixed().keys():
        raise InputError(f"{min(clash)} is already fixed by --fish-energy or --prey-energy.")
    if species is None or not apply:
        return changes
    replaced = {"resting_rate" if name == "species_factor" else name for name in changes}
    return species_priors(find(species), replaced) | changes


def read_species(
    source: Source,
    species: object,
    energies: Energies,
    oxycal: float | None = None,
    options: Options = USUAL_OPTIONS,
) -> Physiology:
    """Its row of the Wisconsin model's table, with a word on where its energy density is from."""
    physiology = read_physiology(source, str(species), options)
    name, form = quoted(physiology.species), physiology.forms["PREDEDEQ"]
    if energies.fish_table is None and not physiology.has_energy_density:
        warn(
            f"The table has no energy density for {name}, so that of a typical fish is used. Give "
            "its own with --fish-energy."
        )
    elif energies.fish_table is not None and form != 1:
        warn(
            f"--fish-energy replaces the energy density that {name} has from its weight (PREDEDEQ "
            f"{form}). Fish Bioenergetics 4 would keep that: leave the option out to do the same."
        )
    if oxycal is None:
        return physiology
    oxycal = checked_number("oxycal", oxycal, 10_000, 20_000, " J for each gram of oxygen")
    return replace(physiology, values={**physiology.values, "Oxycal": oxycal})


def warn_of_unstated_prey(energies: Energies) -> None:
    if not energies.prey_stated:
        warn(
            f"No --prey-energy was given, so grams are of prey near {TYPICAL_PREY_ENERGY:,.0f} "
            "J/g, as wild prey are. Dry feed holds about five times that."
        )
