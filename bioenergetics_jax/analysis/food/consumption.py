"""How much the mean fish eats, and what becomes of it."""

import math

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.curves import columns
from bioenergetics_jax.analysis.food.rations import rations
from bioenergetics_jax.analysis.life import (
    REFINEMENT,
    Life,
    curve_draws,
    life,
    live,
    oldest_age,
    typical,
)
from bioenergetics_jax.environment.calendar import checked_cohort
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.support.errors import InputError, checked_number, unknown_name
from bioenergetics_jax.tables.years import DAYS_PER_YEAR

PERIODS = ("age", "season", "day", "life", "fish")
# Named by their months, which holds in both hemispheres.
SEASONS = {"Mar-May": 59 / 365, "Jun-Aug": 151 / 365, "Sep-Nov": 243 / 365, "Dec-Feb": 334 / 365}
MOST_DAILY_VALUES = 2_000_000  # draws times days


def consumption(
    record: Record, by: str = "age", prey_energy: float | None = None, cohort: int | None = None
) -> pd.DataFrame:
    """A row for each period of life, which ends at `age`; or for each recapture, by "fish"."""
    if by not in PERIODS:
        raise unknown_name("period", by, PERIODS)
    if prey_energy is not None:
        checked_energy(prey_energy)
    if by == "fish":
        if cohort is not None:
            raise InputError("Tagged fish lived through their own years, so give no cohort.")
        return rations(record, prey_energy)

    hatched = checked_cohort(record.model, record.data.surroundings, cohort)
    edges, labels = _periods(record, by)
    draws = curve_draws(record)
    if by == "day":
        few = draws[:: math.ceil(len(draws) * len(edges) / MOST_DAILY_VALUES)]
        lived = live(record, few, hatched, refinement=4 * REFINEMENT)
    else:
        lived = life(record) if np.isnan(hatched) else live(record, draws, hatched)
    quantities = budget(lived, edges)
    if prey_energy is not None:
        quantities["joules"] = quantities["food"] * prey_energy
    return pd.DataFrame({"age": edges[1:], **labels, **columns(quantities, record.is_sampled)})


def checked_energy(prey_energy: float) -> float:
    """The lower bound catches kilojoules."""
    return checked_number("prey_energy", prey_energy, 100, 40_000, " joules a gram")


def budget(lived: Life, edges: np.ndarray) -> dict[str, np.ndarray]:
    """[draw, period], for the periods between these ages."""
    years, eaten = np.diff(edges), lived.at("consumed", edges)
    food, growth = np.diff(eaten), np.diff(lived.at("weight", edges))
    weight = np.diff(lived.read(lived.integral(np.asarray(lived.sizes.weight)), edges)) / years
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
        }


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
