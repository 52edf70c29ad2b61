"""The figure of the variation that fish share."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bioenergetics_jax.analysis.good_years import feeding_factors
from bioenergetics_jax.fitting.record import INTERVAL
from bioenergetics_jax.report import canvas
from bioenergetics_jax.report.canvas import BLUE, INK, Fitted


def shared_variation(fit: Fitted) -> Figure:
    """How much each season of each year, and each cohort, raised or lowered feeding."""
    factors = feeding_factors(fit._record)
    canvas.require(factors, "the fit has no effects of dated seasons or cohorts")
    figure, axes = canvas.panels(len(factors), height=1.5)
    for ax, (name, (years, draws)) in zip(axes, factors.items(), strict=True):
        lower, middle, upper = 100 * (np.quantile(draws, [INTERVAL[0], 0.5, INTERVAL[1]], 0) - 1)
        ax.axhline(0, color=INK, lw=0.6)
        ax.vlines(years, lower, upper, BLUE, lw=1, alpha=0.5)
        ax.plot(years, middle, "o", color=BLUE, ms=3)
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        x = "Year" if name == "season" else "Year of hatching"
        canvas.label(ax, x, "Change in feeding (%)", f"By {name}")
    return figure
