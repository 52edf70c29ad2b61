"""How much of each answer comes from the priors, found by reweighting the draws in hand.

Each parameter is put on the scale z on which its prior is standard normal. Weighting the draws by
exp(t z) moves that prior by t of its standard deviations, and so moves the mean of any quantity g
at the rate cov(g, z). For a normal posterior, those rates squared and summed are exactly the part
of g's variance that the priors supply. Unlike raising a prior to a power, which is also reported,
this sees the influence of a uniform prior.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bioenergetics_jax.analysis.life import curve_draws, eats, life, live, oldest_age
from bioenergetics_jax.components.priors import Prior
from bioenergetics_jax.fitting.record import Record, remembered
from bioenergetics_jax.support.errors import InputError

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


def place(prior: Prior, values: np.ndarray) -> Placed:
    grid = prior.quantile(ndtr(_Z))
    z = np.interp(values, grid, _Z)
    widths = np.maximum(np.diff(grid), 1e-300)
    log_density = np.log(np.diff(ndtr(_Z)) / widths)
    return Placed(z, np.interp(z, (_Z[1:] + _Z[:-1]) / 2, log_density))


def influence(quantity: np.ndarray, placed: dict[str, Placed]) -> dict[str, float | str]:
    """The priors' share of a quantity's variance, their chief, and the power-scaling shift."""
    scaled = (quantity - quantity.mean()) / (quantity.std() or 1)
    pulls = pd.Series({name: np.mean(scaled * prior.z) for name, prior in placed.items()})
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
    draws, priors = free_draws(record), record.model.priors
    if not can_tell(record):
        raise InputError(
            "Sensitivity to the priors needs a posterior of free parameters. Fit with the "
            "default method, nuts."
        )
    placed = {name: place(priors[name], draws[name].to_numpy()) for name in draws}
    ranks, rows = correlations(record), []
    for name, own in placed.items():
        others = ranks[name].drop(name).dropna()
        partner = others.abs().idxmax() if (others.abs() >= CONFOUNDED).any() else ""
        rows.append(
            {"quantity": name, **_ends(draws[name], priors[name].quantile(np.array([0.05, 0.95])))}
            | influence(own.z, placed)
            | {"confounded_with": partner, "correlation": others.get(partner, np.nan)}
        )
    return pd.DataFrame(rows)


@remembered
def sensitivity(record: Record) -> pd.DataFrame:
    """A row for each free parameter, and one for lifetime consumption."""
    rows, priors = of_parameters(record).to_dict("records"), record.model.priors
    if eats(record):
        eaten, before = lifetime_food(record)
        few = pd.DataFrame(curve_draws(record))[list(free_draws(record))].astype(float)
        placed = {name: place(priors[name], few[name].to_numpy()) for name in few}
        rows.append(
            {"quantity": CONSUMPTION, **_ends(eaten, np.quantile(before, [0.05, 0.95]))}
            | influence(np.log(eaten), placed)
            | {"confounded_with": ""}
        )
    return pd.DataFrame(rows)


def resting(table: pd.DataFrame) -> list[str]:
    """The quantities, among rows of `sensitivity`, that the data alone do not settle."""
    swayed = (table["prior_share"] > LARGE_SHARE) | (table["power_shift"].abs() > LARGE_SHIFT)
    return list(table["quantity"][swayed])


def _ends(draws: np.ndarray | pd.Series, prior: np.ndarray) -> dict[str, float]:
    names = "median", "lower", "upper", "prior_lower", "prior_upper"
    return dict(zip(names, [*np.quantile(draws, [0.5, 0.05, 0.95]), *prior], strict=True))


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
    medians, priors = free_draws(record).median(), record.model.priors
    ends = {n: priors[n].quantile(np.array([AT_THE_EDGE, 1 - AT_THE_EDGE])) for n in medians.index}
    return [name for name, (low, high) in ends.items() if not low <= medians[name] <= high]


@remembered
def lifetime_food(record: Record) -> tuple[np.ndarray, np.ndarray]:
    """Grams eaten by the oldest age: draws from the posterior, and from the prior."""
    oldest = oldest_age(record)
    drawn = free_draws(record, "prior")[:PRIOR_CURVES].to_dict("records")
    before = live(record, drawn).at("consumed", oldest)
    return life(record).at("consumed", oldest), before[np.isfinite(before) & (before > 0)]
