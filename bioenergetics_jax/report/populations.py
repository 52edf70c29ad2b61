"""Many waters: a panel for each of a few, and ranked intervals for any number."""

import numpy as np
from matplotlib.figure import Figure

from bioenergetics_jax.analysis import life as lives
from bioenergetics_jax.analysis import populations
from bioenergetics_jax.components.groups import measurements_of
from bioenergetics_jax.components.populations import (
    POPULATION,
    PopulationOptions,
    populations_of,
    water_numbers,
)
from bioenergetics_jax.fitting.record import INTERVAL, Record
from bioenergetics_jax.random_effects.population_levels import covariate_table, slope_name
from bioenergetics_jax.report import canvas
from bioenergetics_jax.report.canvas import AGE, BLUE, GREY, INK, RED, SMALL, Fitted
from bioenergetics_jax.report.listings import FOLD_AFTER
from bioenergetics_jax.report.markup import folded, number, span, table, tag

MOST_PANELS, MOST_NAMED, MOST_COVARIATES = 12, 40, 4
MOST_DOTS = 3000  # in a panel
LONGEST_LABEL = 22  # characters


def _labels(record: Record) -> list[str]:
    labels = populations_of(record.model)
    canvas.require(labels, "the fit is of one water")
    return [s if len(s) <= LONGEST_LABEL else s[: LONGEST_LABEL - 1] + "…" for s in labels]


def _measured(record: Record) -> np.ndarray:
    """The water, age and length of each capture, and of each fish that was aged by length bin."""
    data, model = record.data, record.model
    found = [[water_numbers(data, model), lives.likeliest_ages(record), lives.lengths(record)]]
    if (rows := measurements_of(data, model).get("stratified")) is not None:
        aged = lives.placed_pseudo_observations(record).query("kind == 'stratified'")
        found.append([rows.dropna(subset="age")[POPULATION], aged["age"], aged["length"]])
    return np.hstack(found)


def water_curves(fit: Fitted) -> Figure:
    """Length at age in each water, beside that in a typical one."""
    record = fit._record
    labels, length = _labels(record), f"Length ({record.model.length_unit})"
    few, (water, age, seen) = len(labels) <= MOST_PANELS, _measured(record)
    reached = np.nanquantile(age, 0.999) if np.isfinite(age).any() else np.inf
    ages = np.linspace(0, min(np.ceil(reached), lives.oldest_age(record)), 200 if few else 60)
    draws = lives.some_draws(lives.curve_draws(record), 200 if few else 30)
    means = np.asarray(populations.sizes_in(record, draws, ages, np.arange(len(labels))).length)
    typical = lives.median_length(record, ages)
    if not few:
        figure, (ax,) = canvas.panels(height=3.3)
        ax.plot(ages, np.median(means, axis=0).T, color=BLUE, lw=0.5, alpha=2 / len(labels) ** 0.45)
        ax.plot([], [], color=BLUE, lw=0.5, label=f"Each of {len(labels):,} waters")
        ax.plot(ages, typical, "--", color=INK, label="A typical water")
        ax.set(xlim=(0, ages[-1]), ylim=(0, None))
        canvas.label(ax, AGE, length)
        canvas.legend(ax)
        return figure
    across = 2 if len(labels) in (2, 4) else 3
    figure, axes = canvas.panels(len(labels), across, height=4.2 / across, gap=0.6)
    for i, ax in enumerate(axes):
        rows = lives.thinned(np.flatnonzero(water == i), MOST_DOTS)
        canvas.dots(ax, age[rows], seen[rows])
        canvas.band(ax, ages, means[:, i], lw=1.2)
        ax.plot(ages, typical, "--", color=INK, lw=0.8)
        ax.set(
            xlim=(0, ages[-1]), ylim=(0, 1.05 * max(seen.max(initial=0), np.median(means, 0).max()))
        )
        canvas.label(
            ax, "Age (years)" * (i >= len(axes) - across), length * (i % across == 0), labels[i]
        )
    return figure


