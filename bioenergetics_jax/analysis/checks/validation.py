"""Blocked cross-validation: predicts the fish of years, cohorts or waters that are left out."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax

from bioenergetics_jax.analysis import prediction, projection
from bioenergetics_jax.analysis.checks import predictive
from bioenergetics_jax.analysis.checks.blocks import folds_of, only, without
from bioenergetics_jax.analysis.exposure import increments
from bioenergetics_jax.analysis.life import (
    lengths,
    oldest_age,
    placed,
    predicted_from_age,
    thinned,
    typical,
)
from bioenergetics_jax.components.groups import captures_of
from bioenergetics_jax.components.populations import POPULATION, populations_of
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Data
from bioenergetics_jax.environment.thermal_regime import has_temperature
from bioenergetics_jax.fitting.pipeline import fit_model
from bioenergetics_jax.fitting.pointwise import pointwise
from bioenergetics_jax.fitting.record import INTERVAL, Record
from bioenergetics_jax.fitting.sampling import Settings
from bioenergetics_jax.model.joint import joint_of
from bioenergetics_jax.model.model_files import load_model
from bioenergetics_jax.random_effects.shared_variation import without_span
from bioenergetics_jax.support.errors import InputError, StudyWarning, checked_number, warn
from bioenergetics_jax.support.progress import Progress
from bioenergetics_jax.support.runtime import has_gpu

REPLICATES = 400
MOST_PREDICTED = 10_000  # of each kind, in a fold
MOST_FOR_CURVE = 20_000  # fish: more would not move the seasonal curve
FEWEST_FISH = 10  # for an occasion's mean to count, or for a kind of data to be fitted
_WATERS_APART = 1e11  # in the numbers of occasions
MEAN_IN = "mean length in"
COLUMNS = ("fit", "seasonal_curve")


class Kind(NamedTuple):
    """A kind of length to predict. Arrays are [measurement]."""

    rows: np.ndarray  # Of `Data.fish`.
    occasion: np.ndarray
    needs: np.ndarray  # [capture]: those that the seasonal curve is fitted to
    curve: str  # The ready-made model that is the seasonal curve.
    replicate: Callable[[Record, Record, np.ndarray], np.ndarray]  # (refit, whole study, rows)


def validate(
    record: Record, by: str, count: int, age: float | None, progress: Progress
) -> pd.DataFrame:
    """A row for each `check` and `statistic`, with a value under `fit` and `seasonal_curve`."""
    age = math.ceil(oldest_age(record) / 2) if age is None else age
    checked_number("at", age, 0.01, 200, " years")
    folds, kinds = folds_of(record, by, count), _kinds(record, by)
    settings = Settings(*(record.run[name] for name in ("method", "chains", "draws", "seed")))
    if record.run.get("device") != "gpu" or has_gpu():  # A fit may have been moved from its card.
        settings = settings._replace(
            device=record.run.get("device", "cpu"), batched=record.run.get("batched", False)
        )
    if not record.is_sampled:
        warn(
            "A single estimate leaves out the doubt in its parameters and random effects, so its "
            "coverage will be low. To judge the intervals, validate a fit by --method nuts."
        )
    model = without_span(record.model)
    number = record.data.fish["fish"].to_numpy()
    refits, predicted, sampled = [], [], number % (number.max() // MOST_FOR_CURVE + 1) == 0
    for fold in range(count):
        progress.say(f"Fitting without fold {fold + 1} of {count}...")
        refits.append(_refit(model, without(record, folds == fold, by), settings, progress, fold))
        for name, kind in kinds.items():
            chosen = thinned(np.flatnonzero(folds[kind.rows] == fold), MOST_PREDICTED)
            training = only(record, kind.needs & (folds != fold) & sampled)
            if not len(chosen) or len(training.fish) < FEWEST_FISH:
                continue
            curve = _seasonal_curve(record, kind, training, fold)
            for column, refit in zip(COLUMNS, (refits[-1], curve), strict=True):
                if refit is not None:
                    rows = kind.rows[chosen]
                    drawn = kind.replicate(refit, record, rows)
                    scored = scores(lengths(record)[rows], drawn, kind.occasion[chosen])
                    predicted.append(scored.assign(check=name, column=column))
    if not predicted:
        raise InputError("No fold leaves enough aged or recaptured fish to fit and to predict.")
    table = pd.concat(predicted).groupby(["check", "column"], sort=False).apply(statistics)
    table = table.rename_axis(columns="statistic").stack().unstack("column", sort=False)
    table = table.reindex(columns=list(COLUMNS)).rename_axis(columns=None).reset_index()
    if by == POPULATION:
        return pd.concat([table, _by_water(record, pd.concat(predicted))], ignore_index=True)
    # Years in turn share their fish, and with more folds the fits share most of their data.
    if count == 2 and by != "year" and record.is_sampled and has_temperature(record.model):
        table = pd.concat([table, _agreement(refits[::-1], age)], ignore_index=True)
    return table


def _kinds(record: Record, by: str) -> dict[str, Kind]:
    fish, pairs = record.data.fish, increments(record)
    month = np.floor(12 * fish["time"].to_numpy())
    dated, kinds, cohort = np.isfinite(month), {}, placed(record)["cohort"].to_numpy()
    water = captures_of(record.data, record.model).get(POPULATION, 0 * fish["fish"]).to_numpy()
    if by == POPULATION:  # A whole water is one occasion.
        dated, month, cohort = np.ones(len(fish), bool), 0 * water, 0 * water
    month = month + _WATERS_APART * water
    if len(rows := pairs["first"][pairs["long_enough"]].to_numpy(int) + 1):
        tagged = dated & fish["fish"].duplicated(keep=False).to_numpy()
        kinds["recaptures"] = Kind(rows, month[rows], tagged, "fabens-seasonal", _recaptures)
    # Recaptures count too. Where small fish go untagged, they make up too many of the first
    # captures of later occasions.
    aged = dated & predicted_from_age(record)
    if len(rows := np.flatnonzero(aged)):
        occasion = month[rows] + 1e6 * cohort[rows]
        kinds["lengths at age"] = Kind(rows, occasion, aged, "somers", _lengths_at_age)
    return kinds


def _refit(model: Model, data: Data, settings: Settings, progress: Progress, fold: int) -> Record:
    with warnings.catch_warnings():  # The whole study's fit has given these already.
        warnings.simplefilter("ignore", StudyWarning)
        try:
            refit = fit_model(model, data, settings, progress, reported=False)
        except InputError as error:
            raise InputError(f"Without fold {fold + 1}, {model.name} fails. {error}") from None
    for problem in refit.run["problems"]:
        warn(f"Without fold {fold + 1}, for {model.name}: {problem}")
    return refit


def _seasonal_curve(record: Record, kind: Kind, data: Data, fold: int) -> Record | None:
    """None if no fish keeps two captures, as when two yearly samples are parted."""
    if kind.replicate is _recaptures:
        if not data.fish["fish"].duplicated().any():
            return None
        data = replace(data, fish=data.fish.assign(source="captures"))  # Annuli count too.
    hatch = {"hatch": float(typical(record)["hatch"])}
    model = load_model(kind.curve, set=hatch, length_unit=record.model.length_unit)
    return _refit(model, replace(data, measurements={}), Settings("map"), Progress(False), fold)


def _recaptures(refit: Record, whole: Record, rows: np.ndarray) -> np.ndarray:
    """[replicate, row], each given the length before it."""
    rng, drawn = np.random.default_rng(0), []
    repeats = REPLICATES // len(refit.draws(REPLICATES))
    forecasts = prediction.forecasts(refit, predictive.releases_at(whole, rows - 1), REPLICATES)
    for log_weight, mean, variance in forecasts:
        below = np.cumsum(softmax(log_weight, axis=1), axis=1)[:, :-1]
        for _ in range(repeats):
            picked = np.arange(len(rows)), np.sum(below < rng.random((len(rows), 1)), axis=1)
            drawn.append(rng.normal(mean[picked], np.sqrt(variance[picked])))
    return np.array(drawn)


def _lengths_at_age(refit: Record, whole: Record, rows: np.ndarray) -> np.ndarray:
    """[replicate, row]."""
    data = only(whole, np.isin(np.arange(len(whole.data.fish)), rows))
    joint = joint_of(refit.model, replace(data, measurements={}))
    draws = refit.repeated_draws(REPLICATES)
    return pointwise(joint, draws, np.random.default_rng(0)).replicates["length"]


def scores(observed: np.ndarray, drawn: np.ndarray, occasion: np.ndarray) -> pd.DataFrame:
    """A row for each fish, and then for the mean of each occasion. `drawn` is [replicate, fish]."""
    occasions, sizes = np.unique(occasion, return_counts=True)
    member = (occasions := occasions[sizes >= FEWEST_FISH])[:, None] == occasion
    means = member / member.sum(axis=1, keepdims=True)
    seen, drawn = np.append(observed, means @ observed), np.hstack([drawn, drawn @ means.T])
    lower, upper = np.quantile(drawn, INTERVAL, axis=0)
    return pd.DataFrame(
        {
            "is_mean": np.arange(len(seen)) >= len(observed),
            "error": drawn.mean(axis=0) - seen,
            "covered": (lower <= seen) & (seen <= upper),
            **{
                "occasion": np.append(occasion, occasions),
                "observed": seen,
                "lower": lower,
                "upper": upper,
            },
        }
    )


def statistics(scored: pd.DataFrame) -> pd.Series:
    fish, means = scored[~scored["is_mean"]], scored[scored["is_mean"]]
    return pd.Series(
        {
            "fish": len(fish),
            "rmse": np.sqrt(np.mean(fish["error"] ** 2)),
            "bias": fish["error"].mean(),
            "coverage": fish["covered"].mean(),
            "occasions": len(means),
            "occasion_coverage": means["covered"].mean(),
        }
    )


def _by_water(record: Record, scored: pd.DataFrame) -> pd.DataFrame:
    """The mean length in each left-out water, beside its prediction interval."""
    means = scored[scored["is_mean"] & (scored["column"] == "fit")]
    means = means.drop_duplicates("occasion", keep="last").sort_values("occasion")
    labels = np.array(populations_of(record.model))[
        (means["occasion"] // _WATERS_APART).astype(int)
    ]
    means = means.assign(predicted=means["observed"] + means["error"])
    rows = means[["observed", "predicted", "lower", "upper"]].set_axis(
        [f"{MEAN_IN} {each}" for each in labels]
    )
    return rows.stack().rename_axis(["check", "statistic"]).rename("fit").reset_index()


def _agreement(halves: list[Record], age: float) -> pd.DataFrame:
    """The change in length under warming, in percent, as each fold alone has it."""
    changes = []
    for half in halves:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", StudyWarning)
            warmed, usual = projection.scenario(
                half, np.array([float(age)]), projection.USUAL_WARMING, None, 1, None
            )
        changes.append(
            projection.percent_change(np.asarray(warmed.length), np.asarray(usual.length))
        )
    (first, second), sds = [each.mean() for each in changes], [each.std() for each in changes]
    values = {
        "age": age,
        "fold_1": first,
        "fold_1_sd": sds[0],
        "fold_2": second,
        "fold_2_sd": sds[1],
        "z": (first - second) / np.hypot(*sds),
    }
    return pd.DataFrame({"check": "warming", "statistic": list(values), "fit": [*values.values()]})
