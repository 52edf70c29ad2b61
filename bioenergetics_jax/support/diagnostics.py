"""Effective sample sizes and R-hat (Vehtari et al. 2021), for all quantities at once.

They equal ArviZ's, which takes seconds to import and loops over the quantities. Within this file,
arrays are [quantity, chain, draw].
"""

import numpy as np
from scipy.special import ndtri

FEWEST_DRAWS = 8  # a chain
TAILS = (0.05, 0.95)


def superchains(chains: int) -> int:
    """Into how many equal runs of chains they fall, for nested R-hat: four, or as few more."""
    return next((count for count in range(4, chains) if chains % count == 0), chains)


def mixing(draws: np.ndarray, nested: bool = False) -> dict[str, np.ndarray]:
    """Bulk ESS, tail ESS and rank-normalised R-hat of [chain, draw, quantity].

    `nested` R-hat compares `superchains`, where those hold several chains.
    """
    chains, length, count = draws.shape
    if length < FEWEST_DRAWS or not count:
        return dict.fromkeys(("ess_bulk", "ess_tail", "r_hat"), np.full(count, np.nan))
    whole = np.ascontiguousarray(np.moveaxis(draws, -1, 0), float)
    with np.errstate(invalid="ignore", divide="ignore"):
        scores = _normal_scores(split := _split(whole))
        ends = np.quantile(whole, TAILS, axis=(1, 2), keepdims=True)
        bulk, tail = _ess(scores), np.minimum(*(_ess(1.0 * (split <= end)) for end in ends))
        if chains == 1:  # R-hat needs two chains, so a lone one is taken as its two halves.
            scores = _normal_scores(split := _split(_split(whole[..., : length // 2 * 2])))
        folded = np.abs(split - np.median(split, axis=(1, 2), keepdims=True))
        if nested and superchains(chains) < chains:
            unsplit = whole, np.abs(whole - np.median(whole, axis=(1, 2), keepdims=True))
            r_hat = np.fmax(*(_nested_r_hat(_normal_scores(each)) for each in unsplit))
        else:
            r_hat = np.fmax(_r_hat(scores), _r_hat(_normal_scores(folded)))
    found, missing = {"ess_bulk": bulk, "ess_tail": tail, "r_hat": r_hat}, np.isnan(whole)
    return {name: np.where(missing.any(axis=(1, 2)), np.nan, each) for name, each in found.items()}


def _split(draws: np.ndarray) -> np.ndarray:
    """Each half of a chain as a chain, so that a trend shows as disagreement."""
    half = draws.shape[-1] // 2
    return np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Blom's scores of the ranks over all chains. Ties share their mean rank."""
    flat = draws.reshape(len(draws), -1)
    size, scores = flat.shape[1], np.empty(flat.shape)
    by_half_rank = ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))
    for row, values in zip(scores, flat, strict=True):
        _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
        row[:] = by_half_rank[2 * np.cumsum(ties) - ties - 1][place]
    return scores.reshape(draws.shape)


def _variances(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Within the chains, and the estimate for the posterior, which adds that between them."""
    within, length = draws.var(axis=2, ddof=1).mean(axis=1), draws.shape[2]
    return within, within * (length - 1) / length + draws.mean(axis=2).var(axis=1, ddof=1)


def _r_hat(draws: np.ndarray) -> np.ndarray:
    within, total = _variances(draws)
    return np.sqrt(total / within)


def _nested_r_hat(draws: np.ndarray) -> np.ndarray:
    """Margossian et al. (2024). Plain R-hat asks every chain to be long, however many there are."""
    count, chains, length = draws.shape
    draws = draws.reshape(count, superchains(chains), -1, length)
    means = draws.mean(axis=3)
    within = means.var(axis=2, ddof=1) + draws.var(axis=3, ddof=1).mean(axis=2)
    return np.sqrt(1 + means.mean(axis=2).var(axis=1, ddof=1) / within.mean(axis=1))


def _ess(draws: np.ndarray) -> np.ndarray:
    """Autocorrelations are summed in pairs, by Geyer's initial monotone sequence."""
    count, chains, length = draws.shape
    padded = 2 ** (2 * length - 1).bit_length()
    spectrum = np.fft.rfft(draws - draws.mean(axis=2, keepdims=True), padded)
    power = np.mean(spectrum.real**2 + spectrum.imag**2, axis=1)
    covariance = np.fft.irfft(power, padded)[:, : (length - 1) // 2 * 2] / length
    within, total = _variances(draws)
    correlation = 1 - (within[:, None] - covariance) / total[:, None]
    correlation[:, 0] = 1

    pairs = correlation[:, ::2] + correlation[:, 1::2]
    summed = np.logical_and.accumulate(pairs[:, :-1] > 0, axis=1)
    time = 2 * np.sum(np.minimum.accumulate(pairs[:, :-1], axis=1), axis=1, where=summed) - 1
    # The even lag of the first pair left out steadies the estimate for antithetic chains.
    rows, last = np.arange(count), summed.sum(axis=1)
    even = correlation[rows, 2 * last]
    time += np.where((even > 0) | (pairs[rows, last] >= 0), even, 0)
    size = chains * length
    constant = np.ptp(draws, axis=(1, 2)) == 0
    return np.where(constant, size, size / np.maximum(time, 1 / np.log10(size)))
