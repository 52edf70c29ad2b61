"""How much of each answer comes from the priors, found by reweighting the draws in hand.

Each parameter is put on the scale z on which its prior is standard normal. Weighting the draws by
exp(t z) moves that prior by t of its standard deviations, and so moves the mean of any quantity g
at the rate cov(g, z). For a normal posterior, those rates squared and summed are exactly the part
of g's variance that the priors supply. Unlike raising a prior to a power, which is also reported,
this sees the influence of a uniform prior.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bioenergetics_jax.analysis.curves import CURVE_DRAWS
from bioenergetics_jax.analysis.life import eats, life, live, oldest_age
from bioenergetics_jax.components.priors import Prior
from bioenergetics_jax.components.specification import indexed
from bioenergetics_jax.energetics.metabolism_choice import ASSUMPTIONS
from bioenergetics_jax.fitting.record import Record, remembered
from bioenergetics_jax.model.composition import hierarchical, informed_by
from bioenergetics_jax.model.prior import member_priors
from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.support.intervals import interval

CONSUMPTION = "consumption"  # The row for food over a whole life.
# A quantity rests on the priors if they supply this share of its variance, or if doubling their
# weight would move it by this many standard deviations, as when the data push against one.
LARGE_SHARE, LARGE_SHIFT = 0.25, 0.5
CONFOUNDED = 0.8  # rank correlation
AT_THE_EDGE = 0.025  # The share of a prior that lies beyond a posterior median pressed against it.
POWER = 1.25
PRIOR_CURVES = 80
_Z = np.linspace(-6, 6, 1201)


class Placed(NamedTuple):
    z: np.ndarray
    log_prior: np.ndarray  # Up to a constant.


def free_draws(record: Record, group: str = "posterior") -> pd.DataFrame:
    """A column for each scalar parameter that has a prior."""
    arrays = record.groups[group]
    names = [name for name in record.model.priors if name in arrays and arrays[name].ndim == 2]
    return pd.DataFrame({name: arrays[name].to_numpy().ravel() for name in names})


def only_assumed(record: Record) -> set[str]:
    """The energy budget's assumptions of which the data say nothing, so that they are all prior."""
    columns = {kind: list(rows) for kind, rows in record.data.measurements.items()}
    return ASSUMPTIONS.keys() - informed_by(record.model, columns)


def place(prior: Prior, values: np.ndarray) -> Placed:
    grid = prior.quantile(ndtr(_Z))
    z = np.interp(values, grid, _Z)
    widths = np.maximum(np.diff(grid), 1e-300)
    log_density = np.log(np.diff(ndtr(_Z)) / widths)
    return Placed(z, np.interp(z, (_Z[1:] + _Z[:-1]) / 2, log_density))


def placed_priors(record: Record, count: int | None = None) -> dict[str, Placed]:
    """Of at most `count` draws. A hierarchical parameter is placed given those above it.

    One group's answers rest on the priors of the whole fit.
    """
    whole = record.part_of[0] if record.part_of else record
    model, values = whole.model, whole.values(count)
    placed = {name: place(prior, values[name]) for name, prior in model.priors.items()}
    for name, (z, log_prior) in member_priors(model, values).items():
        placed[name] = Placed(np.clip(z, _Z[0], _Z[-1]), log_prior)
    return placed


def _is_hierarchical(record: Record, name: str) -> bool:
    whole, label = record.part_of or (record, None)
    return bool(hierarchical(whole.model) & {name, indexed(name, label)})


def prior_quantiles(record: Record, name: str, chances: Any) -> np.ndarray:
    """Of a free parameter's marginal prior."""
    if _is_hierarchical(record, name):
        return np.quantile(record.groups["prior"][name], chances)
    return record.model.priors[name].quantile(np.asarray(chances))


def _marginal_z(record: Record, name: str, values: np.ndarray) -> np.ndarray:
    """A scale on which the parameter's marginal prior is about standard normal."""
    if not _is_hierarchical(record, name):
        return place(record.model.priors[name], values).z
    return np.log(values) if record.model.priors[name].is_positive else values


