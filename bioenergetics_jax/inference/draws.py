"""What every method returns, and the standard that draws must meet."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bioenergetics_jax.support.diagnostics import mixing

HIGHEST_R_HAT = 1.01
LOWEST_ESS = 400  # in the bulk, of every coordinate
WANTED_ESS = 1000  # in the bulk and the tails, of what is reported
MOST_DIVERGENT = 0.005  # of the transitions
HIGHEST_PARETO_K = 0.7

Record = dict[str, np.ndarray]  # of [chain, draw, ...]
Reported = Callable[[np.ndarray], np.ndarray]  # From vectors to [chain, draw, quantity].


class Draws(NamedTuple):
    vectors: np.ndarray  # [chain, draw, coordinate]
    stats: Record  # under ArviZ's names
    gradients: int = 0  # Evaluated by the chains, warm-up and discarded runs included.
    details: dict[str, Any] = {}  # noqa: RUF012  What else run.json is to say of them.

    @classmethod
    def without_chains(cls, vectors: np.ndarray, lp: np.ndarray, **details: Any) -> "Draws":
        return cls(vectors, {"lp": lp, "diverging": np.zeros(lp.shape, bool)}, 0, details)


def shortfalls(draws: np.ndarray, nested: bool, precise: bool = False) -> np.ndarray:
    """About how many times as many draws each quantity needs, to converge or to be `precise`.

    At most 1 if it has enough, and NaN if it never moved.
    """
    found = mixing(draws, nested, tails=precise)
    ess = np.fmin(found["ess_bulk"], found.get("ess_tail", np.inf))
    # R-hat's excess over 1 falls in proportion to the draws.
    excess = (found["r_hat"] - 1) / (HIGHEST_R_HAT - 1)
    return np.maximum((WANTED_ESS if precise else LOWEST_ESS) / ess, excess)


def join(records: list[Record]) -> Record:
    """One after another."""
    return {name: np.concatenate([part[name] for part in records], axis=1) for name in records[0]}
