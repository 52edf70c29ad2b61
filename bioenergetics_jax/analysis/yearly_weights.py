"""Mean weight by year and age, for an assessment, with forecasts for the years to come.

Each cohort's curve gives the weight. The samples' own mean weights depart from it by age (gear and
the curve's shape), by year (condition) and by cohort, so those departures are smoothed as a
Gaussian process, and carried forward.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.curves import solve_sizes
from bioenergetics_jax.analysis.life import (
    REFINEMENT,
    curve_draws,
    length_spread,
    lengths,
    normal_weight,
    oldest_age,
    placed,
    seasons_apart,
    some_draws,
    stacked,
    true_age,
    typical,
)
from bioenergetics_jax.environment.calendar import differs_by_year
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.fitting.subgroups import by_share
from bioenergetics_jax.support.errors import InputError, checked_number

DRAWS, DEPARTURES = 100, 10  # of growth; and of the departures, for each of those
YEARS_AHEAD, MOST_YEARS = 3, 200
SAME_SURVEY = 45 / 365  # Samples this close in season are taken together.
MOST_SAMPLES = 400  # of one age in one year; the latest are kept
# Between neighbouring ages and neighbouring years, the departures' correlations.
AGE_TO_AGE, YEAR_TO_YEAR = 0.7, 0.6
USUAL_DEPARTURE, ITS_SPREAD = 0.04, 1.0  # A lognormal prior on each kind's standard deviation.
_KEYS = ["year", "age"]


def checked_years(record: Record, years: Sequence[int] | int | None) -> np.ndarray:
    """By default, those of the data and the next few."""
    if years is not None:
        each = [checked_number("years", year, 1000, 9999) for year in np.ravel(years).tolist()]
        if not len(each) > 0 or np.ptp(each) > MOST_YEARS or any(year % 1 for year in each):
            raise InputError(f"Give whole years, within a span of {MOST_YEARS}, as in 2025,2026.")
        return np.unique(each).astype(int)
    seen = record.data.fish["time"].dropna()
    if seen.empty:
        raise InputError("These fish have no dates, so give the --years.")
    return np.arange(int(seen.min()), int(seen.max()) + YEARS_AHEAD + 1)


def age_classes(record: Record, season: float) -> np.ndarray:
    """Those that have hatched by this season, up to the oldest that the data reach."""
    ages = np.arange(int(oldest_age(record)) + 1)
    since = true_age(record, ages, season)
    return ages[(since > 1e-9) & (since <= oldest_age(record) + 1e-9)]


def weights(record: Record, wanted: pd.DataFrame) -> np.ndarray:
    """[draw, row], g, for rows of a `year`, a whole `age`, and a `season` of that year."""
    samples = {season: _samples(record, season) for season in wanted["season"].unique()}
    rows = pd.concat([wanted, *samples.values()], keys=[-1.0, *samples])
    curves = _on_the_curves(record, rows).repeat(DEPARTURES if record.is_sampled else 1, axis=0)
    kind, rng = rows.index.get_level_values(0), np.random.default_rng(0)
    found = curves[:, kind == -1]
    for season, seen in samples.items():
        if len(seen):
            these = (wanted["season"] == season).to_numpy()
            gaps = np.log(seen["weight"].to_numpy() / np.maximum(curves[:, kind == season], 1e-9))
            mean, covariance = _smoothed(seen, gaps, wanted[these])
            if record.is_sampled:
                mean = mean + rng.multivariate_normal(
                    np.zeros(these.sum()),
                    covariance,
                    len(mean),
                    method="eigh",
                    check_valid="ignore",
                )
            found[:, these] *= np.exp(mean)
    return found


def _on_the_curves(record: Record, rows: pd.DataFrame) -> np.ndarray:
    ages = true_age(record, rows["age"], rows["season"]).to_numpy()
    cohorts = np.round(rows["year"] + rows["season"] - typical(record)["hatch"] - ages).to_numpy()
    around, total = record.data.surroundings, np.zeros(())
    if not differs_by_year(record.model, around):
        cohorts = cohorts * np.nan
    elif around.temperature:
        around = around._replace(temperature=around.temperature.continued(int(rows["year"].max())))
    for share, own in by_share(record):
        draws = some_draws(curve_draws(own), DRAWS)
        at, hatched = np.append(0, ages.clip(0)), np.append(cohorts[0], cohorts)
        sizes, p = (
            solve_sizes(own.model, draws, at, around, hatched, refinement=REFINEMENT // 2),
            stacked(own, draws),
        )
        length = np.maximum(sizes.length, 1e-9)
        cv = np.minimum(length_spread(own, p, length, length[:, :1]) / length, 0.5)
        # Weight is convex in length, so the mean weight is above that of the mean fish.
        total = total + share * sizes.weight * (1 + p["b"] * (p["b"] - 1) / 2 * cv**2)
    return total[:, 1:]


def _samples(record: Record, season: float) -> pd.DataFrame:
    """The mean `weight` of each age in each year, and the `variance` of its logarithm.

    They are from the survey nearest in season. A fish that was not weighed counts by its length.
    """
    fish, where = record.data.fish, placed(record)
    weight = fish["weight"].fillna(
        pd.Series(normal_weight(record, typical(record), lengths(record)), fish.index)
    )
    usable = where["known"] & fish["time"].notna()
    time, weight, age = fish["time"][usable], weight[usable], where["age"][usable]
    if time.empty:
        return pd.DataFrame(columns=[*_KEYS, "season"], dtype=float)
    apart = seasons_apart(time % 1, season)
    nearest = apart.abs() <= apart.abs().quantile(0.02) + SAME_SURVEY
    table = pd.DataFrame(
        {"year": np.round(time - apart - season), "season": season + apart, "weight": weight}
    )
    table["age"] = np.round(age - true_age(record, 0, season) - apart)
    groups = table[nearest & (age > 0)].groupby(_KEYS)
    means, counts = groups.mean(), groups.size()
    scatter = (groups["weight"].std() / means["weight"]) ** 2
    pooled = np.nansum(scatter * (counts - 1)) / max((counts - 1).sum(), 1) or 0.1
    return means.assign(variance=pooled / counts).reset_index().tail(MOST_SAMPLES)


def _kernels(first: pd.DataFrame, second: pd.DataFrame) -> np.ndarray:
    """[kind, first, second]: the correlations of each kind of departure."""
    years, ages = (
        np.subtract.outer(first[key].to_numpy(float), second[key].to_numpy(float)) for key in _KEYS
    )
    by_age, by_year = AGE_TO_AGE ** np.abs(ages), YEAR_TO_YEAR ** np.abs(years)
    return np.array(
        [
            np.ones(ages.shape),
            by_age,
            by_year,
            by_age * by_year,
            by_age * (years == ages),
            by_age * (years == 0),
            (years == 0) & (ages == 0),
        ]
    )


def _smoothed(
    seen: pd.DataFrame, gaps: np.ndarray, wanted: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray]:
    """The departures of `wanted`: their mean for each draw of the gaps, and their covariance."""
    from scipy.linalg import cho_factor, cho_solve  # Slow to import.
    from scipy.optimize import minimize

    kernels, gap, noise = _kernels(seen, seen), np.median(gaps, axis=0), np.diag(seen["variance"])

    def cost(log_sd: np.ndarray) -> tuple[float, np.ndarray]:
        variances, prior = np.exp(2 * log_sd), (log_sd - np.log(USUAL_DEPARTURE)) / ITS_SPREAD
        factor = cho_factor(np.tensordot(variances, kernels, 1) + noise)
        inverse = cho_solve(factor, np.eye(len(gap)))
        pull = inverse @ gap
        slope = variances * np.tensordot(kernels, inverse - np.outer(pull, pull), 2)
        value = gap @ pull / 2 + np.log(np.diag(factor[0])).sum() + prior @ prior / 2
        return value, slope + prior / ITS_SPREAD

    start = np.full(len(kernels), np.log(USUAL_DEPARTURE))
    best = minimize(
        cost, start, jac=True, method="L-BFGS-B", bounds=[(-8, 2)] * len(start), tol=1e-5
    )
    within, across, own = (
        np.tensordot(np.exp(2 * best.x), _kernels(*pair), 1)
        for pair in ((seen, seen), (seen, wanted), (wanted, wanted))
    )
    gain = cho_solve(cho_factor(within + noise), across)
    return gaps @ gain, own - across.T @ gain
