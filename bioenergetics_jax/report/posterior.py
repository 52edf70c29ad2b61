"""Figures of the parameters' draws."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bioenergetics_jax.analysis.checks import sensitivity
from bioenergetics_jax.analysis.life import eats, oldest_age, thinned
from bioenergetics_jax.energetics.metabolism_choice import ASSUMPTIONS
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.model.composition import known_parameters
from bioenergetics_jax.observations.lengths.declaration import LENGTHS
from bioenergetics_jax.report import canvas
from bioenergetics_jax.report.canvas import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, Fitted
from bioenergetics_jax.support.errors import InputError, unknown_name

MAIN_PAIRS, MOST_PAIRS = 6, 12  # parameters
PAIRED_DRAWS = 600
TRACED_DRAWS = 250  # a chain
MOST_PANELS = 24
UNITS = {"H": "g a year", "m": "g a year", "K": "a year", "Tm": "°C", "t0": "years", "W_inf": "g"}


def _free(record: Record) -> list[str]:
    canvas.require(record.is_sampled, "the fit is a single estimate, with no posterior")
    draws = sensitivity.free_draws(record)
    canvas.require(draws.shape[1], "no parameter is free")
    canvas.require(len(draws) >= 20, "there are too few draws")
    return list(draws)


def _named(record: Record, name: str) -> str:
    known = known_parameters(record.model)
    is_length = name in known and known[name].length_power == 1
    unit = UNITS.get(name, record.model.length_unit * is_length)
    return f"{name} ({unit})" if unit else name


def posteriors(fit: Fitted) -> Figure:
    """Each parameter's posterior against its prior, and the same for lifetime consumption."""
    record = fit._record
    assumed, draws = sensitivity.only_assumed(record), sensitivity.free_draws(record)
    names = [name for name in _free(record) if name not in assumed][:MOST_PANELS]
    shares = sensitivity.sensitivity(record).set_index("quantity")["prior_share"]
    chances = (np.arange(4000) + 0.5) / 4000
    shown = {
        name: (
            _named(record, name),
            draws[name].to_numpy(),
            sensitivity.prior_quantiles(record, name, chances),
        )
        for name in names
    }
    if eats(record):
        food = f"Food by age {oldest_age(record):.3g} (g)"
        shown[sensitivity.CONSUMPTION] = food, *sensitivity.lifetime_food(record)
    figure, axes = canvas.panels(len(shown), min(4, max(2, len(shown))), height=0.95, gap=0.3)
    for ax, (name, (title, posterior, prior)) in zip(axes, shown.items(), strict=True):
        _against_prior(ax, posterior, prior)
        canvas.label(ax, title, title=f"{shares[name]:.0%} prior")
    return figure


def _against_prior(ax: Axes, posterior: np.ndarray, prior: np.ndarray) -> None:
    """Each is scaled to its own peak, or a broad prior could not be seen."""
    ranges = [np.quantile(v, [0.004, 0.996]) for v in (posterior, prior) if len(v)]
    low, high = np.min(ranges), np.max(ranges)
    skewed = low > 0 and high > 20 * low and np.median(prior) < (low + high) / 4
    space = np.geomspace if skewed else np.linspace
    for values, ends, colour in zip((posterior, prior), ranges, (BLUE, GREY), strict=False):
        edges = space(ends[0], ends[1], int(np.clip(np.sqrt(len(values)), 8, 28)))
        count = np.histogram(values, edges)[0]
        height, front = count / max(count.max(), 1) * (1 if colour == BLUE else 0.6), colour == BLUE
        steps = np.repeat(edges, 2)[1:-1], np.repeat(height, 2)
        alpha, width = (0.85, 0.6) if front else (0.35, 0)
        ax.fill_between(*steps, color=colour, alpha=alpha, lw=width, zorder=1 + front)
    if skewed:
        canvas.logarithmic(ax, "x", low / 1.2, high * 1.2)
    ax.set_ylim(0, 1.05)
    ax.yaxis.set_visible(False)
    ax.spines["left"].set_visible(False)