def influence(quantity: np.ndarray, placed: dict[str, Placed]) -> dict[str, float | str]:
    """The priors' share of a quantity's variance, their chief, and the power-scaling shift."""
    scaled = (quantity - quantity.mean()) / (quantity.std() or 1)
    pulls = pd.Series({name: np.mean(scaled * prior.z) for name, prior in placed.items()})
    pulls = pulls.fillna(0)  # A fit that failed may have no finite answer.
    log_prior = np.sum([prior.log_prior for prior in placed.values()], axis=0)
    means = [
        np.average(scaled, weights=np.exp((power - 1) * (log_prior - np.median(log_prior))))
        for power in (1 / POWER, POWER)
    ]
    return {
        "prior_share": min(1.0, float(np.sum(pulls**2))),
        "rests_on": str(pulls.abs().idxmax()),
        "power_shift": (means[1] - means[0]) / (2 * np.log2(POWER)),
    }


def can_tell(record: Record) -> bool:
    draws = free_draws(record)
    return record.is_sampled and draws.shape[1] > 0 and len(draws) >= 20


@remembered
def of_parameters(record: Record) -> pd.DataFrame:
    draws = free_draws(record)
    if not can_tell(record):
        raise InputError(
            "Sensitivity to the priors needs a posterior of free parameters. Fit with the "
            "default method, nuts."
        )
    placed = placed_priors(record)
    ranks, rows = correlations(record), []
    for name in draws:
        others = ranks[name].drop(name).dropna()
        partner = others.abs().idxmax() if (others.abs() >= CONFOUNDED).any() else ""
        rows.append(
            {"quantity": name, **_ends(draws[name], prior_quantiles(record, name, interval()))}
            | influence(_marginal_z(record, name, draws[name].to_numpy()), placed)
            | {"confounded_with": partner, "correlation": others.get(partner, np.nan)}
        )
    return pd.DataFrame(rows)


@remembered
def sensitivity(record: Record) -> pd.DataFrame:
    """A row for each free parameter, and one for lifetime consumption."""
    rows = of_parameters(record).to_dict("records")
    if eats(record):
        eaten, before = lifetime_food(record)
        placed = placed_priors(record, CURVE_DRAWS)
        rows.append(
            {"quantity": CONSUMPTION, **_ends(eaten, np.quantile(before, interval()))}
            | influence(np.log(eaten), placed)
            | {"confounded_with": ""}
        )
    return pd.DataFrame(rows)


def resting(table: pd.DataFrame) -> list[str]:
    """The quantities, among rows of `sensitivity`, that the data identify only weakly."""
    swayed = (table["prior_share"] > LARGE_SHARE) | (table["power_shift"].abs() > LARGE_SHIFT)
    return list(table["quantity"][swayed])


def _ends(draws: np.ndarray | pd.Series, prior: np.ndarray) -> dict[str, float]:
    names = "median", "lower", "upper", "prior_lower", "prior_upper"
    return dict(zip(names, [*np.quantile(draws, [0.5, *interval()]), *prior], strict=True))


@remembered
def correlations(record: Record) -> pd.DataFrame:
    """Of ranks, since growth's trade-offs are curved."""
    return free_draws(record).rank().corr()


def confounded_pairs(record: Record) -> list[tuple[str, str, float]]:
    ranks = correlations(record)
    pairs = [(a, b, ranks.loc[a, b]) for i, a in enumerate(ranks) for b in ranks.columns[i + 1 :]]
    return sorted((p for p in pairs if abs(p[2]) >= CONFOUNDED), key=lambda p: -abs(p[2]))


def pressed(record: Record) -> list[str]:
    """The parameters whose estimates lie far out in their priors."""
    medians = free_draws(record).median()
    ends = {n: prior_quantiles(record, n, [AT_THE_EDGE, 1 - AT_THE_EDGE]) for n in medians.index}
    return [name for name, (low, high) in ends.items() if not low <= medians[name] <= high]


@remembered
def lifetime_food(record: Record) -> tuple[np.ndarray, np.ndarray]:
    """Grams eaten by the oldest age: draws from the posterior, and from the prior."""
    oldest = oldest_age(record)
    drawn = free_draws(record, "prior")[:PRIOR_CURVES].to_dict("records")
    before = live(record, drawn).at("consumed", oldest)
    return life(record).at("consumed", oldest), before[np.isfinite(before) & (before > 0)]
