"""Finds a fit that cannot be right, however closely it follows its data."""

import numpy as np

from bioenergetics_jax.analysis.checks import sensitivity
from bioenergetics_jax.analysis.checks.wording import listed, rounded
from bioenergetics_jax.analysis.exposure import increments
from bioenergetics_jax.analysis.life import lengths, median_length, oldest_age, placed
from bioenergetics_jax.components.specification import split_name
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.model.composition import growth_parameters, hierarchical
from bioenergetics_jax.observations.lengths.declaration import LENGTHS
from bioenergetics_jax.tables.account import count

CLEAR_CHANGE = 0.02  # of a length; less is a curve near its asymptote, or a winter's shrinkage
CLEAR_TREND = 3.5  # standard errors
EXTREME = 1e-4  # Less of its prior than this lies beyond an estimate that is on a bound.
_CHECK = "Check the columns and dates with `bioenergetics check`."


def absurdities(record: Record) -> list[str]:
    said = [_falling_data(record), _falling_curve(record)]
    return [sentence for sentence in said if sentence]


def _falling_data(record: Record) -> str:
    """A curve that cannot fall hides this as a flat line."""
    age, length = placed(record)["age"].dropna(), lengths(record)
    if age.nunique() > 1 and np.ptp(length[age.index]) > 0:
        r = np.corrcoef(age, length[age.index])[0, 1]
        if r * np.sqrt(len(age) - 1) < -CLEAR_TREND:
            return f"Length falls with age in these data (correlation {r:.2f}). {_CHECK}"
    pairs = increments(record)
    grown = pairs["length2"] - pairs["length1"]
    shrunk = -max(CLEAR_TREND * grown.sem(), CLEAR_CHANGE * pairs["length1"].mean())
    if grown.mean() < shrunk:
        by = f"{rounded(-grown.mean())} {record.model.length_unit}"
        return f"The tagged fish came back shorter, by {by} on average. {_CHECK}"
    return ""


def _falling_curve(record: Record) -> str:
    known, oldest, unit = placed(record)["age"], oldest_age(record), record.model.length_unit
    youngest, oldest = (known.min(), known.max()) if known.nunique() > 1 else (0, oldest)
    # Ages are whole years apart where they can be, as fish may shrink in a poor season.
    ages = np.arange(youngest, oldest + 1e-9) if oldest - youngest >= 1 else np.r_[youngest, oldest]
    curve = median_length(record, ages)
    if not np.isfinite(curve).all() or curve[-1] <= 0:
        return "The curve has no positive length at the ages of these fish."
    peak = int(curve.argmax())
    low = peak + int(curve[peak:].argmin())

    def at(i: int) -> str:
        return f"{rounded(curve[i], 3)} {unit} at age {rounded(ages[i])}"

    if curve[low] < (1 - CLEAR_CHANGE) * curve[peak]:
        return f"The curve falls, from {at(peak)} to {at(low)}."
    if oldest - youngest >= 1 and np.ptp(curve) < CLEAR_CHANGE * curve[peak]:
        return f"The curve shows no growth, from {at(0)} to {at(-1)}."
    return ""


def on_bounds(record: Record) -> list[str]:
    """The sources of scatter are left out, as one often takes over from another at no cost."""
    found, skipped = [], {*LENGTHS.parameters, *hierarchical(record.model)}
    for name, value in sensitivity.free_draws(record).median().items():
        if split_name(str(name))[0] in skipped or name in skipped:
            continue
        least, most = record.model.priors[str(name)].quantile(np.array([EXTREME, 1 - EXTREME]))
        if not least <= value <= most:
            found.append(f"{name} = {value:.3g}")
    if not found:
        return too_few_ages(record)
    return [
        f"{listed(found)} {'lie' if len(found) > 1 else 'lies'} on a bound, or far outside the "
        "prior. These data do not suit the model, or cannot identify it: fix a parameter (--set), "
        "change its prior (--prior), or try a simpler model."
    ]


def too_few_ages(record: Record) -> list[str]:
    """It needs no posterior: a curve has more ways to bend than these ages can pin down."""
    fish, model = record.data.fish, record.model
    if fish["fish"].duplicated().any() or record.data.measurements:
        return []
    free = [name for name in growth_parameters(model) if name in model.priors]
    ages = placed(record)["age"].round(1).nunique()
    if ages >= min(len(free), 3):
        return []
    return [
        f"These data identify {listed(free)} only weakly, as the fish are of {count(ages, 'age')}. "
        "The estimates rest on the priors."
    ]
