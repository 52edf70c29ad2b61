"""What every method returns, and the standard that draws must meet."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bioenergetics_jax.support.arviz_compat import mixing

HIGHEST_R_HAT = 1.01
LOWEST_ESS = 400  # in the bulk, of every coordinate
WANTED_ESS = 1000  # in the bulk and the tails, of what is reported
MOST_DIVERGENT = 0.005  # of the draws

Record = dict[str, np.ndarray]  # of [chain, draw, ...]
Reported = Callable[[np.ndarray], np.ndarray]  # From vectors to [chain, draw, quantity].


class Draws(NamedTuple):
    vectors: np.ndarray  # [chain, draw, coordinate]
    stats: dict[str, np.ndarray]  # [chain, draw], under ArviZ's names
    gradients: int = 0  # Evaluated by the chains, warm-up included.


class Quality(NamedTuple):
    r_hat: float
    ess: float
    divergent: float

    @property
    def converged(self) -> bool:
        mixed = self.r_hat <= HIGHEST_R_HAT and self.ess >= LOWEST_ESS
        return mixed and self.divergent < MOST_DIVERGENT


def quality(vectors: np.ndarray, diverging: np.ndarray) -> Quality:
    """The worst over the coordinates. A chain that never moved gives NaN, which fails."""
    found = mixing(vectors)
    return Quality(float(found["r_hat"].max()), float(found["ess_bulk"].min()), diverging.mean())


def shortfall(vectors: np.ndarray, reported: np.ndarray, nested: bool = False) -> float:
    """About how many times as many draws a good answer needs. At most 1 if these give one."""
    found = mixing(vectors, nested)
    # R-hat's excess over 1 falls in proportion to the draws.
    needs = [(found["r_hat"].max() - 1) / (HIGHEST_R_HAT - 1), LOWEST_ESS / found["ess_bulk"].min()]
    if not np.isfinite(needs).all():
        return np.inf
    shown = mixing(reported, nested)
    ess = np.fmin(shown["ess_bulk"], shown["ess_tail"])
    excess = (shown["r_hat"] - 1) / (HIGHEST_R_HAT - 1)
    return float(np.nanmax([*needs, *WANTED_ESS / ess, *excess]))


def join(records: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Records of [chain, draw, ...], one after another."""
    return {name: np.concatenate([part[name] for part in records], axis=1) for name in records[0]}
