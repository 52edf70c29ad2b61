"""ArviZ's effective sample sizes, R-hat (Vehtari et al. 2021) and Pareto k, on plain arrays."""

import numpy as np

FEWEST_DRAWS = 8  # a chain
TAILS = (0.05, 0.95)
UNRELIABLE = 9.0  # Stands for a Pareto k too large to estimate.


def superchains(chains: int) -> int:
    """Into how many equal runs of chains they fall, for nested R-hat: four, or as few more."""
    return next((count for count in range(4, chains) if chains % count == 0), chains)


def mixing(draws: np.ndarray, nested: bool = False, tails: bool = True) -> dict[str, np.ndarray]:
    """Bulk ESS, tail ESS if asked for, and rank-normalised R-hat of [chain, draw, quantity].

    `nested` R-hat (Margossian et al. 2024) compares `superchains`, where those hold several chains.
    Plain R-hat asks every chain to be long, however many there are.
    """
    from arviz_stats.base import array_stats

    chains, length, count = draws.shape
    if length < FEWEST_DRAWS or not count:
        return dict.fromkeys(("ess_bulk", "ess_tail", "r_hat"), np.full(count, np.nan))
    each = np.ascontiguousarray(np.moveaxis(draws, -1, 0), float)
    with np.errstate(invalid="ignore", divide="ignore"):
        found = {"ess_bulk": array_stats.ess(each, method="bulk")}
        if tails:
            found["ess_tail"] = array_stats.ess(each, method="tail", prob=TAILS)
        if nested and (groups := superchains(chains)) < chains:
            return found | {
                "r_hat": array_stats.rhat_nested(each, np.arange(groups).repeat(chains // groups))
            }
        if chains == 1:  # R-hat needs two chains, so a lone one is taken as its two halves.
            each = each[..., : length // 2 * 2].reshape(count, 2, -1)
        return found | {"r_hat": array_stats.rhat(each)}


def pareto_k(weights: np.ndarray) -> float:
    """The shape of their upper tail (Vehtari et al. 2024). Past 0.7, they are unreliable."""
    from arviz_stats.base import array_stats

    top = np.sort(weights)[-len(weights) // 20 :]  # Within the tail that is fitted.
    if top[0] < 1e-12 * top[-1]:  # A few draws have all the weight, and the fit would fail.
        return UNRELIABLE
    if np.ptp(top) < 1e-9 * top[-1]:
        return 0.0
    return float(array_stats.pareto_khat(weights[None], r_eff=1.0, tail="right"))
