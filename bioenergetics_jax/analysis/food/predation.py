"""What a stock eats of each prey, by age, month and year, from its numbers at age."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bioenergetics_jax.analysis.curves import CURVE_DRAWS
from bioenergetics_jax.analysis.food.conditions import Conditions, across_habitats
from bioenergetics_jax.analysis.food.stated_energies import on_own_diet, with_energies
from bioenergetics_jax.analysis.life import (
    REFINEMENT,
    Life,
    conditions_of,
    curve_draws,
    grow,
    oldest_age,
    some_draws,
    stacked,
    true_age,
    typical,
)
from bioenergetics_jax.components.groups import labels_in
from bioenergetics_jax.components.populations import POPULATION, PopulationOptions, populations_of
from bioenergetics_jax.data import MM_PER_UNIT
from bioenergetics_jax.data.abundance import Abundance
from bioenergetics_jax.energetics.diet import YEAR
from bioenergetics_jax.energetics.energies import Energies, Meals
from bioenergetics_jax.energetics.forecast import targets
from bioenergetics_jax.energetics.forecast.physiologies import Course, Metabolism
from bioenergetics_jax.environment.calendar import differs_by_year
from bioenergetics_jax.fitting.populations import one_population
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.fitting.subgroups import by_share
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.errors import InputError, unknown_name, warn
from bioenergetics_jax.support.intervals import interval
from bioenergetics_jax.support.runtime import threads
from bioenergetics_jax.tables.years import MONTH_STARTS

DIVISIONS = ("year", "age", "month")
# Each cohort of each group is solved apart. With many, each has fewer draws and longer steps.
DRAWS_IN_ALL, FEWEST_DRAWS = 3200, 64
_DAYS = np.arange(YEAR + 1) / YEAR


class FishYear(NamedTuple):
    """One fish, through a year of its life."""

    food: np.ndarray  # [draw, day], g
    weight: np.ndarray  # [draw], g at the start
    shares: np.ndarray  # [day, prey]


def predation(
    record: Record,
    abundance: Abundance,
    mortality: np.ndarray,
    energies: Energies,
    wisconsin: Metabolism | None,
    season: float | None,
    by: Sequence[str],
    grams: float,
) -> pd.DataFrame:
    """The fish are counted at that `season` of the year, or on their birthday, and eat for a year.

    `mortality` is Z for each row, and `grams` the size of the unit of the answers.
    """
    for name in set(by) - set(DIVISIONS):
        raise unknown_name("division", name, DIVISIONS)
    if "year" in by and abundance.rows["year"].isna().all():
        raise InputError(f"{abundance.name} has no column of years.")
    season = typical(record)["hatch"] if season is None else season
    rows = _placed(record, abundance, season).assign(z=mortality)
    groups = [
        (own, rows.assign(number=rows["number"] * share * counted))
        for water, counted in _waters(record, abundance)
        for own, share in _shares(water, abundance)
    ]
    lives = [
        (own, cohort, these)
        for own, part in groups
        for cohort, these in part[part["number"] > 0].groupby("cohort", dropna=False)
    ]
    count = min(
        int(np.clip(DRAWS_IN_ALL / len(lives), FEWEST_DRAWS, CURVE_DRAWS)), len(curve_draws(record))
    )
    day = 1 + np.round(season * YEAR) + np.arange(YEAR)
    month = np.searchsorted(MONTH_STARTS, (day - 1) % YEAR, "right")
    in_month = month[:, None] == np.arange(1, 13)
    # An assessment's errors are much alike across ages and years, so they are taken as one.
    error = ndtri((np.random.default_rng(0).permutation(count) + 0.5) / count)
    prey = max(len(energies.diet.prey), 1)
    food, biomass = np.zeros((len(rows), count, 12, prey)), np.zeros((len(rows), count))

    def lived(own: Record, cohort: float, these: pd.DataFrame) -> list[FishYear]:
        draws = some_draws(curve_draws(own), count)
        grown = grow(
            own,
            draws,
            cohort,
            refinement=REFINEMENT if count == CURVE_DRAWS or not record.is_sampled else 2,
        )
        given = (
            grown,
            stacked(own, draws),
            conditions_of(own, cohort),
            these["start"].to_numpy(),
            day,
            energies,
        )
        return list(
            _fitted_years(*given) if wisconsin is None else _wisconsin_years(*given, wisconsin)
        )

    with threads() as pool:
        for (_, _, these), years in zip(
            lives, pool.map(lambda life: lived(*life), lives), strict=True
        ):
            for place, row, fish in zip(
                rows.index.get_indexer(these.index), these.itertuples(), years, strict=True
            ):
                number = row.number * np.exp(error * np.sqrt(np.log1p(row.cv**2))) / grams
                alive = np.exp(-row.z * (_DAYS[1:] + _DAYS[:-1]) / 2)
                split = (alive[:, None] * in_month)[..., None] * fish.shares[:, None]
                food[place] += number[:, None, None] * np.tensordot(fish.food, split, 1)
                biomass[place] += number * fish.weight
    return _table(rows, food, biomass, energies.diet.prey, by, record.is_sampled)


def _placed(record: Record, abundance: Abundance, season: float) -> pd.DataFrame:
    """With the true age at which each row's year would `start`, and its `cohort`."""
    rows, oldest = abundance.rows, oldest_age(record)
    if oldest < 1:
        raise InputError("These animals live less than a year, so have no numbers by year of age.")
    start = true_age(record, rows["age"], season)
    # The curve is not followed over half a year past the data.
    excess = np.ceil(start + 0.5 - oldest - 1e-6).clip(0)
    if (excess * rows["number"]).any():
        warn(
            f"{abundance.name}: the data reach only age {oldest:g}, so fish of age "
            f"{rows['age'][excess > 0].min():g} and over are taken to eat as the oldest do."
        )
    start = start - excess
    cohort = np.round(rows["year"] + season - typical(record)["hatch"] - start)
    varies = differs_by_year(record.model, record.data.surroundings)
    return rows.assign(start=start, cohort=cohort if varies else np.nan)


