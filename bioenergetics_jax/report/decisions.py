"""Figures of the tables that `forecast` and `scenario` give."""

from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from bioenergetics_jax.report import canvas

MOST_RUNS = 200  # that are drawn


def _line(ax: Axes, rows: pd.DataFrame, x: str, y: str, shaded: bool, **style: Any) -> None:
    ax.plot(rows[x], rows[y], lw=1.5 if shaded else 0.7, **style)
    if shaded and f"{y}_lower" in rows:
        ends = rows[f"{y}_lower"], rows[f"{y}_upper"]
        if len(rows) > 1:
            ax.fill_between(rows[x], *ends, color=style["color"], alpha=0.18, lw=0)
        else:
            ax.vlines(rows[x], *ends, color=style["color"], alpha=0.5)


def forecast(table: pd.DataFrame) -> Figure:
    """Each fish's weight, and its food so far."""
    table = table.dropna(subset="weight").astype({"day": int})
    when = "date" if "date" in table and table["date"].notna().all() else "day"
    ids = table["id"] if "id" in table else pd.Series("", table.index)
    runs = list(table.groupby(((ids != ids.shift()) | (table["day"].diff() != 1)).cumsum()))[
        :MOST_RUNS
    ]
    few = len(runs) <= len(canvas.COLOURS)
    figure, axes = canvas.panels(2)
    for ax, name, title in zip(
        axes, ("weight", "consumed"), ("Weight (g)", "Food so far (g)"), strict=True
    ):
        for (_, rows), colour in zip(runs, cycle(canvas.COLOURS if few else [canvas.BLUE])):
            _line(
                ax, rows, when, name, few, color=colour, label=canvas.as_written(ids[rows.index[0]])
            )
        if when == "date":
            ax.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
            ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        canvas.label(ax, when.capitalize(), title)
    if few and len(runs) > 1:
        canvas.legend(axes[1])
    return figure


def yields(table: pd.DataFrame, length_unit: str, unit: str) -> Figure:
    """Yield against F for each limit, and against the limit for each F."""
    names = {
        "fishing_mortality": ("Fishing mortality (a year)", "F = {:g}"),
        "min_length": (f"Minimum length ({length_unit})", "{:g} " + length_unit),
        "max_length": ("", "up to {:g}"),
        "release_mortality": ("", "{:.0%} of released die"),
        "recruits": ("", "{:,.0f} recruits"),
        "warming": ("", "{:+g} °C"),
    }
    varied = [name for name in names if name in table and table[name].nunique() > 1]
    across = [name for name in varied if names[name][0]] or ["fishing_mortality"]
    figure, axes = canvas.panels(len(across), height=3.0)
    for ax, x in zip(axes, across, strict=True):
        others = [name for name in varied if name != x]
        lines = list(table.groupby(others)) if others else [((), table)]
        few = len(lines) <= len(canvas.COLOURS)
        for (values, rows), colour in zip(lines, canvas.colours(len(lines)), strict=True):
            label = ", ".join(names[n][1].format(v) for n, v in zip(others, values, strict=True))
            _line(
                ax,
                rows.sort_values(x),
                x,
                "yield",
                few,
                color=colour,
                marker="o",
                ms=3,
                label=label,
            )
        each = "a year" if "recruits" in table else "a recruit"
        canvas.label(ax, names[x][0], f"Yield ({unit} {each})")
        ax.set_ylim(bottom=0)
        if others and len(lines) <= 2 * len(canvas.COLOURS):
            canvas.legend(ax, "best", ncols=1 + (not few))
    return figure
