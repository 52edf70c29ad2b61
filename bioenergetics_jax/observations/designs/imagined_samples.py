"""Simulated samples of each design, drawn fish by fish."""

import numpy as np
import pandas as pd

from bioenergetics_jax.data import MM_PER_UNIT, calendar_date, decimal_year
from bioenergetics_jax.observations.lengths.declaration import LengthOptions
from bioenergetics_jax.observations.lengths.individual_variation import NoiseModel
from bioenergetics_jax.observations.lengths.selectivity import Gear
from bioenergetics_jax.observations.observation import TrueFish
from bioenergetics_jax.support.errors import InputError

SURVEY = float(decimal_year("2001-09-01")) % 1
RAREST_CLASS = 0.02  # The oldest class's numbers in a survey, as a share of the youngest's.
AGED_IN_A_BIN, KEY_BINS = 10, 20
FREQUENCY_BINS = 40
MOST_TRIES = 200  # at catching enough fish with the gear


def _oldest(truth: TrueFish) -> int:
    return LengthOptions.of(truth.model).max_age


def _lengths(rng: np.random.Generator, truth: TrueFish, mean: np.ndarray) -> np.ndarray:
    """In mm, of single fish about these means."""
    mm, noise = MM_PER_UNIT[truth.model.length_unit], NoiseModel.of(truth.model)
    variance = noise.given(truth.model.fixed).variance(mean / mm, truth.length(np.zeros(1)) / mm)
    return rng.normal(mean, mm * np.sqrt(variance))


def _bin_width(span: float, bins: int) -> float:
    return float(f"{span / bins:.1g}")


def weights_at_age(rng: np.random.Generator, count: int, truth: TrueFish) -> pd.DataFrame:
    age = rng.integers(1, _oldest(truth) + 1, count)
    return pd.DataFrame({"age": age, "date": truth.year + SURVEY, "whole_age": 1.0})


def weights_at_release(rng: np.random.Generator, count: int, truth: TrueFish) -> pd.DataFrame:
    p = truth.model.fixed
    length = truth.length(rng.uniform(0.1, 0.6, count) * _oldest(truth))
    days = np.datetime64(f"{truth.year}-01-01") + rng.integers(365, size=count).astype("m8[D]")
    free = rng.integers(60, 730, count).astype("m8[D]")
    date, later = decimal_year(days), decimal_year(days + free)
    weight = p["a"] * np.maximum(length, 1e-3) ** p["b"]
    return pd.DataFrame({"weight1": weight, "date": date, "dt": later - date})


def with_two_dates(rows: pd.DataFrame) -> pd.DataFrame:
    first, second = (calendar_date(rows["date"] + years).astype(str) for years in (0, rows["dt"]))
    return rows[["weight1", "weight2"]].round(4).assign(date1=first, date2=second)


def aged_by_length_bin(rng: np.random.Generator, count: int, truth: TrueFish) -> pd.DataFrame:
    """One survey, in which the first fish in each bin are aged."""
    p, classes = truth.model.fixed, np.arange(1, _oldest(truth) + 1)
    numbers = np.geomspace(1, RAREST_CLASS, len(classes))
    numbers *= rng.lognormal(0, p["year_class_sd"], len(classes))
    picked = rng.choice(len(classes), count, p=numbers / numbers.sum())
    length = _lengths(
        rng, truth, truth.length(classes + SURVEY - p["hatch"], truth.year - classes)[picked]
    )
    age = classes[picked]
    if LengthOptions.of(truth.model).birthday == "hatch":
        age = age - (p["hatch"] > SURVEY)
    fish = pd.DataFrame(
        {"length": length.round(1), "age": pd.array(age, "Int64"), "date": truth.year + SURVEY}
    )
    fish = fish[fish["length"] > 0]
    place = fish.groupby(fish["length"] // _bin_width(length.max(), KEY_BINS)).cumcount()
    return fish.assign(age=fish["age"].where(place < AGED_IN_A_BIN))


def length_frequencies(rng: np.random.Generator, count: int, truth: TrueFish) -> pd.DataFrame:
    """`count` fish in all, every second month for two years."""
    p, mm = truth.model.fixed, MM_PER_UNIT[truth.model.length_unit]
    months = pd.date_range(f"{truth.year}-01-01", periods=12, freq="2MS")
    samples = decimal_year(months + pd.Timedelta(days=14))
    cohorts = np.arange(truth.year - 2 * _oldest(truth), np.floor(samples[-1]) + 1)
    ages = samples[:, None] - cohorts - p["hatch"]
    numbers = (ages >= 0) * rng.lognormal(0, p["recruitment_sd"], len(cohorts))
    numbers *= np.exp(-p["Z"] * np.maximum(ages, 0))
    means = truth.length(np.maximum(ages, 0).ravel(), np.tile(cohorts, len(ages))).reshape(
        ages.shape
    )
    gear, each = Gear("ogive", mm * p["recruit_length"], mm * p["recruit_width"]), len(samples)
    wanted, caught = -(-count // each), [np.zeros(0)] * each
    chances = numbers / numbers.sum(axis=1, keepdims=True)
    for _ in range(MOST_TRIES):
        picked = [rng.choice(len(cohorts), max(wanted, 200), p=own) for own in chances]
        lengths = _lengths(rng, truth, np.take_along_axis(means, np.array(picked), axis=1))
        kept = (np.log(rng.random(lengths.shape)) < gear.log_catch(lengths)) & (lengths > 0)
        caught = [
            np.append(*both) for both in zip(caught, map(np.extract, kept, lengths), strict=True)
        ]
        if min(map(len, caught)) >= wanted:
            break
    else:
        raise InputError("The gear catches hardly any of these fish. Check recruit_length.")
    width = _bin_width(means.max(), FREQUENCY_BINS)
    bins = (np.array([own[:wanted] for own in caught]) // width).astype(int)
    first, size = bins.min(), np.ptp(bins) + 1
    # Fish of one length come in schools, whose sizes give the counts their extra variance.
    schools = np.asarray(rng.geometric(2 / (2 + p["overdispersion"]), bins.shape))
    fish = [np.repeat(*both)[:wanted] for both in zip(bins - first, schools, strict=True)]
    counts = np.array([np.bincount(own, minlength=size) for own in fish])
    middles = (first + np.arange(size) + 0.5) * width
    columns = {"date": np.repeat(samples, size), "length": np.tile(middles, each)}
    return pd.DataFrame(columns).assign(count=counts.ravel())
