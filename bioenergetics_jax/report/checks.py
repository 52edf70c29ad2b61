"""Figures that check the fit against its data."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bioenergetics_jax.analysis.checks import misfit, predictive, whole_ages
from bioenergetics_jax.analysis.exposure import increments
from bioenergetics_jax.analysis.life import placed
from bioenergetics_jax.observations.measured_rows import in_model_units
from bioenergetics_jax.observations.observation import OBSERVATIONS
from bioenergetics_jax.report import canvas
from bioenergetics_jax.report.canvas import AGE, BLUE, INK, RED, Fitted

SCORE = "Residual (standard deviations)"
GROUPINGS = ("age", "season", "year", "cohort")
FEWEST_SHOWN = 5  # fish in a group


def residuals(fit: Fitted) -> Figure:
    """Quantile residuals, which are standard normal and show no trend if the model is right."""
    record, shown = fit._record, []
    if check := predictive.lengths_at_age(record):
        ages = placed(record)["age"].to_numpy()[check.rows]
        shown.append((ages, check.score, AGE, "Length at age"))
    if check := predictive.recaptures(record):
        pairs, title = increments(record).iloc[check.rows], "Length at recapture"
        at_release = f"Length at release ({record.model.length_unit})"
        shown.append((pairs["length1"].to_numpy(), check.score, at_release, title))
        shown.append((pairs["dt"].to_numpy(), check.score, "Time at liberty (years)", title))
        if (dated := pairs["time"].notna().to_numpy()).any():
            middle = (pairs["time"] + pairs["dt"] / 2).to_numpy()[dated] % 1
            shown.append((middle, check.score[dated], "Month, midway between captures", title))
    canvas.require(shown, "there is nothing to predict")
    figure, axes = canvas.panels(len(shown), min(2, len(shown)), height=2.0)
    for ax, (x, score, name, title) in zip(axes, shown, strict=True):
        ax.axhline(0, color=INK, lw=0.6)
        canvas.dots(ax, x, np.clip(score, -5, 5))
        means = pd.DataFrame({"x": x, "score": score}).groupby(misfit.bands(x)).mean()
        ax.plot(means["x"], means["score"], "o-", color=BLUE, ms=4)
        ax.set_ylim(-5.3, 5.3)
        canvas.label(ax, name, SCORE, title)
        if name.startswith("Month"):
            canvas.by_month(ax)
    return figure


def residuals_by_group(fit: Fitted) -> Figure:
    """Mean residuals in percent, by age, season, year and cohort, as the verdict judges them."""
    record, tables = fit._record, {}
    if len(ages := whole_ages.by_age(record)):
        missed = ages.index.isin(whole_ages.sorted_gaps(record)[0].index)
        tables[misfit.AT_AGE, "age"] = ages.assign(percent=-ages["percent"], missed=missed)
    for (name, by), groups in misfit.residuals(record).items():
        groups = groups[(groups["count"] >= FEWEST_SHOWN) | groups["missed"]]
        if by in GROUPINGS and len(groups) > 1:
            tables[name, by] = groups
    canvas.require(tables, "there are too few fish of any one age, season, year or cohort")
    figure, axes = canvas.panels(len(tables), min(4, max(2, len(tables))), height=1.3, gap=0.55)
    for i, (ax, ((name, by), groups)) in enumerate(zip(axes, tables.items(), strict=True)):
        x, y, margin = groups.index.to_numpy(), groups["percent"], 2 * groups["error"]
        colours = np.where(groups["missed"], RED, BLUE).tolist()
        ax.axhline(0, color=INK, lw=0.6)
        ax.vlines(x, y - margin, y + margin, colours, lw=1)
        ax.scatter(x, y, 12, colours, zorder=3)
        if "own" in groups:
            ax.plot(x, -groups["own"], "o", mfc="none", mec=INK, ms=5, mew=0.6)
        if by == "season":
            ax.set_xticks(x, [months.replace("-", "\n") for months in groups["label"]])
        else:
            ax.xaxis.set_major_locator(MaxNLocator(3, integer=True, min_n_ticks=1))
        ax.margins(x=0.1)
        title = f"{'Lengths' if name == misfit.AT_AGE else 'Recaptures'} by {by}"
        canvas.label(ax, y="Residual (%)" * (i % 4 == 0), title=title)
    return figure


def predictive_check(fit: Fitted) -> Figure:
    """The measurements beside studies simulated from the posterior, on the same dates."""
    record, shown = fit._record, []
    unit = record.model.length_unit
    if check := predictive.lengths_at_age(record):
        shown.append((check, 0.0, f"Length of fish of known age ({unit})"))
    if check := predictive.recaptures(record):
        released = increments(record)["length1"].to_numpy()[check.rows]
        shown.append((check, released, f"Growth between captures ({unit})"))
    canvas.require(shown, "there is nothing to predict")
    figure, axes = canvas.panels(len(shown))
    for ax, (check, start, name) in zip(axes, shown, strict=True):
        _histograms(ax, check.observed - start, check.replicates - start)
        canvas.label(
            ax, name, "Fish", f"{misfit.coverage(check):.0%} within their 90% prediction interval"
        )
    canvas.legend(axes[-1], "upper right")
    return figure


def _histograms(ax: Axes, observed: np.ndarray, replicates: np.ndarray) -> None:
    low, high = np.quantile(np.append(observed, replicates[0]), [0.001, 0.999])
    width = (high - low) / np.clip(np.sqrt(len(observed)), 6, 40) or 1
    if np.allclose(observed, observed.round()):  # Bars of unequal whole numbers would be jagged.
        low, width = np.floor(low) - 0.5, np.ceil(width)
    edges = np.arange(low - width, high + 2 * width, width)
    counts = np.array([np.histogram(values, edges)[0] for values in (observed, *replicates)])
    middles = (edges[1:] + edges[:-1]) / 2
    canvas.band(ax, middles, counts[1:], lw=1, label="Simulated")
    ax.plot(middles, counts[0], "o-", color=INK, lw=0.8, ms=2.5, zorder=4, label="Measured")
    ax.set_ylim(0, None)


def measurements(fit: Fitted) -> Figure:
    """Each kind of data besides lengths, against its posterior predictive distribution."""
    record = fit._record
    checks = predictive.measurements(record)
    canvas.require(checks, "there are no data besides lengths")
    figure, axes = canvas.panels(len(checks), min(2, len(checks)))
    for ax, (name, check) in zip(axes, checks.items(), strict=True):
        kind = OBSERVATIONS[name]
        label = name.capitalize().replace("_", " ")
        title = f"{label}: {misfit.coverage(check):.0%} in the 90% interval"
        canvas.label(ax, f"Predicted {kind.header}", f"Measured {kind.header}", title)
        if kind.figure:
            kind.figure(
                ax, in_model_units(record.data.measurements[name], record.model), check.replicates
            )
            continue
        order = np.argsort(check.expected)
        canvas.band(ax, check.expected[order], check.replicates[:, order], lw=1)
        canvas.dots(ax, check.expected, check.observed, INK)
    return figure
