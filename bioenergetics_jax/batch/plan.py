"""A planned study: what is true, what is sampled, and how each replicate is fitted."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.curves import checked_ages
from bioenergetics_jax.analysis.life import placed
from bioenergetics_jax.analysis.simulation import (
    MOST_YEARS,
    RECAPTURE_YEARS,
    USUAL_MAX_AGE,
    simulate_study,
)
from bioenergetics_jax.batch import scoring
from bioenergetics_jax.batch.padding import Padding
from bioenergetics_jax.components.groups import captures_of
from bioenergetics_jax.components.options import AUTO
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.data import Data, Surroundings, calendar_date, read
from bioenergetics_jax.data.store import plain_surroundings
from bioenergetics_jax.energetics.metabolism_choice import ASSUMPTIONS, REFERENCE, uses_reference
from bioenergetics_jax.environment.thermal_regime import choose_temperature
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.fitting.sampling import (
    Settings,
    check_cost,
    check_method,
    for_method,
    sample_posterior,
)
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.configuration import with_observations
from bioenergetics_jax.model.density import Density
from bioenergetics_jax.model.joint import assemble
from bioenergetics_jax.model.model_files import load_model
from bioenergetics_jax.observations.lengths.declaration import LengthOptions
from bioenergetics_jax.observations.lengths.layout import lay_out
from bioenergetics_jax.observations.observation import OBSERVATIONS
from bioenergetics_jax.random_effects.shared_variation import is_shared
from bioenergetics_jax.support.errors import InputError, StudyWarning, recording, warn
from bioenergetics_jax.support.progress import Progress

MOST_AGES = 20
POSTERIOR_DRAWS = 1000  # from which the truths are taken
_PILOT, _REPLICATES = 0, 1  # Streams of random numbers.


class Design(NamedTuple):
    aged: int = 2621
    tagged: int = 2032
    months: tuple[int, ...] = (5, 6, 7, 8, 9, 10)
    surroundings: Surroundings = Surroundings()
    measurements: Mapping[str, int] = {}  # Rows of other kinds of data.
    years: int | None = None


class Truth(NamedTuple):
    model: Model
    shares: np.ndarray | None = None  # Of the age classes; by default, as in `simulate`.


class Truths(NamedTuple):
    """A model's starting values; or, from a fit, a different posterior draw for each replicate."""

    model: Model
    draws: Mapping[str, np.ndarray]  # [draw]; for a model, only its energy budget's
    shares: np.ndarray | None  # [draw, age class]

    def pick(self, rng: np.random.Generator) -> Truth:
        count = max(map(len, self.draws.values()), default=1)
        draw = rng.integers(count)
        values = {name: Setting(float(each[draw])) for name, each in self.draws.items()}
        shares = None if self.shares is None else self.shares[draw]
        return Truth(self.model.updated(parameters=values), shares)


@dataclass(frozen=True)
class Plan:
    model: Model  # As it is fitted: nothing is left on "auto".
    truths: Truths
    design: Design
    ages: tuple[float, ...]  # At which length and food are scored.
    settings: Settings
    padding: Padding

    def replicate(self, number: int) -> dict[str, Any]:
        """Depends on the seed and `number` alone, wherever and whenever it runs."""
        rng = np.random.default_rng([self.settings.seed, _REPLICATES, number])
        truth, surroundings = self.truths.pick(rng), self.design.surroundings
        data = simulated(truth, self.design, rng)
        settings = self.settings._replace(seed=int(rng.integers(2**63)))
        posterior = sample_posterior(self.model, data, settings, Progress(False), self.padding.pad)
        estimated = scoring.estimates(posterior, self.ages, surroundings, rng)
        scores = scoring.score(estimated, scoring.true_values(truth.model, self.ages, surroundings))
        return {"problems": posterior.problems, "scores": scores}

    def identity(self) -> list[Any]:
        """All that a replicate depends on, as plain values."""
        design = self.design._asdict() | {
            "surroundings": plain_surroundings(self.design.surroundings)
        }
        if self.design.years is None:  # As in the journals of studies begun without that setting.
            del design["years"]
        truth, draws, shares = self.truths
        drawn = [np.asarray(each).tolist() for each in (*draws.values(), shares)]
        return [self.model, truth, drawn, design, self.ages, self.settings]


def simulated(truth: Truth, design: Design, rng: np.random.Generator) -> Data:
    seed = int(rng.integers(2**63))
    study = simulate_study(truth.model, *design[:4], seed, truth.shares, *design[4:])
    tables: dict[str, Any] = {"ages": study.ages, "tags": study.tags, **study.measurements}
    data = read(**{kind: rows for kind, rows in tables.items() if len(rows)}, keep_outliers=True)
    return replace(data, **design.surroundings._asdict())