def traces(fit: Fitted) -> Figure:
    """The chains, which should overlap and show no trend. Ticks below mark divergences."""
    record = fit._record
    posterior, names = record.groups["posterior"], _informed(record)[:MOST_PANELS]
    figure, axes = canvas.panels(len(names), min(3, len(names)), height=0.8, gap=0.6)
    kept = thinned(np.arange(posterior.sizes["draw"]), TRACED_DRAWS)
    diverged = np.flatnonzero(record.groups["sample_stats"]["diverging"].to_numpy().any(axis=0))
    for i, (ax, name) in enumerate(zip(axes, names, strict=True)):
        ax.set_prop_cycle(color=[BLUE, ORANGE, GREEN, PINK])
        ax.plot(kept, posterior[name].to_numpy()[:8, kept].T, lw=0.5, alpha=0.7)
        ax.plot(diverged, 0 * diverged, "|", color=INK, transform=ax.get_xaxis_transform())
        canvas.label(ax, "Draw" * (i >= len(names) - 3), title=_named(record, name))
    return figure


def _informed(record: Record) -> list[str]:
    known = known_parameters(record.model)
    learnt = ASSUMPTIONS.keys() - sensitivity.only_assumed(record)
    names = [n for n in _free(record) if n not in known or known[n].informed or n in learnt]
    canvas.require(names, "no parameter is estimated from the data")
    return names


def pairs(fit: Fitted, *, parameters: Sequence[str] | None = None) -> Figure:
    """Each pair's draws, with its rank correlation. By default, the most entangled parameters."""
    record = fit._record
    free, ranks = _free(record), sensitivity.correlations(record)
    names = _entangled(record) if parameters is None else list(dict.fromkeys(parameters))
    if wrong := [name for name in names if name not in free]:
        raise unknown_name("free parameter", wrong[0], free)
    if parameters is not None and not 2 <= len(names) <= MOST_PAIRS:
        raise InputError(f"A pairs plot takes from 2 to {MOST_PAIRS} parameters.")
    canvas.require(len(names) >= 2, "only one parameter is estimated")

    draws = sensitivity.free_draws(record)[names]
    draws = draws.iloc[thinned(np.arange(len(draws)), PAIRED_DRAWS)]
    count = len(names) - 1
    side = min(canvas.WIDTH, 2.2 + 1.5 * count)
    figure = canvas.sheet(side * 0.85)
    left, below, gap = 0.85 / canvas.WIDTH, 0.55 / (side * 0.85), 0.08
    width, height = (side / canvas.WIDTH - left - 0.01) / count, (0.99 - below) / count
    for x, y in combinations(names, 2):
        column, row = names.index(x), count - names.index(y)
        corner = left + column * width, below + row * height
        ax = canvas.panel(figure, (*corner, width * (1 - gap), height * (1 - gap)), bins=3)
        ax.plot(draws[x], draws[y], "o", color=BLUE, ms=2.8, mew=0, alpha=0.35)
        canvas.label(ax, _named(record, x) * (row == 0), _named(record, y) * (column == 0))
        ax.xaxis.set_visible(row == 0)
        ax.yaxis.set_visible(column == 0)
        strong = abs(r := ranks.loc[x, y]) >= sensitivity.CONFOUNDED
        ax.text(
            *((0.04, 0.97) if r > 0 else (0.68, 0.97)),
            f"{r:.2f}".replace("-", "\N{MINUS SIGN}"),
            va="top",
            transform=ax.transAxes,
            fontsize=canvas.SMALL,
            color=RED if strong else INK,
            fontweight="bold" if strong else "normal",
            bbox={"color": "white", "alpha": 0.7, "pad": 1, "lw": 0},
        )
    return figure


def _entangled(record: Record) -> list[str]:
    informed = _informed(record)
    growth = [name for name in informed if name not in LENGTHS.parameters]
    names = growth if len(growth) >= 2 else informed
    ranks = sensitivity.correlations(record).loc[names, names].abs()
    strongest = ranks.mask(np.eye(len(names), dtype=bool), 0).max().nlargest(MAIN_PAIRS).index
    return [name for name in names if name in strongest]