def water_ranks(fit: Fitted) -> Figure:
    """The waters in order of their length at one age, with 90% intervals."""
    record = fit._record
    labels, age = np.array(_labels(record)), populations.usual_ages(record)[-1]
    named, name = len(labels) <= MOST_NAMED, f"length_{age:g}"
    rows = populations.usual_table(record).sort_values(name, ascending=False)
    height = 0.9 + (max(0.17 * len(labels), 0.8) if named else 3.2)
    figure, rank = canvas.sheet(height), np.arange(1, len(labels) + 1)
    left = (1.7 if named else 0.8) / canvas.WIDTH
    ax = canvas.panel(figure, (left, 0.55 / height, 0.97 - left, 1 - 0.7 / height), bins=6)
    if record.is_sampled:
        ends = rows[f"{name}_lower"], rows[f"{name}_upper"]
        ax.hlines(rank, *ends, BLUE, lw=1.4 if named else min(1, 200 / len(labels)), alpha=0.6)
    ax.plot(rows[name], rank, "o", color=INK, ms=3.5 if named else 1.2, mew=0)
    ax.axvline(float(lives.median_length(record, np.array(age))), color=GREY, ls="--", lw=0.8)
    ax.set_ylim(len(labels) * 1.02 + 0.5, 0.5 - 0.02 * len(labels))
    if named:
        ax.set_yticks(rank, labels[rows.index], fontsize=SMALL)
    canvas.label(ax, f"Length at age {age:.3g} ({record.model.length_unit})", "Rank" * (not named))
    return figure


def water_covariates(fit: Fitted) -> Figure:
    """Each water's parameters against its covariates, with the fitted regression."""
    record = fit._record
    _labels(record)
    covariates = covariate_table(record.model).iloc[:, :MOST_COVARIATES]
    canvas.require(covariates.shape[1], "no covariates were given with --populations")
    names, posterior = PopulationOptions.of(record.model).by_population, record.groups["posterior"]
    p = lives.stacked(record, lives.curve_draws(record))
    figure, axes = canvas.panels(len(names) * covariates.shape[1], len(names), height=2.0)
    pairs = ((header, x, name) for header, x in covariates.items() for name in names)
    for ax, (header, x, name) in zip(axes, pairs, strict=True):
        draws = posterior[f"{name}_by_{POPULATION}"].to_numpy()
        lower, middle, upper = np.quantile(draws, [INTERVAL[0], 0.5, INTERVAL[1]], axis=(0, 1))
        ax.vlines(x, lower, upper, GREY, lw=0.6, alpha=min(0.8, 6 / len(x) ** 0.5))
        canvas.dots(ax, x, middle, INK)
        line = np.linspace(x.min(), x.max(), 30)
        slope = p[slope_name(name, str(header))]
        canvas.band(ax, line, p[name] * np.exp(slope * (line - x.mean()) / x.std()), RED)
        canvas.label(ax, str(header), name)
    return figure


def waters(record: Record) -> str:
    age, unit = populations.usual_ages(record)[-1], record.model.length_unit
    rows = populations.usual_table(record).sort_values("rank")
    names = {f"length_{age:g}": f"Length at {age:.3g} ({unit})", "food": "Food by then (g)"}
    names = {name: title for name, title in (names | {"rank": "Rank"}).items() if name in rows}

    def cell(row: dict, name: str) -> str:
        ends = [row[f"{name}_{end}"] for end in ("lower", "upper")] if record.is_sampled else []
        if name == "rank":
            return f"{row[name]:.0f}" + (" ({:.0f} to {:.0f})".format(*ends) if ends else "")
        return number(row[name]) + (f" ({span(*ends)})" if ends else "")

    cells = [
        [row[POPULATION][:200], f"{row['fish']:,}", *(cell(row, name) for name in names)]
        for row in rows.to_dict("records")
    ]
    html = table(["Water", "Fish", *names.values()], cells)
    note = (
        "populations.csv has other ages. The rest of this report is for a typical water, with the "
        "common parameters and the waters' mean temperatures. For one, commands take --population."
    )
    return (folded("Each water", html) if len(cells) > FOLD_AFTER else html) + tag(
        "p", note, "note"
    )
