"""Where the uncertainty in food comes from, and how the two metabolisms compare."""

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.food.reference_food import reference_budget
from bioenergetics_jax.analysis.life import (
    Life,
    conditions_of,
    curve_draws,
    fitted_life,
    life,
    normal_weight,
    oldest_age,
    stacked,
    typical,
    usual_length,
)
from bioenergetics_jax.energetics.assumptions import SOURCES, Draws, draw_assumptions
from bioenergetics_jax.energetics.balance import body_joules, metabolic_joules
from bioenergetics_jax.energetics.metabolism_choice import assumptions_of, uses_reference
from bioenergetics_jax.fitting.record import Record, remembered
from bioenergetics_jax.growth.curve import Sizes
from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.tables.years import DAYS_PER_YEAR

WHAT_NARROWS = {
    "growth": "more lengths, and weights",
    "metabolism": "respirometry of this species (--respirometry)",
    "activity": "field rations, or field metabolic rates (--rations, --respirometry)",
    "energy": "calorimetry of fish and prey (--fish-energy, --prey-energy)",
    "assimilation": "feeding trials (--rations)",
}
LIVING = (0.005, 0.995)  # Quantiles of the metabolism of fishes, beyond which one is not credible.


@remembered
def uncertainty(record: Record) -> pd.DataFrame:
    """A row for each source, with its share of the variance of log lifetime food."""
    if not uses_reference(record.model):
        raise InputError(
            "This fit's food comes from its own m and e, so see `sensitivity`. To trace food's "
            "uncertainty to its sources, fit ca or srsa with --set metabolism=reference."
        )
    if not record.is_sampled:
        raise InputError("A single estimate has no uncertainty. Fit with the default method, nuts.")
    grown, p = fitted_life(record), stacked(record, curve_draws(record))
    assumed, oldest = assumptions_of(p), oldest_age(record)
    conditions = conditions_of(record)

    def eaten(draws: slice, assumed: Draws) -> np.ndarray:
        sizes, own = Sizes(*(s[draws] for s in grown.sizes)), {n: v[draws] for n, v in p.items()}
        fed = reference_budget(grown.ages, sizes, own, assumed, conditions)
        return np.resize(grown.read(np.asarray(fed.sizes.consumed), oldest), len(p["hatch"]))

    food = {"growth": eaten(slice(None), assumed.medians())}
    middle = int(np.argsort(food["growth"])[len(food["growth"]) // 2])
    food |= {name: eaten(slice(middle, middle + 1), assumed.varying(name)) for name in SOURCES}
    # Rations tie the sources together, so each takes its covariance with the sum of them all.
    covariance = np.maximum(np.cov(np.log(list(food.values()))).sum(axis=1), 0)
    shares = covariance / max(covariance.sum(), 1e-20)
    remedies = [WHAT_NARROWS[name] for name in food]
    return pd.DataFrame({"source": list(food), "share": shares, "narrowed_by": remedies})


@remembered
def reference_life(record: Record) -> Life:
    """The life with reference food: the fit's own, or else under the usual assumptions."""
    if uses_reference(record.model):
        return life(record)
    grown, p = fitted_life(record), stacked(record, curve_draws(record))
    count = len(p["hatch"])
    usual = Draws(*(values[:, None] for values in draw_assumptions(count=count)))
    conditions = conditions_of(record)
    assumed = usual if count > 1 else assumptions_of({})
    return Life(grown.ages, *reference_budget(grown.ages, grown.sizes, p, assumed, conditions))


def fitted_metabolism(record: Record) -> tuple[float, bool]:
    """The fitted metabolism over the typical active fish's, and whether a living fish has such.

    It is taken over the year of life around the median length, where the data say most.
    """
    grown = fitted_life(record)
    weight, respired = (np.median(grown.at(n, grown.ages), axis=0) for n in ("weight", "respired"))
    usual = normal_weight(record, typical(record), usual_length(record))
    centre = grown.ages[np.argmin(np.abs(weight - usual))]
    span = min(1.0, grown.ages[-1])
    first = np.clip(centre - span / 2, 0, grown.ages[-1] - span)
    ages = first + span * (np.arange(73) + 0.5) / 73
    p = {name: np.array([[value]]) for name, value in typical(record).items()}
    degrees = conditions_of(record).temperatures(p, ages)[0]
    fishes, grams = Draws(*(v[:, None] for v in draw_assumptions())), grown.read(weight, ages)
    burnt = metabolic_joules(fishes, grams, degrees) * grams / body_joules(fishes, grams)
    low, median, high = np.quantile(burnt.mean(axis=1), [LIVING[0], 0.5, LIVING[1]])
    own = np.ptp(grown.read(respired, np.array([first, first + span]))) / span / DAYS_PER_YEAR
    return float(own / median), bool(low <= own <= high)
