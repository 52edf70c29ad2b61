"""One water's part of a fit that has many. It is an ordinary fit, so every question works on it."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from bioenergetics_jax.components.groups import complete
from bioenergetics_jax.components.populations import (
    NEW,
    POPULATION,
    PopulationOptions,
    populations_of,
    water_numbers,
)
from bioenergetics_jax.components.specification import Model, as_label, split_name
from bioenergetics_jax.data import Temperature
from bioenergetics_jax.data.populations import matched
from bioenergetics_jax.energetics.assumptions import quasi_random
from bioenergetics_jax.environment.thermal_regime import RegimeOptions
from bioenergetics_jax.fitting.inference_data import with_arrays
from bioenergetics_jax.fitting.record import CURVE_DRAWS, Record, spread_over
from bioenergetics_jax.fitting.subgroups import with_captures, with_rows
from bioenergetics_jax.growth.bioenergetic.climate import Climates, climates_of
from bioenergetics_jax.growth.families.bioenergetics import physiology
from bioenergetics_jax.model.joint import standard_normals
from bioenergetics_jax.random_effects import shared_variation
from bioenergetics_jax.random_effects.age_effects import AGE_EFFECTS, fitted_ages
from bioenergetics_jax.random_effects.population_levels import NORMALS, Levels, without_levels
from bioenergetics_jax.random_effects.shared_variation import SEASON_EFFECTS
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.errors import InputError, unknown_name, warn
from bioenergetics_jax.support.runtime import in_double_precision, jit
from bioenergetics_jax.tables.cells import quoted


def require_many(record: Record) -> None:
    if not populations_of(record.model):
        raise InputError("This fit is of one water. Fit many with --set population=HEADER.")


def require_one(record: Record, answer: str, sampled: bool = False) -> None:
    """For an answer that belongs to one water; if `sampled`, to one whose fish were caught."""
    if labels := populations_of(record.model):
        raise InputError(
            f"{answer} is for one water, and this fit has {len(labels):,}. Choose one, as in "
            f"--population {quoted(labels[0])}."
        )
    if sampled and not record.own_fish:
        raise InputError(f"{answer} needs the water's own fish, and this one was not sampled.")


def warn_if_typical(record: Record) -> None:
    if labels := populations_of(record.model):
        warn(
            f"This is for a typical one of the fit's {len(labels):,} waters. For a particular "
            f"one, add --population LABEL; with the spread among them, --population {NEW}."
        )


def whole_of(record: Record) -> tuple[Record, str | None]:
    """The fit of many waters that this is one of, and its label; or else itself, and None."""
    part = record
    while part.part_of and not populations_of(record.model):
        if populations_of(part.part_of[0].model):
            return part.part_of
        part = part.part_of[0]
    return record, None


def one_population(record: Record, text: str) -> Record:
    """A water with fish; one that only --populations or the temperatures list; or a `NEW` one."""
    data, fitted = record.data, populations_of(record.model)
    require_many(record)
    table = (
        pd.DataFrame() if data.populations is None else data.populations.rename(columns=as_label)
    )
    known = list(dict.fromkeys([*fitted, *table.index, *data.temperatures, NEW]))
    found = matched([text], fitted) or matched([text], known)
    if not found:
        raise unknown_name("water", text, known)
    label = found[text]
    model = shared_variation.configure(without_levels(record.model), ())
    if label in fitted:
        number, covariates = fitted.index(label), None
        captures = np.flatnonzero(water_numbers(data, record.model) == number)
        part = with_captures(with_rows(record, POPULATION, number), captures)
    else:
        number, covariates = None, table.reindex([matched([label], table.index).get(label)])
        model, part = shared_variation.without_span(model), record
    series, climate = _temperature(record, label), None
    if series and data.temperature and climates_of(record.model, data.surroundings):
        climate = Climates.of([series], data.temperature)
    drawn = {
        name: _own_draws(record.model, model, each, number, covariates, climate)
        for name, each in part.groups.items()
        if name in ("posterior", "prior")
    }
    own = replace(part.data, temperature=series, temperatures={}, populations=None)
    return Record(model, own, part.groups | drawn, record.run, (record, label), number is not None)


def _temperature(record: Record, label: str) -> Temperature | None:
    data = record.data
    if not data.temperatures or RegimeOptions.of(record.model).temperature != "series":
        return data.temperature
    if found := matched([label], data.temperatures):
        return data.temperatures[found[label]]
    warn(
        f"There are no temperatures for {quoted(label)}, so it is given the mean of the other "
        "waters'. For its own, add them to the fit's file, or use `project --temperature`."
    )
    return data.temperature


def _own_draws(
    whole: Model,
    model: Model,
    draws: xr.Dataset,
    number: int | None,
    covariates: pd.DataFrame | None,
    climate: Climates | None,
) -> xr.Dataset:
    """Of the fitted water `number`; or else of one with these `covariates`."""
    p = whole.starts | {str(name): array.to_numpy() for name, array in draws.items()}
    levels, shape = Levels.of(whole, covariates), (draws.sizes["chain"], draws.sizes["draw"])
    if number is None:
        fresh = _fresh_normals(shape, len(levels.names) + fitted_ages(whole))
        p[NORMALS], p[AGE_EFFECTS] = np.split(fresh, [len(levels.names)], axis=-1)
    else:
        one = slice(number, number + 1)
        levels = replace(levels, expected=levels.expected[one], unknown=levels.unknown[one])
        p |= {str(n): a.to_numpy()[:, :, one] for n, a in draws.items() if POPULATION in a.dims}
    factors: dict[str, Any] = dict(
        zip(PopulationOptions.of(whole).by_population, levels.factors(p), strict=True)
    )
    for rate, factor in (_lasting_factors(whole, p, shape, climate) if climate else {}).items():
        factors[rate] = factors.get(rate, 1) * factor
    if shared_variation.COMMON in p:  # The second harmonic is in units of sigma_season.
        wider = np.asarray(shared_variation.whole_spread(SEASON_EFFECTS, p) / p["sigma_season"])
        factors["sigma_season"] = wider[..., None]
        factors |= dict.fromkeys(shared_variation.HARMONIC, 1 / wider[..., None])
    own: dict[str, Any] = {}
    for name in (*model.priors, *standard_normals(model)):
        if name in shared_variation.OWN:
            normals = shared_variation.own_normals(name, p)[:, :, 0]
            own[name] = ("chain", "draw", name.partition("_")[0]), normals
        elif POPULATION in draws[name].dims:
            own[name] = ("chain", "draw", draws[name].dims[-1]), np.asarray(p[name])[:, :, 0]
        elif (base := split_name(name)[0]) in factors:
            own[name] = draws[name] * factors[base][..., 0]
        else:
            own[name] = draws[name]
    return with_arrays(model, xr.Dataset(own | {"share": draws["share"]}))


@in_double_precision
def _lasting_factors(
    model: Model, p: Parameters, shape: tuple[int, int], climate: Climates
) -> dict[str, np.ndarray]:
    """[chain, draw, 1]."""
    common = complete(model, {name: p[name] for name in model.priors})
    common = {n: np.broadcast_to(v, shape)[..., None] for n, v in common.items() if np.ndim(v) < 3}
    return jax.device_get(jit(Climates.factors, seldom=True)(climate, physiology(model), common))


def _fresh_normals(shape: tuple[int, int], count: int) -> np.ndarray:
    """[chain, draw, 1, count]: quasi-random in the draws that curves take; 0 in a lone one."""
    rng, total = np.random.default_rng(0), shape[0] * shape[1]
    normals, chosen = rng.standard_normal((total, count)), spread_over(total, CURVE_DRAWS)
    normals[chosen] = ndtri(rng.permutation(quasi_random(len(chosen), count)))
    return normals.reshape(*shape, 1, count) * (total > 1)
