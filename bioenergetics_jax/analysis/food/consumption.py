"""How much the mean fish eats, and what becomes of it."""

import math

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.curves import columns
from bioenergetics_jax.analysis.food.stated_energies import prey_shares, with_energies
from bioenergetics_jax.analysis.food.tagged_fish import rations
from bioenergetics_jax.analysis.food.wisconsin_check import wisconsin_check
from bioenergetics_jax.analysis.life import (
    REFINEMENT,
    Life,
    conditions_of,
    curve_draws,
    fitted_life,
    grow,
    oldest_age,
    stacked,
    typical,
)
from bioenergetics_jax.energetics.energies import UNSTATED, Energies
from bioenergetics_jax.environment.calendar import checked_cohort
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.support.errors import InputError, unknown_name
from bioenergetics_jax.tables.sources import Source
from bioenergetics_jax.tables.years import DAYS_PER_YEAR

PERIODS = ("age", "season", "day", "life", "fish")
# Named by their months, which holds in both hemispheres.
SEASONS = {"Mar-May": 59 / 365, "Jun-Aug": 151 / 365, "Sep-Nov": 243 / 365, "Dec-Feb": 334 / 365}
MOST_DAILY_VALUES = 2_000_000  # draws times days


def consumption(
    record: Record, by: str = "age", energies: Energies = UNSTATED, cohort: int | None = None
) -> pd.DataFrame:
    """A row for each period of life, which ends at `age`; or for each recapture, by "fish"."""
    if by not in PERIODS:
        raise unknown_name("period", by, PERIODS)
    if by == "fish":
        if cohort is not None:
            raise InputError("Tagged fish lived through their own years, so give no cohort.")
        return rations(record, energies)

    hatched = checked_cohort(record.model, record.data.surroundings, cohort)
    edges, labels = _periods(record, by)
    draws = curve_draws(record)
    if by == "day":
        draws = draws[:: math.ceil(len(draws) * len(edges) / MOST_DAILY_VALUES)]
        grown = grow(record, draws, hatched, refinement=4 * REFINEMENT)
    else:
        grown = fitted_life(record) if np.isnan(hatched) else grow(record, draws, hatched)
    p = stacked(record, draws)
    lived = with_energies(grown, p, conditions_of(record, hatched), energies)
    table = columns(budget(lived, edges), record.is_sampled)
    for prey, share in prey_shares(lived, p, energies.diet, edges).items():
        table[f"food_{prey}"] = share * table["food"]
    return pd.DataFrame({"age": edges[1:], **labels, **table})


def wisconsin_consumption(
    record: Record,
    by: str,
    energies: Energies,
    cohort: int | None,
    physiology: Source,
    species: str,
) -> pd.DataFrame:
    """The same periods under the Wisconsin model, with one share of maximum feeding in each."""
    if by not in ("age", "season", "life"):
        raise InputError(
            "With --physiology, --by is age, season or life. For each tagged fish, use `budget`."
        )
    hatched = checked_cohort(record.model, record.data.surroundings, cohort)
    edges, labels = _periods(record, "age" if by == "life" else by)
    draws, conditions = curve_draws(record), conditions_of(record, hatched)
    grown = fitted_life(record) if np.isnan(hatched) else grow(record, draws, hatched)
    p = stacked(record, draws)
    table = wisconsin_check(grown, p, conditions, edges, energies, physiology, species)
    if by == "life":  # One share for a whole life would not follow the fitted weights.
        problem = next(filter(None, table["problem"]), "")
        totals = table.drop(columns=["p", "problem"]).sum(skipna=False)
        table, edges = pd.DataFrame([totals]).assign(problem=problem), edges[[0, -1]]
    # The periods share one physiology, so the ends of their intervals add up too.
    ends = ("", "_lower", "_upper")
    since = {f"consumed{end}": table[f"food{end}"].cumsum(skipna=False) for end in ends}
    carried = np.median(weight_years(grown, edges), axis=0)
    rates = {
        "ration": table["food"] / np.diff(edges),
        "percent_per_day": 100 * table["food"] / DAYS_PER_YEAR / carried,
    }
    return pd.DataFrame({"age": edges[1:], **labels, **rates, **since}).join(table)


def budget(lived: Life, edges: np.ndarray) -> dict[str, np.ndarray]:
    """[draw, period], for the periods between these ages."""
    years, eaten = np.diff(edges), lived.at("consumed", edges)
    food, growth = np.diff(eaten), np.diff(lived.at("weight", edges))
    weight = weight_years(lived, edges) / years
    joules = {} if lived.joules is None else {"joules": np.diff(lived.read(lived.joules, edges))}
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "ration": food / years,
            "consumed": eaten[:, 1:],
            "percent_per_day": 100 * food / years / DAYS_PER_YEAR / weight,
            "food": food,
            "efficiency": growth / food,
            "growth": growth,
            "metabolism": np.diff(lived.at("respired", edges)),
            "spawning": np.diff(lived.at("spawned", edges)),
            **joules,
        }


def weight_years(lived: Life, edges: np.ndarray) -> np.ndarray:
    """[draw, period]: the integral of weight over each period, in gram-years."""
    return np.diff(lived.read(lived.integral(np.asarray(lived.sizes.weight)), edges))


def year_ends(record: Record) -> np.ndarray:
    """Each birthday that the data reach; for an animal that has none, the end of its life."""
    oldest = oldest_age(record)
    return np.arange(1, oldest + 1) if oldest >= 1 else np.array([oldest])


def season_of(time: np.ndarray) -> np.ndarray:
    """The name of the season in which each decimal year falls."""
    return np.array(list(SEASONS))[np.searchsorted(list(SEASONS.values()), time % 1, "right") - 1]


def _periods(record: Record, by: str) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    oldest, hatch = oldest_age(record), typical(record)["hatch"]
    if by in ("age", "life"):
        return np.append(0, year_ends(record) if by == "age" else oldest), {}
    if by == "day":
        days = np.arange(math.floor(oldest * DAYS_PER_YEAR) + 1)
        return days / DAYS_PER_YEAR, {"day": days[1:]}
    starts = np.ravel(np.arange(-1, oldest + 2)[:, None] + list(SEASONS.values())) - hatch
    edges = np.concatenate([[0], starts[(starts > 1e-6) & (starts < oldest - 1e-6)], [oldest]])
    season = season_of(hatch + (edges[1:] + edges[:-1]) / 2)
    return edges, {"season": season, "days": np.diff(edges) * DAYS_PER_YEAR}