def design_of(record: Record) -> Design:
    """A study like the one that was fitted."""
    fish = record.data.fish
    recaptured = fish["fish"].duplicated(keep=False)
    dates = pd.DatetimeIndex(calendar_date(fish["time"].dropna()))
    # Where fish share their years, the number of those matters as much as the number of fish.
    years = min(dates.year.nunique(), MOST_YEARS) if is_shared(record.model) else 0
    return Design(
        years=years or None,
        aged=int((placed(record)["known"] & ~recaptured).sum()),
        tagged=fish.loc[recaptured, "fish"].nunique(),
        months=tuple(sorted(set(dates.month))) or Design().months,
        surroundings=record.data.surroundings,
        measurements={
            kind: int(rows["count"].sum()) if kind == "frequencies" else len(rows)
            for kind, rows in record.data.measurements.items()
            if OBSERVATIONS[kind].design or OBSERVATIONS[kind].study
        },
    )


def truths_of(model: Model, true: Mapping[str, Any], record: Record | None) -> Truths:
    """`model` has the user's changes, and `true` are those that only the simulation gets."""
    for name, value in true.items():
        if isinstance(value, Mapping) or "(" in str(value) or str(value).lower() == AUTO:
            raise InputError(f"The true {name} must be a value, not {value}.")
    # A true m or e must not change what the food is scored against.
    same = {"metabolism": REFERENCE} if uses_reference(model) else {}
    truth = load_model(model, set={**same, **true})
    if record is None:
        # A real species is not the typical one, so each replicate has its own energy budget.
        rng, names = np.random.default_rng(0), ASSUMPTIONS if uses_reference(truth) else {}
        priors = {name: prior for name, prior in truth.priors.items() if name in names}
        drawn = {name: p.quantile(rng.random(POSTERIOR_DRAWS)) for name, p in priors.items()}
        return Truths(truth, drawn, None)
    posterior = record.groups["posterior"].stack(sample=("chain", "draw"))
    posterior = posterior.thin(sample=-(-posterior.sizes["sample"] // POSTERIOR_DRAWS))
    free = [name for name in truth.priors if name in record.model.priors]
    shares = posterior["share"].transpose("sample", ...).to_numpy()
    estimated = record.groups["posterior"].sizes.get("coefficient", 0) > 0
    usable = estimated and free and shares.shape[1] - 1 == LengthOptions.of(truth).max_age
    return Truths(truth, {n: posterior[n].to_numpy() for n in free}, shares if usable else None)


def with_max_age(model: Model) -> Model:
    return model.updated(
        {"max_age": USUAL_MAX_AGE} if LengthOptions.of(model).max_age == AUTO else {}
    )


def make_plan(
    model: Model,
    truths: Truths,
    design: Design,
    at: float | Iterable[float] | None,
    settings: Settings,
) -> Plan:
    """Sets the priors that scale with the data on one pilot study, which is not scored."""
    check_method(model, settings.method)
    oldest = LengthOptions.of(truths.model).max_age
    ages = tuple(dict.fromkeys(checked_ages(oldest if at is None else at).tolist()))
    if len(ages) > MOST_AGES or min(ages) <= 0:
        raise InputError(f"Give at most {MOST_AGES} ages to score, each above 0.")
    rng = np.random.default_rng([settings.seed, _PILOT])
    with warnings.catch_warnings(), recording() as heard:
        warnings.simplefilter("ignore", StudyWarning)
        pilot = simulated(truths.pick(rng), design, rng)
        of_the_files = set(pilot.warnings)
        truths = truths._replace(
            model=choose_temperature(
                with_observations(truths.model, design.measurements),
                design.surroundings.temperature,
            )
        )
        fitted = _fix_at_starts(adapt(for_method(model, settings.method), pilot), model)
    for message in dict.fromkeys(heard):
        if message not in of_the_files:
            warn(f"In the simulated studies: {message}")
    layout = lay_out(captures_of(pilot, fitted), fitted, design.surroundings)
    years = RECAPTURE_YEARS if design.tagged else 1
    padding = Padding.around(layout, max(oldest, LengthOptions.of(fitted).max_age) + years, years)
    if is_shared(fitted):  # Each cohort has its curve, and the oldest are often not caught.
        sampled = np.floor(pilot.fish["time"]).astype(int)
        padding = padding._replace(cohorts=tuple(range(sampled.min() - oldest, sampled.max() + 1)))
    check_cost(Density(assemble(fitted, padding.pad(layout), pilot.measurements)), settings)
    return Plan(fitted, truths, design, ages, settings, padding)


def _fix_at_starts(adapted: Model, model: Model) -> Model:
    """What "auto" would fix at a guess is taken as known, so that bias is the design's own."""
    guessed: Sequence[str] = [n for n, setting in model.parameters.items() if setting.automatic]
    constants = {n: Setting(model.starts[n]) for n in guessed if n in adapted.fixed}
    return adapted.updated(parameters=constants)
