"""Draws an imaginary study from a model's starting values."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from jax import Array

from bioenergetics_jax.analysis.curves import solve_sizes
from bioenergetics_jax.components.groups import complete
from bioenergetics_jax.components.options import AUTO
from bioenergetics_jax.components.populations import PopulationOptions
from bioenergetics_jax.components.specification import GroupOptions, Model, Setting
from bioenergetics_jax.data import MM_PER_UNIT, Surroundings, calendar_date, decimal_year
from bioenergetics_jax.environment.calendar import Request, differs_by_year
from bioenergetics_jax.environment.thermal_regime import choose_temperature
from bioenergetics_jax.growth.curve import GrowthCurve
from bioenergetics_jax.growth.families.bioenergetics import check_intervals
from bioenergetics_jax.growth.family import build_curve
from bioenergetics_jax.model.configuration import with_observations
from bioenergetics_jax.model.grouping import for_group
from bioenergetics_jax.observations.lengths.declaration import LengthOptions, by_increments
from bioenergetics_jax.observations.lengths.individual_variation import NoiseModel
from bioenergetics_jax.observations.lengths.selectivity import Gear
from bioenergetics_jax.observations.measured_rows import MeasuredRows, bind, is_length
from bioenergetics_jax.observations.observation import OBSERVATIONS, TrueFish
from bioenergetics_jax.observations.pseudo_observations import designs_in
from bioenergetics_jax.random_effects.shared_variation import draw_new_effects, without_span
from bioenergetics_jax.random_effects.year_effects import years_of
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.cost import check_product
from bioenergetics_jax.support.errors import InputError, check_count, warn
from bioenergetics_jax.support.runtime import in_double_precision, jit

USUAL_MAX_AGE = 10
USUAL_YEAR = 2001
RAREST_CLASS = 0.03  # The oldest class's numbers, as a share of the youngest's.
FEWEST_DAYS_AT_LIBERTY = 14
RECAPTURE_YEARS = 3  # A fish is recaptured in the year of its tagging, or in the next two.
MOST_FISH = 1_000_000
MOST_DRAWN = 10_000_000  # Each group draws as many fish as the whole study, and keeps its share.
MOST_YEARS = 50
MOST_TRIES = 50  # at catching enough fish above the tagging limit


class _Tables(NamedTuple):
    ages: pd.DataFrame
    tags: pd.DataFrame
    truth: Model  # With every parameter fixed at the value used.
    true_ages: pd.DataFrame  # Of the tagged fish: id, age class at tagging, and R.


class Study(_Tables):
    """A simulated study. `ages`, `tags` and each of `measurements` are ready for `read`."""

    measurements: Mapping[str, pd.DataFrame] = MappingProxyType({})  # Of other kinds, by name.


class _Design(NamedTuple):
    days: pd.DatetimeIndex  # On which fish are caught.
    first_days: int  # How many of them, from the start, a fish may first be caught on.
    surroundings: Surroundings
    shares: np.ndarray  # Of the age classes, from 0.
    effects: Parameters  # Of the seasons and cohorts, which all its fish share.


def simulate_study(
    model: Model,
    aged: int,
    tagged: int,
    months: Sequence[int],
    surroundings: Surroundings,
    seed: int,
    shares: np.ndarray | None = None,
    measurements: Mapping[str, int] = {},
    years: int | None = None,
) -> Study:
    """`shares` are those of the age classes, from 0; by default they dwindle from class 1.

    Fish are aged and tagged throughout `years` calendar years; without it, in the first of three.
    """
    if years is not None:
        check_count("years", years, 1, MOST_YEARS)
    check_count("aged", aged, 0, MOST_FISH)
    check_count("tagged", tagged, 0, MOST_FISH)
    check_count("seed", seed, 0, 2**63)
    if aged + tagged == 0 and not designs_in(measurements):
        raise InputError("There is nothing to simulate: both aged and tagged are 0.")
    if not months or not set(months) <= set(range(1, 13)):
        raise InputError("Sampling months must be numbers from 1 to 12, such as 6,7,8,9.")
    model = choose_temperature(with_observations(model, measurements), surroundings.temperature)
    if GroupOptions.of(model).group and (len(model.groups) < 2 or not model.varied):
        raise InputError("To simulate groups, give each its values, as in --set 'Linf[F]=600'.")
    if PopulationOptions.of(model).population:
        raise InputError("A simulated study is of one water. Leave population out, and run each.")
    drawn = {"groups": len(model.groups), "fish": aged + tagged}
    check_product(drawn, MOST_DRAWN, "Simulate fewer fish, or fewer groups.")
    truth = model.updated(
        {"max_age": USUAL_MAX_AGE} if LengthOptions.of(model).max_age == AUTO else {},
        {name: Setting(value) for name, value in model.starts.items()},
    )
    truth = without_span(truth)
    year = _first_year(truth, surroundings, years)
    days = pd.date_range(f"{year}-01-01", f"{year + (years or RECAPTURE_YEARS) - 1}-12-31")
    days = days[days.month.isin(months)]
    if shares is None:
        shares = np.append(0, np.geomspace(1, RAREST_CLASS, LengthOptions.of(truth).max_age))

    rng = np.random.default_rng(seed)
    first_days = len(days) if years else (days.year == year).sum()
    effects = draw_new_effects(truth, rng)
    design = _Design(days, first_days, surroundings, shares / shares.sum(), effects)
    unit = "" if truth.length_unit == "mm" else f" ({truth.length_unit})"
    weights = ["weight1", "weight2"] if LengthOptions.of(truth).weights else []
    group = ["group"] if truth.varied else []
    headers = {"group": GroupOptions.of(truth).group}
    ages = _catch(truth, aged, design, 0.0, rng)
    ages = ages[["age", "date1", "length1", *weights[:1], *group]].rename(
        columns={"date1": "date", "length1": f"length{unit}", "weight1": "weight"} | headers
    )
    if LengthOptions.of(truth).birthday == "hatch":
        ages["age"] -= np.asarray(decimal_year(ages["date"])) % 1 < truth.fixed["hatch"]
    if cv := LengthOptions.of(truth).age_error:
        ages["age"] = np.maximum(np.round(ages["age"] * rng.normal(1, cv, aged)), 0).astype(int)
    in_time = (_earliest_recapture(days) < len(days)).sum()
    design = design._replace(first_days=min(first_days, in_time))
    tags = _catch(truth, tagged, design, LengthOptions.of(truth).min_tag_length or 0.0, rng)
    tags.insert(0, "id", [f"SIM{number:05d}" for number in range(tagged)])
    seen = tags[["id", "date1", "length1", "date2", "length2", *weights, *group]]
    seen = seen.rename(columns={name: name + unit for name in ("length1", "length2")} | headers)
    study = Study(ages, seen, truth, tags[["id", "age", "R"]])
    study.measurements = {
        n: _measure_groups(truth, n, rows, design, rng) for n, rows in measurements.items()
    }
    return study


def _sample(rows: MeasuredRows, p: Parameters, seed: Array) -> Array:
    return rows.distribution(p).sample(jax.random.key(seed))


def _measure_groups(
    truth: Model, name: str, count: int, design: _Design, rng: np.random.Generator
) -> pd.DataFrame:
    check_count(name, count, 1, MOST_FISH)
    if not (truth.varied and designs_in([name])):
        return _measure(truth, name, count, design, rng)
    header = str(GroupOptions.of(truth).group)
    parts = (
        _measure(for_group(truth, label), name, max(round(share * count), 1), design, rng).assign(
            **{header: label}
        )
        for label, share in truth.groups.items()
    )
    return pd.concat(parts, ignore_index=True)


@in_double_precision
def _measure(
    truth: Model, name: str, count: int, design: _Design, rng: np.random.Generator
) -> pd.DataFrame:
    """Rows of another kind of observation. Lengths among them are in mm."""
    kind = OBSERVATIONS.named(name)
    mm, surroundings = MM_PER_UNIT[truth.length_unit], design.surroundings

    def length(ages: np.ndarray, cohorts: np.ndarray | float = np.nan) -> np.ndarray:
        hatched = cohorts if differs_by_year(truth, surroundings) else np.nan
        return mm * np.asarray(
            solve_sizes(truth, [design.effects], ages, surroundings, hatched).length[0]
        )

    if kind.study:
        rows = kind.study.sample(rng, count, TrueFish(truth, length, design.days[0].year))
    elif kind.design:
        rows = pd.DataFrame(kind.design(rng, count))
    else:
        raise InputError(f"{name} data cannot be simulated, as that kind has no `design`.")
    if not (kind.study and kind.measured in rows):
        rows = rows.reindex(columns=list(kind.columns))
        bound = bind(name, rows, truth, surroundings)
        drawn = np.asarray(
            jit(_sample)(bound, complete(truth, design.effects), rng.integers(2**62))
        )
        rows[kind.measured] = drawn * (mm if is_length(kind.measured) else 1)
    if kind.study:
        rows = kind.study.as_file(rows)
    if "date" in rows:
        rows["date"] = calendar_date(rows["date"]).astype(str)
    return rows.dropna(axis=1, how="all").rename(columns={kind.measured: kind.header})


def _first_year(truth: Model, surroundings: Surroundings, years: int | None) -> int:
    """Of those that are sampled: as late as the surroundings are known."""
    *series, covariates = (
        surroundings.temperature,
        surroundings.temperature2,
        surroundings.covariates,
    )
    known = [each.daily.index for each in series if each and each.dated]
    # A long study needs every year that it can get, so a last one counts if it is all but whole.
    last = [(days[-1] + pd.Timedelta(days=31 if years else 0)).year - 1 for days in known]
    last += [int(covariates.values.index[-1])] if covariates else []
    last += years_of(truth)[-1:]
    if not (last and differs_by_year(truth, surroundings)):
        return USUAL_YEAR
    first = min(last) + 1 - (years or RECAPTURE_YEARS)
    if years and known and first < (start := max(days[0].year for days in known)):
        warn(
            f"The study starts in {first}, and the temperatures only in {start}. The years "
            "before take the series' mean for each day of the year."
        )
    return first


def _earliest_recapture(days: pd.DatetimeIndex) -> np.ndarray:
    """For a fish tagged on each of the days, an index into them; past their end if none is left."""
    return days.searchsorted(days + pd.Timedelta(days=FEWEST_DAYS_AT_LIBERTY))


def _catch(
    truth: Model,
    count: int,
    design: _Design,
    limit: float,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """`count` fish, each first caught at `limit` or longer, and again later."""
    caught, found = [], 0
    for tries in range(1, MOST_TRIES + 1):
        fish = _draw_groups(truth, max(count, 200), design, rng)
        caught.append(
            fish[(fish["length1"] >= limit) & (fish[["length1", "length2"]] > 0).all(axis=1)]
        )
        found += len(caught[-1])
        if found >= count:
            return pd.concat(caught, ignore_index=True)[:count]
        if (found + 100) * MOST_TRIES < count * tries / 2:  # At this rate, all tries would not do.
            break
    if LengthOptions.of(truth).selectivity:
        raise InputError("The gear catches hardly any of these fish. Check gear_length.")
    raise InputError(f"Hardly any of these fish reach {limit:g} {truth.length_unit} to be tagged.")


def _draw_groups(
    truth: Model,
    count: int,
    design: _Design,
    rng: np.random.Generator,
) -> pd.DataFrame:
    if not truth.varied:
        return _draw_fish(truth, count, design, rng)
    parts = []
    for label, share in truth.groups.items():
        fish = _draw_fish(for_group(truth, label), count, design, rng)
        parts.append(fish[: round(share * len(fish))].assign(group=label))
    return pd.concat(parts).sample(frac=1, random_state=rng)


def _draw_fish(
    truth: Model,
    count: int,
    design: _Design,
    rng: np.random.Generator,
) -> pd.DataFrame:
    days, first_days, surroundings, shares, effects = design
    p, years = truth.fixed, days.year.to_numpy()
    age_class = rng.choice(len(shares), count, p=shares)
    first = rng.integers(first_days, size=count)
    earliest = np.minimum(_earliest_recapture(days), len(days) - 1)[first]
    end = years.searchsorted(years[first] + RECAPTURE_YEARS)
    second = earliest + (rng.beta(1, 1.5, count) * (end - earliest)).astype(int)

    cohort = years[first] - age_class
    times = np.asarray(decimal_year(days))[np.stack([first, second])]
    hatched = times[0] >= cohort + p["hatch"]
    # A hatchling of every possible cohort, so that all samples share their compiled code.
    possible = np.arange(years[0] + 1 - len(shares), years[first_days - 1] + 1)
    ages = np.append(np.maximum(times - cohort - p["hatch"], 0), np.zeros(len(possible)))
    cohorts = (
        np.append(np.tile(cohort, 2), possible) if differs_by_year(truth, surroundings) else np.nan
    )
    sizes = solve_sizes(truth, [effects], ages, surroundings, cohorts)
    lengths = np.asarray(sizes.length[0])
    mean, hatchling = lengths[: 2 * count].reshape(2, count), lengths[-1]

    factor = rng.normal(1, p["cv"], count)
    travelled = np.abs(np.diff(mean, axis=0, prepend=hatchling))
    walk = np.cumsum(rng.normal(0, p["sigma_g"] * np.sqrt(travelled)), axis=0)
    true, errors = factor * mean + walk, rng.normal(0, p["sigma_m"], mean.shape)
    if by_increments(truth):
        # This likelihood takes a fish's length at tagging to say nothing of its R.
        if LengthOptions.of(truth).errors == "constant":
            true[0], errors[0] = true[0] + errors[0], 0.0
        factor = np.maximum(rng.normal(1, p["cv"], count), 0.01)
        start = np.maximum(true[0], 1e-3 * np.abs(mean).max())
        true[1] = factor * _grown(truth, start / factor, times, design)
        true[1] += rng.normal(0, p["sigma_g"] * np.sqrt(np.abs(true[1] - start)))
    measured = true + errors
    columns = {}
    if LengthOptions.of(truth).weights:
        with np.errstate(divide="ignore", invalid="ignore"):
            weight = sizes.weight[0, : 2 * count].reshape(2, count) * (measured / mean) ** p["b"]
        weight *= rng.lognormal(0, p["sigma_w"], weight.shape)
        columns = {f"weight{i + 1}": [float(f"{w:.4g}") for w in weight[i]] for i in (0, 1)}
    caught = _caught(truth, measured[0], rng)
    if "outliers" in p:
        wrong = rng.uniform(0, np.abs(measured).max(), measured.shape)
        measured = np.where(rng.random(count) < p["outliers"], wrong, measured)
    # Rounded to a small part of the measurement error, and no coarser than 1 mm.
    digits = np.ceil(-np.log10(min(p["sigma_m"] / 4, 1 / MM_PER_UNIT[truth.length_unit])))
    measured = measured.round(int(digits))
    return pd.DataFrame(
        {
            "age": age_class,
            "date1": days[first].strftime("%Y-%m-%d"),
            "length1": measured[0],
            "date2": days[second].strftime("%Y-%m-%d"),
            "length2": measured[1],
            "R": factor,
            **columns,
        }
    )[caught & hatched]


@in_double_precision
def _caught(truth: Model, lengths: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    gear = NoiseModel.of(truth).given(truth.fixed).gear
    if gear is None:
        return np.ones(len(lengths), bool)
    return np.log(rng.random(len(lengths))) < np.asarray(jit(Gear.log_catch)(gear, lengths))


def _advance(p: Parameters, curve: GrowthCurve, *where: Array) -> Array:
    return curve.advance(p, *where)


@in_double_precision
def _grown(truth: Model, lengths: np.ndarray, times: np.ndarray, design: _Design) -> np.ndarray:
    """The mean fish's length at times[1], from `lengths` at times[0]."""
    year, years, surroundings = np.floor(times[0]), times[1] - times[0], design.surroundings
    cohorts, cohort = np.array([np.nan]), np.zeros(len(year), int)
    if differs_by_year(truth, surroundings):
        cohorts = np.unique(design.days.year[: design.first_days]).astype(float)
        cohort = cohorts.searchsorted(year)
    request = Request(cohorts, max(LengthOptions.of(truth).max_age + 1, 4), surroundings, 4, 3.0)
    curve, p = build_curve(truth, request), complete(truth, design.effects)
    check_intervals(curve, {"fish": len(lengths)})
    age = times[0] - year - p["hatch"]
    return np.asarray(jit(_advance)(p, curve, lengths, cohort, age, years))
