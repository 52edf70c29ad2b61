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


def simulate_climates(count, fish, share, yearly_sd=1.0, seed=0):
    """Aged fish and monthly temperatures, of lakes in which that share of physiology's response
    lasts. Single years, which vary by `yearly_sd` °C, have their whole effect. Growth is Walters &
    Essington's, by daily Euler steps."""
    rng, days = np.random.default_rng(seed), pd.date_range("2016-01-01", "2020-10-01")
    means, yearly = np.linspace(7, 15, count)[:, None], rng.normal(0, yearly_sd, (count, 5))
    warmth = means + yearly - yearly.mean(axis=1, keepdims=True)

    def wave(dates):
        return -7 * np.cos(2 * np.pi * (dates.dayofyear.to_numpy() / 365 - 0.08))

    def rates(degrees):
        heat = 1 + np.exp(0.25 * (degrees - 27))
        return np.array([6 * 2.5 ** (degrees / 10 - 1) / heat, 2 * 2 ** (degrees / 10 - 1)])

    climate, usual = (
        rates(m + wave(days[:365])).mean(axis=2) for m in (means, means.mean()[None, None])
    )
    level = (climate / usual) ** (share - 1) * np.exp(rng.normal(0, 0.05, (2, count)))
    own = rates(warmth[:, days.year - 2016] + wave(days)) * level[..., None]
    weights = np.full((5, count), 0.01)  # By age in 2020.
    for year, (H, m) in zip(days.year, own.transpose(2, 0, 1), strict=True):
        hatched = 2020 - np.arange(5)[:, None] <= year
        weights += hatched * (H * weights**0.67 - m * weights**0.8) / 365
    lake, age = np.arange(count).repeat(fish), rng.integers(1, 5, count * fish)
    length = np.cbrt(weights[age, lake] / 1e-5) * rng.normal(1, 0.08, len(age))
    labels = np.array([f"Lake {number:02}" for number in range(count)])
    ages = {"lake": labels[lake], "date": "2020-10-01", "age": age, "length": length.round()}
    months = pd.date_range("2016-01-01", periods=60, freq="MS") + pd.Timedelta(days=14)
    degrees = (warmth[:, months.year - 2016] + wave(months)).ravel().round(2)
    water = {"lake": labels.repeat(60), "date": np.tile(months, count), "temperature": degrees}
    return pd.DataFrame(ages), pd.DataFrame(water)
