"""What every method returns, and the standard that draws must meet."""

from typing import NamedTuple

import numpy as np

from bioenergetics_jax.support.arviz_compat import mixing

HIGHEST_R_HAT = 1.01
LOWEST_ESS = 400
MOST_DIVERGENT = 0.005  # of the draws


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


def join(records: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Records of [chain, draw, ...], one after another."""
    return {name: np.concatenate([part[name] for part in records], axis=1) for name in records[0]}
