"""Variation that fish share: random effects on log feeding, by season, year and cohort.

Fish that live through one season meet the same food, flow and crowding, so what a study knows of
temperature comes from its years, not from its number of fish (Hurlbert 1984).

Each season of each year has an effect, with standard deviation `sigma_season`, and seasons of one
year are correlated. Each cohort has the like for its first year of life, whose mean has
`sigma_cohort`. `spans.py` lays them out in time, and `environment/shared_effects.py` applies them.

Each of many waters has such effects of its own. Its seasons have a second part, which is common to
all the waters, with `sigma_common`.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.components.options import Options, option
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.populations import POPULATION, PopulationOptions, populations_of
from bioenergetics_jax.components.priors import Prior
from bioenergetics_jax.components.random_effect import RandomEffect
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.random_effects.spans import (
    SEASONS,
    Span,
    cohort_span,
    in_several_seasons,
    in_three_seasons,
    season_span,
    young_in_most_cohorts,
)
from bioenergetics_jax.support.arrays import Numbers, Parameters, backend
from bioenergetics_jax.support.errors import warn
from bioenergetics_jax.tables.account import count

SEASON_EFFECTS, COHORT_EFFECTS = "season_effects", "cohort_effects"
OWN = {site: f"own_{site}" for site in (SEASON_EFFECTS, COHORT_EFFECTS)}  # [water, effect]
COMMON = "sigma_common"
NEW_EFFECTS = "new_effects"  # Fresh standard normals for the years that were not fitted.
NEW_YEARS = 128  # after which those repeat; a year has its seasons, and then its cohort's
NEW_SIZE = NEW_YEARS * 2 * SEASONS
WITHIN_YEAR = 0.25  # The correlation between two seasons of one year.
# The standard deviations, for a season's of 1, of a season about its year's mean, and of the sum.
_APART, _TOGETHER = math.sqrt(1 - WITHIN_YEAR), math.sqrt(1 + (SEASONS - 1) * WITHIN_YEAR)
_YEARLY = _TOGETHER / math.sqrt(SEASONS)  # Likewise, of a year's mean.
FEWEST_YEARS = 5  # of sampling, to estimate how much years differ

# A shape over 1 keeps a spread's mode off zero, yet lets the data bring it close (Chung and others
# 2013).
SPREADS = dict.fromkeys(("sigma_season", "sigma_cohort"), Prior("gamma", (1.5, 7.5)))
HARMONIC, WAVE_PRIOR = ("u2", "v2"), Prior("normal", (0.0, 1.0))
# What the cohorts' effects have in common, in each season of the first year of life.
# One that a model lacks has the value of the one before.
YOUNG = tuple(f"young{season + 1}" for season in range(SEASONS))
YOUNG_PRIOR = Prior("normal", (0.0, 0.4))
SCALED_BY = dict.fromkeys((SEASON_EFFECTS, *HARMONIC), "sigma_season")
SCALED_BY[COHORT_EFFECTS] = "sigma_cohort"


@dataclass(frozen=True)
class SharedOptions(Options):
    shared_variation: bool = option("whether fish share good and bad seasons", False, (False, True))
    shared_years: str | None = option("those with fitted effects", read=lambda e: str(Span.read(e)))
    shared_cohorts: str | None = option("likewise", read=lambda e: str(Span.read(e)))


_UNFITTED = {"shared_years": None, "shared_cohorts": None}


def without_span(model: Model) -> Model:
    """A fit's model, ready for years other than those that it saw."""
    return model.updated(_UNFITTED) if span_of(model).periods else model


def span_of(model: Model) -> Span:
    years = SharedOptions.of(model).shared_years
    return Span.read(years) if years else Span()


def spans_of(model: Model) -> dict[str, Span]:
    """Of each vector of effects. Unless the model says otherwise, a cohort has just one."""
    span, cohorts = span_of(model), SharedOptions.of(model).shared_cohorts
    own = Span.read(cohorts) if cohorts else span.by_year()
    return {SEASON_EFFECTS: span, COHORT_EFFECTS: own}


