"""Grows a table of fish in batches, and puts their days into one table."""

from collections.abc import Callable, Iterator
from contextvars import copy_context
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from bioenergetics_jax.data import Temperature
from bioenergetics_jax.energetics.diet import YEAR
from bioenergetics_jax.energetics.forecast import accounts, targets
from bioenergetics_jax.energetics.forecast.accounts import Setup
from bioenergetics_jax.energetics.forecast.physiologies import Course
from bioenergetics_jax.energetics.forecast.runs import AS_THE_STOCK
from bioenergetics_jax.energetics.periods import Periods, padded_days
from bioenergetics_jax.energetics.schedule import Schedule
from bioenergetics_jax.support.cost import check_product
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.support.runtime import threads
from bioenergetics_jax.tables.account import count
from bioenergetics_jax.tables.years import decimal_year

MOST_FISH_DAYS = 5_000_000
# Many or long runs have fewer draws, down to the least: days by fish by draws stay under so many.
FEWEST_DRAWS, MOST_DRAWS, IN_ALL, IN_A_BATCH = 32, 512, 13_000_000, 2**20


class Usual(NamedTuple):
    """How a fitted stock grows. Arrays are [day, fish, draw], at each day's start."""

    weight: np.ndarray
    length: np.ndarray
    spawning: np.ndarray  # The share of weight that it sheds on each day.


# For fish that are dated or not; so many draws, after their median; and that share of its intake.
Stock = Callable[[Course, np.ndarray, int, float], Usual]


def draws_for(fish: int, days: int) -> int:
    """A power of 2, as quasi-random draws are even in those."""
    room = min(IN_ALL / fish, IN_A_BATCH) / padded_days(days + 1)
    return int(np.clip(2 ** np.floor(np.log2(room)), FEWEST_DRAWS, MOST_DRAWS))


def forecast(
    runs: pd.DataFrame,
    setup: Setup,
    water: Temperature | float,
    day_one: str | None,
    daily: bool,
    stock: Stock | None = None,
    among: int = 0,
) -> pd.DataFrame:
    """A row for each day of each of `runs`, or for each run, on their index. See `read_runs`.

    A run without an answer has one row, with its `problem`. `among` counts the runs of a whole
    design, which these are part of.
    """
    check_product(
        {"days of all the fish": runs["days"].sum()}, MOST_FISH_DAYS, "Grow fewer at a time."
    )
    series, metabolism = water if isinstance(water, Temperature) else None, setup.metabolism
    rows = runs.assign(
        weight1=runs["weight"], weight2=np.nan, temperature=np.nan if series else water
    )
    # To eat nothing in all is to eat nothing each day, which takes no search.
    rows.loc[(rows["target"] == "total_food") & (rows["amount"] == 0), "target"] = "daily_food"
    schedule = Schedule(rows, series, day_one)
    problems, cautions = (
        each.astype(object) for each in schedule.verdicts(setup.energies.spans_years)
    )
    draws = draws_for(among or len(runs), int(runs["days"].max()))
    draws = min(draws, len(next(iter(metabolism.values.values()))))

    def grown(chosen: np.ndarray, size: int) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
        filled = np.pad(chosen, (0, size - len(chosen)), "edge")
        periods = schedule.periods(filled)
        periods = periods.padded(size, padded_days(int(periods.days.max()) + 1))
        dates = schedule.dates[filled] + np.arange(periods.temperature.shape[1])[:, None]
        course = course_of(periods, dates, setup)
        run, course, lengths = _fed(course, rows.iloc[filled], setup, draws, stock)
        numbers, day = rows["number"].to_numpy(float)[filled], periods.day.T
        table = accounts.columns(setup, course, day, run, numbers, lengths, daily)
        lethal = _lethal(
            course, dates, rows["start"].notna().to_numpy()[filled], metabolism.limits[1]
        )
        problem = np.where(lethal != "", lethal, run.problem)[: len(chosen)]
        lived = (course.step[..., 0] > 0) & np.append(
            problem == "", np.zeros(size - len(chosen), bool)
        )
        when = {"date": dates, "day": np.cumsum(course.step[..., 0], axis=0).astype(int)}
        if not daily:
            when = {"date": (dates[:1] + when["day"][-1:] - 1), "day": when["day"][-1:]}
            lived = lived[:1]
        owner = np.broadcast_to(runs.index[filled], lived.shape).T[lived.T]
        frame = pd.DataFrame(
            {name: each.T[lived.T] for name, each in (when | table).items()}, owner
        )
        return frame, problem, run.caution[: len(chosen)]

    batches = list(_batches(rows, setup, problems == "", draws))
    with threads() as pool:
        found = [pool.submit(copy_context().run, partial(grown, *batch)) for batch in batches]
        frames = [each.result() for each in found]
    for (chosen, _), (_, problem, caution) in zip(batches, frames, strict=True):
        problems[chosen], cautions[chosen] = (
            problem,
            np.where(caution != "", caution, cautions[chosen]),
        )
    _warn_of(runs, np.where(problems == "", cautions, ""))
    unanswered = pd.DataFrame({"problem": problems}, runs.index)[problems != ""]
    answered = [frame.assign(problem="") for frame, _, _ in frames if len(frame)]
    return pd.concat([*answered, unanswered]).sort_index(kind="stable")


def warn_of_no_start(
    runs: pd.DataFrame, water: Temperature | float, setup: Setup, day_one: str | None
) -> None:
    if runs["start"].notna().all():
        return
    if isinstance(water, Temperature) and water.dated:
        warn("With no --start, a fish lives through an average year from 1 January.")
    elif not day_one and (
        isinstance(water, Temperature) or setup.energies.is_seasonal or setup.spawning.date
    ):
        warn("With no --start, a fish begins on day 1 (1 January).")