def _waters(record: Record, abundance: Abundance) -> list[tuple[Record, pd.Series | bool]]:
    """Each water that was counted, and which rows are its."""
    labels = abundance.rows[POPULATION]
    if not populations_of(record.model):
        return [(record, True)]
    for row in labels.index[labels == ""]:
        header = PopulationOptions.of(record.model).population
        raise InputError(
            f"{abundance.name}, row {row}: no water is named under {header!r}. Name each row's, "
            "or choose one with --population."
        )
    return [(one_population(record, label), labels == label) for label in labels.unique()]


def _shares(record: Record, abundance: Abundance) -> Iterator[tuple[Record, pd.Series]]:
    """Each group, and its share of each row. A row of no group is split as the sample was."""
    labels = labels_in(abundance.rows["group"], record.model)
    known = list(record.model.groups) if record.model.varied else [""]
    for row in labels.index[(labels != "") & ~labels.isin(known) & bool(record.model.varied)]:
        raise InputError(
            f"{abundance.name}, row {row}: {unknown_name('group', labels[row], known)}"
        )
    for label, (share, own) in zip(known, by_share(record), strict=True):
        yield own, (labels == label).astype(float).where(labels.isin(known) & (labels != ""), share)


def _meals(
    grown: Life, conditions: Conditions, ages: np.ndarray, day: np.ndarray, energies: Energies
) -> Meals:
    length = grown.read(np.median(grown.sizes.length, axis=0), ages)
    return energies.eaten_by(day, ages, length * MM_PER_UNIT[conditions.model.length_unit])


def _fitted_years(
    grown: Life,
    p: Parameters,
    conditions: Conditions,
    starts: np.ndarray,
    day: np.ndarray,
    energies: Energies,
) -> Iterator[FishYear]:
    fed = with_energies(grown, p, conditions, energies)
    middles = starts[:, None] + _DAYS[:-1] + 0.5 / YEAR
    for start, *meals in zip(
        starts, *_meals(grown, conditions, middles, day, energies), strict=True
    ):
        edges = start + _DAYS
        # Past the end of the solve, a fish eats as it did on those days of the year before.
        back = edges[1:] > grown.ages[-1] + 1e-9
        food = fed.at("consumed", edges[1:] - back) - fed.at("consumed", edges[:-1] - back)
        food = on_own_diet(food, conditions.model, energies, day, Meals(*meals))
        yield FishYear(food, fed.at("weight", start) * (start > -1e-9), meals[0])


