"""Each design's data beside [draw, row] replicates of them, on the report's axes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

FITTED, MEASURED, AGED = "#0072b2", "#8a8a8a", "#009e73"
INTERVAL = (0.05, 0.95)
MOST_SAMPLES = 36  # that fit side by side


def _key(ax: Axes, x: str, y: str) -> None:
    ax.set(xlabel=x, ylabel=y)
    ax.legend(fontsize=8.5, edgecolor="none", framealpha=0.8)


def weights_at_age(ax: Axes, rows: pd.DataFrame, replicates: np.ndarray) -> None:
    age = rows["age"]
    if age.nunique() > 30:
        age = age.groupby(pd.qcut(age, 30, duplicates="drop"), observed=True).transform("mean")
    ages = np.unique(age)
    low, high = np.transpose([np.quantile(replicates[:, age == a], INTERVAL) for a in ages])
    ax.fill_between(ages, low, high, color=FITTED, alpha=0.25, lw=0, label="90% of fish, as fitted")
    ax.plot(rows["age"], rows["weight"], "o", color=MEASURED, ms=2.5, mew=0, label="Weighed")
    _key(ax, "Age (years)", "Weight (g)")


def key_lengths(ax: Axes, rows: pd.DataFrame, replicates: np.ndarray) -> None:
    distinct = np.unique(rows["length"])
    step = np.diff(distinct).min() if len(distinct) > 1 else 1.0
    width = step * max(round(np.ptp(distinct) / step / 40), 1)  # Else bars would be jagged.
    edges = np.arange(distinct[0] - step / 2, distinct[-1] + width, width)
    drawn = [np.histogram(each, edges)[0] for each in replicates[:: -(-len(replicates) // 400)]]
    low, high = np.quantile(drawn, INTERVAL, axis=0)
    ax.hist(rows["length"], edges.tolist(), color=MEASURED, alpha=0.5, label="Measured")
    ax.hist(rows.dropna(subset="age")["length"], edges.tolist(), color=AGED, label="Aged")
    middles = edges[:-1] + width / 2
    ax.fill_between(middles, low, high, color=FITTED, alpha=0.35, lw=0, label="Fitted", zorder=3)
    _key(ax, "Length", "Fish")


def frequencies(ax: Axes, rows: pd.DataFrame, replicates: np.ndarray) -> None:
    """Each sample's histogram stands on its date."""
    dates = np.unique(rows["date"])[-MOST_SAMPLES:]
    spacing = 0.9 * np.median(np.diff(dates)) if len(dates) > 1 else 1.0
    for date in dates:
        own = (rows["date"] == date).to_numpy()
        length, count, fitted = rows["length"][own], rows["count"][own], replicates[:, own].mean(0)
        scale, hidden = spacing / max(count.max(), fitted.max()), "_" * int(date != dates[0])
        bars: dict[str, Any] = {"step": "mid", "color": MEASURED, "alpha": 0.6, "lw": 0}
        ax.fill_betweenx(length, date, date + scale * count, label=f"{hidden}Counted", **bars)
        ax.plot(date + scale * fitted, length, color=FITTED, lw=1, label=f"{hidden}Fitted")
    _key(ax, "Year", "Length")
