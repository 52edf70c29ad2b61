"""Whether the curve follows the data: every check's findings, in order of weight."""

import textwrap
from typing import NamedTuple

from bioenergetics_jax.analysis.checks import misfit, plausibility, predictive, weights, whole_ages
from bioenergetics_jax.analysis.checks.wording import listed
from bioenergetics_jax.fitting.record import Record, remembered
from bioenergetics_jax.support.errors import is_strict

IMPLAUSIBLE = "This fit is not plausible, so do not rely on its estimates."
MISSES = "The curve does not follow the data everywhere."
ON_BOUNDS = "The curve has no clear miss, but do not rely on its parameters."
FOLLOWS = "The curve follows the data: no clear miss by age, size, season, year or cohort."


class Verdict(NamedTuple):
    headline: str  # One of the four above.
    faults: list[str]
    remarks: list[str]

    @property
    def sentences(self) -> list[str]:
        return [self.headline, *self.faults, *self.remarks]


@remembered
def verdict(record: Record) -> Verdict:
    absurd, bounded = plausibility.absurdities(record), plausibility.on_bounds(record)
    missed = whole_ages.misses(record) + misfit.misses(record) + weights.misses(record)
    remarks = whole_ages.remarks(record)
    others = {f"the {name} rows": check for name, check in predictive.measurements(record).items()}
    if checks := misfit.length_checks(record) | others:
        covered = (f"{misfit.coverage(check):.0%} of {name}" for name, check in checks.items())
        remarks.append(f"The 90% prediction intervals contain {listed(covered)}.")
    faults = {IMPLAUSIBLE: absurd, MISSES: missed, ON_BOUNDS: bounded}
    headline = next((kind for kind, found in faults.items() if found), FOLLOWS)
    return Verdict(headline, absurd + missed + bounded, remarks)


def verdict_or_excuse(record: Record) -> Verdict:
    """For the end of a fit, which a check that breaks must not cost the user."""
    try:
        return verdict(record)
    except Exception as error:
        if is_strict():
            raise
        return Verdict(f"The checks failed ({type(error).__name__}: {error}).", [], [])


def as_text(record: Record) -> str:
    headline, *details = verdict_or_excuse(record).sentences
    bullets = textwrap.TextWrapper(
        100, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
    )
    return "\n".join([f"Verdict: {headline}", *map(bullets.fill, details)])
