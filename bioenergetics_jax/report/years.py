"""The figure of the variation that fish share."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bioenergetics_jax.components.populations import POPULATION, populations_of
from bioenergetics_jax.fitting.record import CURVE_DRAWS, INTERVAL
from bioenergetics_jax.random_effects.shared_variation import shared_effects, spans_of
from bioenergetics_jax.random_effects.spans import SEASONS
from bioenergetics_jax.report import canvas
from bioenergetics_jax.report.canvas import BLUE, INK, Fitted


def shared_variation(fit: Fitted) -> Figure:
    """How much each season of each year, and each cohort, raised or lowered feeding."""
    model, values = fit._record.model, fit._record.values(CURVE_DRAWS)
    effects = [effect for effect in shared_effects(model) if POPULATION not in effect.coords]
    canvas.require(effects, "the fit has no effects of dated seasons or cohorts")
    figure, axes = canvas.panels(len(effects), height=1.5)
    for ax, effect in zip(axes, effects, strict=True):
        [name], span = effect.coords, spans_of(model)[effect.site]
        draws = effect.effects(model.fixed | values)
        years = span.first + (span.bounds.mean(axis=1) + 0.5) / SEASONS
        if name == "cohort":
            years, draws = np.arange(span.first, span.end), draws[:, span.places].mean(axis=-1)
        lower, middle, upper = 100 * (np.quantile(draws, [INTERVAL[0], 0.5, INTERVAL[1]], 0) - 1)
        ax.axhline(0, color=INK, lw=0.6)
        ax.vlines(years, lower, upper, BLUE, lw=1, alpha=0.5)
        ax.plot(years, middle, "o", color=BLUE, ms=3)
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        x = "Year" if name == "season" else "Year of hatching"
        canvas.label(
            ax,
            x,
            "Change in feeding (%)",
            f"By {name}" + ", in all waters" * bool(populations_of(model)),
        )
    return figure
