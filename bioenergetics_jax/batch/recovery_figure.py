"""The figure of a simulation study."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bioenergetics_jax.report.canvas import (
    BLUE,
    GREY,
    INK,
    RED,
    SMALL,
    frame,
    label,
    panels,
)

ACROSS = 3
MOST_PANELS = 36
MOST_SHOWN = 200  # replicates


def draw_recovery(summary: pd.DataFrame, replicates: pd.DataFrame) -> Figure:
    """A panel for each quantity: every replicate's error and interval, in order of error."""
    shown = summary[-MOST_PANELS:]  # Length and food come last.
    figure, axes = panels(max(len(shown), 1), ACROSS, height=1.25, gap=0.62)
    for ax, (_, row) in zip(axes, shown.iterrows(), strict=False):
        _draw_errors(ax, row, replicates[replicates["quantity"] == row["quantity"]])
    caption = "Simulated replicates, in order of error. "
    if shown.empty:
        axes[0].set_axis_off()
        caption = "Every replicate failed."
    elif shown["coverage"].notna().any():
        caption += "Lines are 90% intervals: orange if they miss the truth."
    figure.text(0.5, 0.1 / figure.get_figheight(), caption, ha="center", size=SMALL, color=INK)
    return figure


def _draw_errors(ax: Axes, row: pd.Series, each: pd.DataFrame) -> None:
    relative = np.isfinite(row["bias_percent"])
    errors = each[["lower", "estimate", "upper"]].astype(float).sub(each["truth"], axis=0)
    if relative:
        errors = errors.div(each["truth"] / 100, axis=0)
    errors = errors.sort_values("estimate")[:: -(-len(errors) // MOST_SHOWN)]
    place = np.arange(len(errors))
    missed = (errors["lower"] > 0) | (errors["upper"] < 0)
    thickness = float(np.clip(90 / len(errors), 0.5, 2.5))
    colours = np.where(missed, RED, BLUE).tolist()
    ax.vlines(place, errors["lower"], errors["upper"], colours, lw=thickness, alpha=0.5)
    ax.plot(place, errors["estimate"], "o", color=INK, ms=1 + thickness, mew=0)
    ax.axhline(0, color=GREY, lw=0.8, zorder=0)
    values = errors.to_numpy().ravel()
    frame(ax, np.append(values[np.isfinite(values)], np.zeros(len(errors))))
    ax.set_xticks([])
    ax.spines["bottom"].set_visible(False)
    bias = f"{row['bias_percent']:+.1f}%" if relative else f"{row['bias']:+.2g}"
    covered = f", covered {row['coverage']:.0%}" if np.isfinite(row["coverage"]) else ""
    label(ax, f"bias {bias}{covered}", "Error (%)" if relative else "Error", row["quantity"])
    ax.xaxis.label.set_fontsize(SMALL)
