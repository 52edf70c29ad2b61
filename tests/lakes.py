"""Simulated lakes, drawn here from von Bertalanffy's formula and not by the package."""

import numpy as np
import pandas as pd

LINF, K, L0, SDS, CORRELATION, SLOPE = 300.0, 0.35, 10.0, (0.12, 0.2), -0.6, 0.15


def length_at(lakes, age):
    return lakes["Linf"] - (lakes["Linf"] - L0) * np.exp(-lakes["K"] * age)


def simulate_lakes(count, fish, seed=0):
    """The aged fish, and each lake's truth. K rises with degree days."""
    rng = np.random.default_rng(seed)
    covariance = np.outer(SDS, SDS) * [[1, CORRELATION], [CORRELATION, 1]]
    deviations, warmth = rng.multivariate_normal([0, 0], covariance, count), rng.normal(size=count)
    lakes = pd.DataFrame(
        {
            "lake": [f"Lake {number:04}" for number in range(count)],
            "degree_days": np.round(2500 + 300 * warmth),
            "Linf": LINF * np.exp(deviations[:, 0]),
            "K": K * np.exp(deviations[:, 1] + SLOPE * warmth),
        }
    )
    own = lakes.loc[lakes.index.repeat(fish)]
    age = rng.integers(1, 9, len(own)) + 0.5
    length = length_at(own, age) * rng.normal(1, 0.07, len(own)) + rng.normal(0, 4, len(own))
    ages = pd.DataFrame({"lake": own["lake"], "age": age, "length": length.round(1)})
    return ages.reset_index(drop=True), lakes
