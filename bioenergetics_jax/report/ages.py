"""Figures of reconstructed ages, and of the mortality that follows from ages."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bioenergetics_jax.analysis import ageing, mortality, summaries
from bioenergetics_jax.analysis.life import age_chances, placed
from bioenergetics_jax.fitting.record import INTERVAL
from bioenergetics_jax.report import canvas
from bioenergetics_jax.report.canvas import BLUE, GREY, INK, RED, Fitted

SAMPLES = {"aged": ("Known ages", BLUE, "o"), "reconstructed": ("Reconstructed ages", RED, "^")}


def size_factors(fit: Fitted) -> Figure:
    """Each tagged fish's size relative to the mean fish, R, against its age class."""
    record = fit._record
    fish = summaries.fish_table(record).dropna(subset=["R", "age"])
    canvas.require(len(fish), "no fish was tagged")
    canvas.require(np.ptp(fish["R"]) > 1e-9, "the model gives all fish one curve")
    canvas.require(placed(record)["known"].any() or age_chances(record).any(), "fish have no ages")
    figure, (ax,) = canvas.panels(height=2.4)
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, len(fish))
    canvas.dots(ax, fish["age"] + jitter, fish["R"], label="Tagged fish")
    ax.axhline(1, color=INK, lw=0.6)
    ax.plot(fish.groupby("age")["R"].mean(), "o-", color=BLUE, ms=4, label="Mean")
    ax.xaxis.set_major_locator(MaxNLocator(10, integer=True))
    canvas.label(ax, "Age class at tagging (years)", "R (1 is the mean fish)")
    canvas.legend(ax, "upper right", ncols=2)
    return figure


def age_agreement(fit: Fitted) -> Figure:
    """Ages reconstructed from growth alone, against the recorded ages of the same fish."""
    recorded, guessed = ageing.agreement(fit._record)
    canvas.require(len(recorded), "no recaptured fish has a known age class to compare with")
    figure, (left, right) = canvas.panels(2)
    (x, y), count = np.unique([recorded, guessed], axis=1, return_counts=True)
    oldest = max(x.max(), y.max())
    left.plot([-0.6, oldest + 0.6], [-0.6, oldest + 0.6], color=GREY, lw=0.8)
    largest = min(30, 170 / (oldest + 1)) ** 2
    left.scatter(x, y, 3 + largest * count / count.max(), BLUE, alpha=0.7, lw=0, zorder=3)
    canvas.label(left, "Recorded age class (years)", "From growth alone (years)", "Area shows fish")
    errors, times = np.unique(guessed - recorded, return_counts=True)
    right.bar(errors, 100 * times / len(recorded), color=BLUE)
    title = f"{np.mean(guessed == recorded):.0%} of {len(recorded):,} agree"
    canvas.label(right, "Reconstructed less recorded (years)", "Fish (%)", title)
    for axis in (left.xaxis, left.yaxis, right.xaxis):
        axis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))
    return figure


def catch_curves(fit: Fitted, *, from_age: int | None = None) -> Figure:
    """Numbers at age in each sample, and the decline that gives total mortality Z."""
    curves = mortality.catch_curves(fit._record, from_age)
    curves = {name: curve for name, curve in curves.items() if (curve.numbers >= 0.5).sum() > 1}
    canvas.require(curves, "the fish do not span two age classes")
    figure, (ax,) = canvas.panels()
    for sample, (numbers, first, Z) in curves.items():
        name, colour, marker = SAMPLES.get(sample, (f"The {sample} fish", canvas.GREEN, "D"))
        classes, counts = np.arange(len(numbers)), np.where(numbers >= 0.5, numbers, np.nan)
        if len(Z):
            falling = np.exp(-Z[:: -(-len(Z) // 400), None] * (classes[first:] - first))
            expected = numbers[first:].sum() * falling / falling.sum(axis=1, keepdims=True)
            canvas.band(ax, classes[first:], expected, colour, lw=1)
            name += f": Z = {np.median(Z):.3g} a year"
            name += " ({:.3g} to {:.3g})".format(*np.quantile(Z, INTERVAL)) * (len(Z) > 1)
        ax.plot(classes[:first], counts[:first], marker, color=colour, mfc="white", ms=5)
        ax.plot(classes[first:], counts[first:], marker, color=colour, ms=5, label=name)
    most = max(curve.numbers.max() for curve in curves.values())
    canvas.logarithmic(ax, "y", 0.4, 3 * most)
    ax.xaxis.set_major_locator(MaxNLocator(10, integer=True))
    canvas.label(ax, "Age class (years)", "Fish")
    canvas.legend(ax, "lower left")
    return figure
