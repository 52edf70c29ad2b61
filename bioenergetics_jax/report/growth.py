"""Figures of size at age, and of the growth of tagged fish."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtri

from bioenergetics_jax.analysis import exposure
from bioenergetics_jax.analysis import life as lives
from bioenergetics_jax.analysis.checks import misfit, predictive
from bioenergetics_jax.analysis.food.consumption import season_of
from bioenergetics_jax.analysis.scope import scope
from bioenergetics_jax.environment.thermal_regime import has_temperature
from bioenergetics_jax.fitting import subgroups
from bioenergetics_jax.fitting.record import INTERVAL, Record
from bioenergetics_jax.growth.family import FAMILIES
from bioenergetics_jax.observations.lengths.declaration import LengthOptions
from bioenergetics_jax.random_effects.shared_variation import is_shared
from bioenergetics_jax.report import canvas
from bioenergetics_jax.report.canvas import AGE, BLUE, GREEN, GREY, INK, ORANGE, RED, Fitted

MOST_POINTS = 700  # on a curve
SEASON_COLOURS = {"Mar-May": GREEN, "Jun-Aug": RED, "Sep-Nov": ORANGE, "Dec-Feb": BLUE}
FEWEST_IN_A_BAND = 8
MOST_NAMED = 20  # groups, in a legend


def shown_ages(record: Record, oldest: float = 0) -> np.ndarray:
    return np.linspace(0, max(oldest, lives.oldest_age(record)), MOST_POINTS)


def length_at_age(fit: Fitted) -> Figure:
    """The mean length at age with its 90% interval, and the range that holds 90% of fish."""
    record = fit._record
    figure, (ax,) = canvas.panels(height=3.3)
    age, length = lives.likeliest_ages(record), lives.lengths(record)
    known = lives.placed(record)["known"].to_numpy()
    # Reconstructed ages follow from the curve, so they are no test of it beside real ones.
    others = lives.placed_pseudo_observations(record).query("known and kind == 'stratified'")
    if len(others):
        canvas.dots(ax, others["age"], others["length"], GREEN, label="Aged by length bin")
    if known.sum() >= 50 or (known.all() and len(known)):
        canvas.dots(ax, age[known], length[known], label="Fish of known age")
    else:
        for which, colour, name in ((~known, ORANGE, "Likeliest age"), (known, INK, "Known age")):
            if np.isfinite(age[which]).any():
                canvas.dots(ax, age[which], length[which], colour, label=name)
    ages = shown_ages(record)
    means = lives.life(record).at("length", ages)
    canvas.band(ax, ages, means, label="Mean length")
    groups = record.model.groups
    for label, colour in zip(groups, canvas.colours(len(groups) + 1)[1:], strict=True):
        own = subgroups.with_values_of(record, label)
        curve = lives.live(own, [lives.typical(own)]).at("length", ages)[0]
        ax.plot(
            ages,
            curve,
            color=colour,
            lw=1,
            label=canvas.as_written(label) if len(groups) <= MOST_NAMED else None,
        )
    middle = np.median(means, axis=0)
    spread = ndtri(INTERVAL[1]) * lives.length_spread(
        record, lives.typical(record), middle, middle[0]
    )
    most = "90% of fish" + " in average years" * is_shared(record.model)
    ax.plot(ages, middle + spread, "--", color=BLUE, lw=0.9, label=most)
    ax.plot(ages, middle - spread, "--", color=BLUE, lw=0.9)
    ax.set(xlim=(0, ages[-1]), ylim=(0, None))
    canvas.label(ax, AGE, f"Length ({record.model.length_unit})")
    canvas.legend(ax, "lower right", ncols=1 + min(len(groups), MOST_NAMED) // 6)
    return figure


def weight_at_age(fit: Fitted) -> Figure:
    """Weight, and condition: weight over the normal weight for the length."""
    record = fit._record
    lived, ages = lives.life(record), shown_ages(record)
    p = lives.stacked(record, lives.curve_draws(record))
    weight = lived.at("weight", ages)
    if FAMILIES[record.model.growth].formula:  # Its weight is a L^b, and is 0 before t0.
        condition = np.ones_like(weight)
    else:
        with np.errstate(divide="ignore", invalid="ignore"):
            condition = weight / lives.normal_weight(record, p, lived.at("length", ages))
    age, weighed = lives.likeliest_ages(record), record.data.fish["weight"].to_numpy()
    any_weighed = np.isfinite(age + weighed).any()
    varies = np.nanmax(np.abs(np.median(condition, axis=0) - 1), initial=0) > 0.01
    figure, axes = canvas.panels(2 if varies or any_weighed else 1)

    normal = lives.normal_weight(record, {n: np.median(p[n]) for n in "ab"}, lives.lengths(record))
    shown = (
        (weight, weighed, "Weight (g)"),
        (condition, weighed / normal, "Condition, W / aL\N{MODIFIER LETTER SMALL B}"),
    )
    for ax, (curves, seen, name) in zip(axes, shown, strict=False):
        if any_weighed:
            canvas.dots(
                ax,
                age,
                seen,
                label="Weighed" + " (not fitted)" * (not LengthOptions.of(record.model).weights),
            )
        canvas.band(ax, ages, curves, lw=1.2, label="Mean fish")
        canvas.label(ax, AGE, name)
        ax.set_xlim(0, ages[-1])
    axes[0].set_ylim(0, None)
    if any_weighed:
        canvas.legend(axes[0])
        canvas.frame(axes[1], np.append(weighed / normal, np.median(condition, axis=0)))
    return figure


def _rates(record: Record) -> pd.DataFrame:
    pairs, check = exposure.increments(record), predictive.recaptures(record)
    canvas.require(check, "no fish was recaptured")
    assert check is not None
    pairs = pairs.iloc[check.rows]
    pairs = pairs.assign(fitted=(check.expected - pairs["length1"]) / pairs["dt"])
    return pairs[pairs["long_enough"]]


def _banded(pairs: pd.DataFrame, by: str) -> pd.DataFrame:
    """Means in bands of `by`, weighted by time at liberty, as short intervals are the noisiest."""
    weighted = pairs[[by, "rate", "fitted"]].mul(pairs["dt"], axis=0).assign(dt=pairs["dt"], n=1)
    few = len(pairs) < 25 * FEWEST_IN_A_BAND
    bands = pairs[by].rank(pct=True) * 2.999 // 1 if few else misfit.bands(pairs[by].to_numpy())
    sums = weighted.groupby(np.asarray(bands)).sum()
    return sums.div(sums["dt"], axis=0)[sums["n"] >= FEWEST_IN_A_BAND]


def growth_rate(fit: Fitted) -> Figure:
    """Growth of tagged fish against their length, by the season in which they were at liberty."""
    record = fit._record
    pairs, unit = _rates(record), record.model.length_unit
    middle = (pairs["time"] + pairs["dt"] / 2).to_numpy()
    season = np.where(np.isnan(middle), "Undated", season_of(np.nan_to_num(middle)))
    season = np.where(np.isfinite(middle) & (pairs["dt"] >= 0.75), "9 months or more", season)
    names = [name for name in (*SEASON_COLOURS, "9 months or more", "Undated") if name in season]
    figure, axes = canvas.panels(len(names), min(len(names), 2 if len(names) == 4 else 3), 1.9, 0.6)
    for i, (ax, name) in enumerate(zip(axes, names, strict=True)):
        these = pairs[season == name]
        ax.axhline(0, color=GREY, lw=0.6)
        canvas.dots(ax, these["length1"], these["rate"], SEASON_COLOURS.get(name, GREY))
        means = _banded(these, "length1")
        ax.plot(means["length1"], means["fitted"], color=INK, lw=1.4, label="Fitted")
        ax.plot(means["length1"], means["rate"], "o", mfc="white", mec=INK, ms=4, label="Mean seen")
        canvas.frame(ax, pairs["rate"])
        ax.set_xlim(0.95 * pairs["length1"].min(), 1.03 * pairs["length1"].max())
        leftmost = bool(ax.get_position().x0 == axes[0].get_position().x0)
        title = f"{name} ({len(these):,})"
        canvas.label(ax, f"Length at release ({unit})", f"Growth ({unit} a year)" * leftmost, title)
        if i == 0:
            canvas.legend(ax, "upper right")
    return figure


def scope_for_growth(fit: Fitted) -> Figure:
    """Growth against temperature; and feeding and metabolism, whose gap is the scope for growth."""
    record = fit._record
    canvas.require(has_temperature(record.model), "the model has no temperature")
    low, high = exposure.temperatures_seen(record)
    canvas.require(high - low > 0.5, "the temperature is constant")
    unit, degrees = record.model.length_unit, np.linspace(min(low, 0), high + 5, 60)
    length, intake, metabolism, growth = scope(record, degrees)
    figure, (left, right) = canvas.panels(2)

    canvas.band(left, degrees, growth, label=f"{length:.3g} {unit} fish, kept there")
    spanned = [np.median(growth, axis=0)[degrees <= high], np.zeros(1)]
    if predictive.recaptures(record) and len(pairs := _rates(record).dropna(subset="time")):
        degrees_met = exposure.mean_temperature(
            record, pairs["time"].to_numpy(), pairs["dt"].to_numpy()
        )
        canvas.dots(left, degrees_met, pairs["rate"], label="Fish measured again")
        means = _banded(pairs.assign(degrees_met=degrees_met), "degrees_met")
        left.plot(means["degrees_met"], means["rate"], "o", mfc="white", mec=INK, ms=4, zorder=4)
        spanned.append(np.quantile(pairs["rate"], [0.003, 0.997]))
    canvas.frame(left, np.concatenate(spanned))
    canvas.label(left, "Mean temperature (°C)", f"Growth ({unit} a year)")
    canvas.band(right, degrees, intake, GREEN, label="Net intake")
    canvas.band(right, degrees, metabolism, RED, ls="--", label="Metabolism")
    right.set_ylim(0, 1.5 * np.median(np.maximum(intake, metabolism), axis=0).max())
    canvas.label(right, "Temperature (°C)", "% of body weight a day")
    for ax in (left, right):
        ax.axhline(0, color=GREY, lw=0.6)
        ax.axvspan(high, degrees[-1], color=GREY, alpha=0.15, lw=0)
        ax.set_xlim(degrees[0], degrees[-1])
        canvas.legend(ax)
    return figure
