"""Figures of consumption, of the temperature, and of what a change in either would do."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bioenergetics_jax.analysis import exposure
from bioenergetics_jax.analysis import life as lives
from bioenergetics_jax.analysis import projection as projections
from bioenergetics_jax.analysis.food.consumption import budget
from bioenergetics_jax.analysis.projection import USUAL_WARMING
from bioenergetics_jax.data import Data, decimal_year
from bioenergetics_jax.environment.thermal_regime import (
    RegimeOptions,
    has_dated_series,
    has_temperature,
)
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.report import canvas
from bioenergetics_jax.report.canvas import AGE, BLUE, GREEN, GREY, ORANGE, PINK, RED, Fitted
from bioenergetics_jax.report.growth import shown_ages
from bioenergetics_jax.tables.sources import Source
from bioenergetics_jax.tables.years import DAYS_PER_YEAR, MIDDAYS


def consumption(fit: Fitted) -> Figure:
    """The mean fish's food: by age, in all, through the year, and what becomes of it."""
    record = fit._record
    canvas.require(lives.eats(record), "the model says nothing of food")
    lived, ages, oldest = lives.life(record), shown_ages(record), lives.oldest_age(record)
    figure, (rate, total, season, fate) = canvas.panels(4, 2, height=2.0)

    edges = np.arange(oldest + 1) if oldest >= 3 else np.linspace(0, oldest, 25)
    yearly, middles = budget(lived, edges), (edges[1:] + edges[:-1]) / 2
    canvas.band(rate, middles, yearly["percent_per_day"], marker="o", ms=3)
    canvas.label(rate, AGE, "% of body weight a day", "Feeding rate")
    canvas.band(total, ages, lived.at("consumed", ages))
    canvas.label(total, AGE, "Food (g)", "Eaten since hatching")

    hatch, year = lives.typical(record)["hatch"], np.linspace(0, 1, 49)
    if oldest >= 3:
        age = int(np.clip(np.nanmedian(np.append(lives.likeliest_ages(record), 1)), 1, oldest - 1))
        eaten = budget(lived, age + year - hatch)["food"] / np.diff(year) / DAYS_PER_YEAR
        canvas.band(season, (year[1:] + year[:-1]) / 2, eaten)
        canvas.by_month(season)
        canvas.label(season, "Month", "Food (g a day)", f"Through the year, in age class {age}")
    else:
        canvas.band(season, middles, yearly["ration"] / DAYS_PER_YEAR)
        canvas.label(season, AGE, "Food (g a day)", "Daily ration")

    uses = {"growth": (GREEN, "-"), "metabolism": (RED, "--"), "spawning": (PINK, ":")}
    net = np.sum([yearly[use] for use in uses], axis=0)
    for use, (colour, line) in uses.items():
        if np.nan_to_num(yearly[use]).any():
            share = 100 * yearly[use] / np.where(net > 0, net, np.nan)
            canvas.band(fate, middles, share, colour, ls=line, label=use.capitalize())
    canvas.label(fate, AGE, "% of net intake", "What it is spent on")
    fate.set_ylim(max(min(0, fate.get_ylim()[0]), -50), 125)
    fate.set_yticks([0, 50, 100])
    canvas.legend(
        fate, "upper center", ncols=3, columnspacing=0.8, handlelength=1.4, borderaxespad=0
    )
    for ax in (rate, total, season):
        ax.set_ylim(0, None)
    return figure


def temperature(fit: Fitted) -> Figure:
    """The readings, and the temperatures that the model used."""
    record = fit._record
    canvas.require(has_temperature(record.model), "the model has no temperature")
    readings, year = record.data.temperature, exposure.fitted_year(record)
    canvas.require(readings or np.ptp(year) > 0, "the temperature is constant")
    dated = has_dated_series(record.model, readings)
    figure, axes = canvas.panels(1 + dated, 1, height=1.8)
    if readings:
        time = decimal_year(readings.daily.index) + 0.5 / 365
        canvas.dots(axes[0], time % 1, readings.daily.to_numpy(), label="Daily means")
    kinds = {"series": "Average year", "sine": "Yearly sine"}
    name = kinds.get(str(RegimeOptions.of(record.model).temperature), "Constant")
    axes[0].plot(MIDDAYS, year, color=BLUE, lw=1.6, label=name)
    canvas.by_month(axes[0])
    canvas.label(axes[0], "Month", "Temperature (°C)")
    canvas.legend(axes[0])
    if dated and readings:
        caught = record.data.fish["time"].dropna()
        span = caught if len(caught) else pd.Series(time)
        days, degrees, measured = readings.filled(int(span.min()) - 1, int(span.max()))
        for which, colour, name in ((measured, BLUE, "Measured"), (~measured, ORANGE, "Filled")):
            if which.any():
                axes[1].plot(days, np.where(which, degrees, np.nan), c=colour, lw=0.7, label=name)
        axes[1].set_ylim(None, degrees.max() + 0.3 * np.ptp(degrees) + 0.1)
        canvas.label(axes[1], "Year", "Temperature (°C)")
        canvas.legend(axes[1], ncols=2)
    return figure


def projection(
    fit: Fitted,
    *,
    warming: float = 0.0,
    temperature: Source | Data | None = None,
    food: float = 1.0,
) -> Figure:
    """Length and food beside the fitted baseline, for the changes that `Fit.project` takes."""
    record = fit._record
    canvas.require(has_temperature(record.model), "the model has no temperature")
    ages, series = shown_ages(record), projections.series_of(temperature)
    both = projections.scenario(record, ages, warming, series, food, None)
    changes = ["Other temperatures"] * bool(series) + [f"{warming:+g} °C"] * bool(warming)
    name = ", ".join(changes + [f"food × {food:g}"] * bool(food != 1)) or "Unchanged"
    return _compare(record, name, [(sizes.length, sizes.consumed) for sizes in both])


def warmer(fit: Fitted) -> Figure:
    """`projection` at the usual warming, from the code and curves already in hand."""
    record = fit._record
    canvas.require(has_temperature(record.model), "the model has no temperature")
    ages, lived = shown_ages(record), (projections.warmer_life(record), lives.life(record))
    both = [[each.at(name, ages) for name in ("length", "consumed")] for each in lived]
    return _compare(record, f"{USUAL_WARMING:+g} °C", both)


def _compare(record: Record, name: str, both: Sequence[Sequence]) -> Figure:
    figure, axes = canvas.panels(2)
    ages, known = shown_ages(record), lives.placed(record)["age"]
    canvas.dots(axes[0], known, lives.lengths(record), GREY)
    titles = f"Length ({record.model.length_unit})", "Food since hatching (g)"
    for ax, changed, usual, title in zip(axes, *both, titles, strict=True):
        canvas.band(ax, ages, usual, label="As fitted")
        canvas.band(ax, ages, changed, RED, ls="--", label=name)
        ax.set(xlim=(0, ages[-1]), ylim=(0, None))
        canvas.label(ax, AGE, title)
    canvas.legend(axes[1])
    return figure
