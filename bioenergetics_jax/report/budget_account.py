"""The report's account of food: both metabolisms, and where the uncertainty comes from."""

import numpy as np

from bioenergetics_jax.analysis.food import uncertainty
from bioenergetics_jax.analysis.food.conditions import NO_TEMPERATURE, lacks_temperature
from bioenergetics_jax.analysis.life import Life, fitted_life, oldest_age, typical
from bioenergetics_jax.energetics.metabolism_choice import uses_reference
from bioenergetics_jax.environment.thermal_regime import has_temperature
from bioenergetics_jax.fitting.record import INTERVAL, Record
from bioenergetics_jax.report.listings import caution
from bioenergetics_jax.report.markup import number, span, table, tag


def assumed_temperature(record: Record) -> str:
    return caution(NO_TEMPERATURE * lacks_temperature(record.model, record.data.surroundings))


def both_metabolisms(record: Record) -> str:
    if not has_temperature(record.model):
        return ""
    oldest, reference = oldest_age(record), uses_reference(record.model)

    def row(name: str, lived: Life, used: bool) -> list[str]:
        food = lived.at("consumed", oldest)
        ends = f" ({span(*np.quantile(food, INTERVAL))})" * record.is_sampled
        return [name, number(np.median(food)) + ends, "Used in this report" * used]

    rows = [
        row("Reference, from respirometry", uncertainty.reference_life(record), reference),
        row("Fitted m, from the shape of the curve", fitted_life(record), not reference),
    ]
    headers = "Metabolism", f"Food by age {oldest:.3g} (g)", ""
    ratio, living = uncertainty.fitted_metabolism(record)
    said = (
        f"The fitted metabolism (m = {number(typical(record)['m'])}) is {number(ratio, 2)} times "
        "that of a typical active fish of this size at these temperatures."
    )
    if living:
        verdict = tag("p", said, "note")
    else:
        advice = "It only shapes the growth curve here." if reference else _USE_REFERENCE
        verdict = caution(
            f"{said} That is outside the range of living fishes, so do not quote the food that "
            f"follows from it. {advice}"
        )
    return tag("h3", "Two answers") + table(headers, rows, words=(0, 2)) + verdict


_USE_REFERENCE = "Fit again with --set metabolism=reference."


def sources_of_uncertainty(record: Record) -> str:
    if not (uses_reference(record.model) and record.is_sampled):
        return ""
    rows = [
        (row.source.capitalize(), f"{row.share:.0%}", row.narrowed_by)
        for row in uncertainty.uncertainty(record).itertuples()
    ]
    headers = "Source", "Share of the variance", "Narrowed by"
    return tag("h3", "Where the uncertainty in food comes from") + table(headers, rows, (0, 2))