def course_of(periods: Periods, dates: np.ndarray, setup: Setup) -> Course:
    """`dates` is [day, fish]."""
    day, diet = periods.day.T, setup.energies.diet
    daily = (
        periods.step.T,
        decimal_year(dates) + 0.5 / 365,
        periods.temperature.T,
        diet.energy(day),
        diet.indigestible(day),
        setup.energies.fish_season(day),
        setup.spawning.on(day, dates),
    )
    return Course(periods.weight1[:, None], *(np.asarray(each, float)[..., None] for each in daily))


def _batches(
    rows: pd.DataFrame, setup: Setup, usable: np.ndarray, draws: int
) -> Iterator[tuple[np.ndarray, int]]:
    """The places of rows with one kind of target and like days, and a size to pad them to."""
    lengths = (rows["days"] + 1).astype(int).map(padded_days)
    kinds = [rows["target"], lengths, rows["amount"] * _follows_stock(rows, setup)]
    for (_, days, _), places in rows.groupby(kinds).indices.items():
        places = places[usable[places]]
        most = max(IN_A_BATCH // (days * draws), 1)
        size = 4 ** int(min(np.log2(most) // 2, np.ceil(np.log2(len(places) or 1) / 2)))
        yield from ((places[first : first + size], size) for first in range(0, len(places), size))


def _follows_stock(rows: pd.DataFrame, setup: Setup) -> pd.Series:
    """Whether a fit's growth model grows each fish. Only the Wisconsin model has its own p."""
    return rows["target"].isin([AS_THE_STOCK, *["p"] * (not setup.metabolism.has_own_answer)])


def _fed(
    course: Course, rows: pd.DataFrame, setup: Setup, draws: int, stock: Stock | None
) -> tuple[targets.Run, Course, np.ndarray | None]:
    """Also the course, with any spawning of the stock's; and lengths, if it grows as the stock."""
    target, amount = rows["target"].iloc[0], rows["amount"].to_numpy(float)[:, None]
    metabolism = setup.metabolism
    if stock is None or not _follows_stock(rows, setup).all():
        return targets.run(course, metabolism, draws, target, amount), course, None
    intake = float(amount[0, 0]) if target == "p" else 1.0
    usual = stock(course, rows["start"].notna().to_numpy(), draws, intake)
    usual = usual._replace(weight=usual.weight * _after_spawning(course.spawning))
    course = course._replace(spawning=1 - (1 - course.spawning) * (1 - usual.spawning))
    if metabolism.has_own_answer:  # It takes the one p that gives the stock's growth.
        final = usual.weight[rows["days"].to_numpy(int), np.arange(len(rows)), :1]
        course = course._replace(spawning=course.spawning[..., :1])
        return targets.run(course, metabolism, draws, "final_weight", final), course, None
    last = np.minimum(np.arange(len(course.step))[:, None], rows["days"].to_numpy(int))
    lengths = usual.length[last, np.arange(len(rows))]
    return targets.run(course, metabolism, draws, target, amount, usual.weight), course, lengths


def _after_spawning(shares: np.ndarray) -> np.ndarray:
    """[day, ...]: a factor on weight, for a fish that makes good what it sheds within a year."""
    lost = np.cumsum(np.log1p(-shares), axis=0) - np.log1p(-shares)
    summed = np.cumsum(lost, axis=0) - lost
    summed[YEAR:] = summed[YEAR:] - summed[:-YEAR]
    return np.exp(lost - summed / YEAR)


def _lethal(course: Course, dates: np.ndarray, dated: np.ndarray, limit: float) -> np.ndarray:
    deadly = ((course.temperature >= limit) & (course.step > 0))[..., 0]
    said = np.full(len(dated), "", object)
    for fish in np.flatnonzero(deadly.any(axis=0)):
        day = deadly[:, fish].argmax()
        said[fish] = (
            f"the temperature is {course.temperature[day, fish, 0]:.3g} °C on day {day + 1} of the "
            f"run{f' ({dates[day, fish]})' * bool(dated[fish])}, and the species' lethal limit "
            f"is {limit:g} °C"
        )
    return said


def _warn_of(runs: pd.DataFrame, cautions: np.ndarray) -> None:
    for caution in np.unique(cautions[cautions != ""]):
        where = runs["where"][cautions == caution]
        more = f" So too for {count(len(where) - 1, 'other run')}." * (len(where) > 1)
        warn(f"{where.iloc[0] or 'This forecast is doubtful: '}{caution}.{more}")


def finished(table: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """With each row's `id`, and a `date` only if there are any. No answer at all is an error."""
    blank = table["problem"][table["problem"] != ""]
    if len(blank):
        first = f"{runs['where'][blank.index[0]] or 'There is no forecast: '}{blank.iloc[0]}."
        if len(blank) == len(runs):
            raise InputError(first)
        warn(f"{count(len(blank), 'run')} left blank; see the column `problem`. {first}")
    undated = runs["start"].isna()[table.index].to_numpy()
    table = table.assign(date=table["date"].mask(undated), day=table["day"].astype("Int64"))
    table = table.drop(columns=["date"] * bool(undated.all()))
    problem = table.pop("problem")
    if "id" in runs:
        table.insert(0, "id", runs["id"][table.index].to_numpy())
        table["problem"] = problem.to_numpy()
    return table.reset_index(drop=True)