def has_spread(model: Model, name: str) -> bool:
    """In a model that has not met any data, it is the start that counts."""
    return name in model.parameters and model.parameters[name].start > 0


def is_shared(model: Model) -> bool:
    return any(has_spread(model, name) for name in SPREADS)


def correlated(normals: Numbers, power: int = 1) -> Numbers:
    """The effects that [year, season] standard normals give; with a `power` of -1, the reverse."""
    year = normals.mean(axis=-1, keepdims=True)
    return _APART**power * (normals - year) + _TOGETHER**power * year


def log_factors(site: str, normals: Numbers, share: Numbers, spread: Numbers) -> Numbers:
    """[year, season], such that each factor has mean 1. For `share`, see `Span.shares`."""
    sigma = spread / _YEARLY if site == COHORT_EFFECTS else spread
    variance = WITHIN_YEAR + (1 - WITHIN_YEAR) * share
    return sigma * correlated(normals * share**0.5) - sigma**2 * variance / 2


def _factors(site: str, span: Span, normals: Numbers, spread: Numbers) -> Numbers:
    logs = log_factors(site, normals[..., span.places], span.shares, spread[..., None])
    year, season = np.divmod(span.bounds[:, 0], SEASONS)
    return backend(logs).exp(logs[..., year, season])


def shared_effects(model: Model) -> Iterator[RandomEffect]:
    """Those that are fitted. The effects are the factors on feeding."""
    for dimension, (site, span) in zip(("season", "cohort"), spans_of(model).items(), strict=True):
        if not (span.periods and has_spread(model, SCALED_BY[site])):
            continue
        effect = RandomEffect(
            name=f"{dimension}_factor",
            site=site,
            coords={dimension: span.labels},
            spread=SCALED_BY[site],
            transform=partial(_factors, site, span),
        )
        if waters := populations_of(model):
            if site == SEASON_EFFECTS and has_spread(model, COMMON):
                yield replace(effect, spread=COMMON)
            coords = {POPULATION: waters, **effect.coords}
            effect = replace(effect, name=f"own_{effect.name}", site=OWN[site], coords=coords)
        yield effect


def whole_spread(site: str, p: Parameters) -> Numbers:
    """Of one water's effects, with any part that is common to all."""
    own = p[SCALED_BY[site]]
    return (own**2 + p[COMMON] ** 2) ** 0.5 if site == SEASON_EFFECTS and COMMON in p else own


def own_normals(site: str, p: Parameters) -> Numbers:
    """[..., water, effect]: the normals that would give each water's effects, were it alone."""
    if site not in p:
        return p[OWN[site]]
    xp, spreads = backend(p[site]), (p[SCALED_BY[site]], p[COMMON], whole_spread(site, p))
    own, common, whole = (xp.asarray(each)[..., None, None] for each in spreads)
    return (own * p[OWN[site]] + common * p[site][..., None, :]) / whole


def effect_sizes(model: Model) -> dict[str, int]:
    return {effect.site: effect.size for effect in shared_effects(model)}


def draw_new_effects(model: Model, rng: np.random.Generator, *shape: int) -> dict[str, np.ndarray]:
    """An entry for a draw's parameters, if the model has any use for it."""
    return {NEW_EFFECTS: rng.standard_normal((*shape, NEW_SIZE))} if is_shared(model) else {}