def _wisconsin_years(
    grown: Life,
    p: Parameters,
    conditions: Conditions,
    starts: np.ndarray,
    day: np.ndarray,
    energies: Energies,
    wisconsin: Metabolism,
) -> Iterator[FishYear]:
    """As in Fish Bioenergetics 4, one p for each year of age meets its final weight."""
    middle = {name: np.median(column, keepdims=True) for name, column in p.items()}
    weight, spawned, length = (
        np.median(grown.at(n, grown.ages), axis=0) for n in ("weight", "spawned", "length")
    )
    weight = np.maximum(weight, 1e-3)  # A classic curve may start from nothing.
    for start in starts:
        ages, days = start + _DAYS + 0.5 / YEAR, np.append(day, day[-1] + 1)
        meals, now = (
            _meals(grown, conditions, ages, days, energies),
            grown.read(weight, start + _DAYS),
        )
        celsius = across_habitats(
            middle, grown.read(length, ages), conditions.temperatures(middle, ages.clip(0))
        )[0]
        step = (ages > 0) & (np.arange(YEAR + 1) < YEAR)
        shed = np.diff(grown.read(spawned, start + _DAYS), append=0).clip(0) / now
        daily = (
            step,
            ages,
            celsius,
            meals.energy,
            meals.indigestible,
            energies.fish_season(days),
            shed,
        )
        # Its own days come first, so those before hatching go last.
        unborn = int((ages <= 0).sum())
        course = Course(
            now[None, :1],
            *(np.roll(np.asarray(each, float), -unborn)[:, None, None] for each in daily),
        )
        run = targets.run(course, wisconsin, len(p["hatch"]), "final_weight", now[None, -1:])
        lethal = f"the water reaches its lethal {wisconsin.limits[1]:g} °C" * bool(
            celsius[step].max() >= wisconsin.limits[1]
        )
        if problem := lethal or run.problem[0]:
            raise InputError(
                f"The Wisconsin model has no answer from age {max(start, 0):.3g}: {problem}."
            )
        if run.caution[0]:
            warn(f"The Wisconsin model is doubtful from age {max(start, 0):.3g}: {run.caution[0]}.")
        food = np.roll(run.food[:, 0], unborn, axis=0)[:YEAR].T
        # The draws give the spread, about the model's own answer.
        own, totals = food[:1], food[1:].sum(axis=1, keepdims=True)
        yield FishYear(
            own * totals / (np.median(totals) + 1e-300),
            grown.at("weight", start) * (start > -1e-9),
            meals.shares[:YEAR],
        )


def _table(
    rows: pd.DataFrame,
    food: np.ndarray,
    biomass: np.ndarray,
    prey: Sequence[str],
    by: Sequence[str],
    intervals: bool,
) -> pd.DataFrame:
    """`food` is [row, draw, month, prey], and `biomass` is [row, draw].

    Medians do not add up. So each row's is shared among its months and prey, and the rest are sums.
    """
    mean = food.mean(axis=1)
    middle = (
        mean
        * (np.median(food.sum(axis=(2, 3)), axis=1) / (mean.sum(axis=(1, 2)) + 1e-300))[
            :, None, None
        ]
    )
    # The middle value goes before the draws.
    food = np.concatenate([middle[:, None], food], axis=1)
    biomass = np.column_stack([np.median(biomass, axis=1), biomass])
    # Fish are counted once a year, so the biomass of several years or months would mean nothing.
    counted = "month" not in by and rows["year"].nunique() <= 1

    def line(places: np.ndarray, months: slice) -> dict[str, float]:
        each = food[places, :, months].sum(axis=(0, 2))
        found = {"food": each.sum(axis=1)} | {
            f"food_{name}": each[:, i] for i, name in enumerate(prey)
        }
        found |= {"biomass": biomass[places].sum(axis=0)} if counted else {}
        figures = {}
        for name, values in found.items():
            figures[name] = values[0]
            if intervals:
                figures[f"{name}_lower"], figures[f"{name}_upper"] = np.quantile(
                    values[1:], interval()
                )
        return figures

    keys, everyone = [name for name in by if name != "month"], np.arange(len(rows))
    periods = {m + 1: slice(m, m + 1) for m in range(12)} if "month" in by else {0: slice(None)}
    lines: list[dict] = []
    for key, places in sorted(rows.groupby(keys).indices.items()) if keys else [((), everyone)]:
        for month, months in periods.items():
            labels = dict(zip(keys, np.ravel(key).astype(int).tolist(), strict=True), month=month)
            lines.append({name: labels[name] for name in by} | line(places, months))
    return pd.DataFrame([*lines, dict.fromkeys(by, "total") | line(everyone, slice(None))])