def with_span(model: Model, times: pd.Series, ages: pd.Series | None, earliest: float) -> Model:
    """Gives effects to the years that these fish grew in.

    Args:
        times: Of the captures, in decimal years; NaN if undated.
        ages: At those captures; NaN if unknown. None if no fish is placed in a cohort.
        earliest: The first year of any growth that is fitted.
    """
    if not SharedOptions.of(model).shared_variation:
        return model
    dated = times.dropna() + 1e-9
    if dated.empty:
        warn(
            "These fish have no dates, so good and bad years cannot be told apart. The intervals "
            "are for the years that they lived in, and are too narrow for any others."
        )
        return independent(model)
    years, span = np.floor(dated).astype(int), season_span(dated.to_numpy(), earliest)
    in_seasons = in_several_seasons(dated.to_numpy())
    cohorts = span.by_year() if ages is None else cohort_span(span, times, ages)
    had, had_cohorts = spans_of(model).values()
    if had.serves_for(span):  # Replicates of one study then share their compiled code.
        span, cohorts = had, had_cohorts

    # A start of 0 was only for `simulate`.
    free = {
        n: replace(s, value=s.value or None)
        for n, s in model.parameters.items()
        if n in SPREADS and s.prior
    }
    # A single survey cannot tell a cohort's effect from that of its first year.
    if ages is None or (years.nunique() == 1 and not in_seasons and "sigma_cohort" in free):
        free["sigma_cohort"] = Setting(0.0)
    if not in_seasons:
        free |= {name: Setting(0.0) for name in HARMONIC if name in model.priors}
    elif not in_three_seasons(dated.to_numpy()):  # Two cannot show a second wave, unless asked to.
        free |= {name: Setting(0.0) for name in HARMONIC if model.priors.get(name) == WAVE_PRIOR}
    # What all cohorts have in common would otherwise pass for chance, and be left out of the curve.
    saw_young = cohorts.is_seasonal or (ages is not None and young_in_most_cohorts(times, ages))
    if saw_young and model.updated({}, free).fixed.get("sigma_cohort") != 0:
        told_apart = compress(YOUNG, cohorts.often_parted)
        free |= {n: Setting(0.0, YOUNG_PRIOR) for n in told_apart if n not in model.parameters}
    model = model.updated({"shared_years": str(span), "shared_cohorts": str(cohorts)}, free)
    if years.nunique() < FEWEST_YEARS and (prior := model.parameters["sigma_season"].prior):
        warn(
            f"These fish come from only {count(years.nunique(), 'year')}, so how much growth "
            f"differs between years rests partly on its prior, sigma_season = {prior}, and that "
            "widens the intervals. To take fish as independent, use --set shared_variation=false."
        )
    return model


def independent(model: Model) -> Model:
    """The same model, with every fish taken as independent."""
    if not SharedOptions.apply_to(model):
        return model
    return configure(model.updated({"shared_variation": False}), ())


def configure(model: Model, given: Collection[str]) -> Model:
    on, cause = SharedOptions.of(model).shared_variation, "shared_variation=true"
    for name, prior in SPREADS.items():
        model = model.needing(name, Setting(0.0, prior), on, cause, given)
    # Temperature would otherwise be credited with any bend in the seasons that one wave misses.
    seasonal = on and not {"u", "v"} <= model.fixed.keys() and model.fixed.get("sigma_season") != 0
    for name in HARMONIC:
        usual = Setting(0.0, WAVE_PRIOR)
        kept = on and name in model.fixed
        model = model.needing(name, usual, seasonal or kept, f"{cause} and a free u or v", given)
    for name in model.parameters.keys() & set(YOUNG):
        model = model.needing(name, Setting(0.0, YOUNG_PRIOR), on, cause, given)
    many = on and PopulationOptions.of(model).population and "sigma_season" in model.priors
    usual = Setting(prior=SPREADS["sigma_season"])
    cause += ", population=HEADER and a free sigma_season"
    model = model.needing(COMMON, usual, many, cause, given)
    return model if on else model.updated(_UNFITTED)


SHARED_VARIATION = Component(
    parameters={
        "sigma_season": Parameter(
            "sd of log feeding between one year's season and another's", lower=0, interacts=False
        ),
        COMMON: Parameter("sd of a further part, which all waters share", lower=0, interacts=False),
        "sigma_cohort": Parameter(
            "sd of log feeding between cohorts, in their first year", lower=0, interacts=False
        ),
        **{
            name: Parameter(
                f"twice-yearly feeding: weight of {wave}(4 pi t), in seasonal sds",
                interacts=False,
            )
            for name, wave in zip(HARMONIC, ("sin", "cos"), strict=True)
        },
        **{
            name: Parameter(f"change in log feeding in season {name[-1]} of life", interacts=False)
            for name in YOUNG
        },
    },
    options=SharedOptions,
    configure=configure,
    random_effects=shared_effects,
)
