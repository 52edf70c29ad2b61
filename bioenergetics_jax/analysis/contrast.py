"""Differences in length between the groups or the waters of a fit, taken draw by draw."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.curves import columns, solve_sizes
from bioenergetics_jax.analysis.life import REFINEMENT, curve_draws
from bioenergetics_jax.analysis.populations import sizes_in
from bioenergetics_jax.analysis.projection import percent_change
from bioenergetics_jax.components.populations import POPULATION, populations_of
from bioenergetics_jax.components.specification import SLASH, group_label
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.fitting.subgroups import with_values_of
from bioenergetics_jax.support.cost import check_product
from bioenergetics_jax.support.errors import InputError, unknown_name

MOST_ROWS = 50_000


def contrast(
    record: Record, ages: np.ndarray, by: str | None, among: Sequence[str]
) -> pd.DataFrame:
    """`by` is "group" or "population"; by default, whichever the fit has, and else its groups."""
    kinds = {"group": list(record.model.groups), POPULATION: populations_of(record.model)}
    by = by or next((kind for kind, labels in kinds.items() if labels), "group")
    if by not in kinds:
        raise unknown_name("way to contrast called", by, kinds)
    if not kinds[by]:
        raise InputError(f"This fit has no {by}s to contrast. Fit one with --set {by}=HEADER.")
    labels = list(dict.fromkeys(group_label(each) if by == "group" else each for each in among))
    for label in set(labels) - set(kinds[by]):
        raise unknown_name(by, label, kinds[by])
    if len(labels := labels or kinds[by]) < 2:
        raise InputError("--among takes two labels or more.")
    sizes = {f"pairs of {by}s": math.comb(len(labels), 2), "ages": len(ages)}
    check_product(sizes, MOST_ROWS, "Ask for fewer ages, or choose some with --among.")
    pairs, length = combinations(labels, 2), {}
    if by == POPULATION:
        waters = pd.Index(kinds[by]).get_indexer(labels)
        found = np.asarray(sizes_in(record, curve_draws(record), ages, waters).length)
        length = dict(zip(labels, found.swapaxes(0, 1), strict=True))
    for label in labels if by == "group" else ():
        own = with_values_of(record, label)
        grown = solve_sizes(
            own.model, curve_draws(own), ages, own.data.surroundings, refinement=REFINEMENT
        )
        length[label] = np.asarray(grown.length)
    tables = []
    for first, second in pairs:
        table = {
            "first": first.replace(SLASH, "/"),
            "second": second.replace(SLASH, "/"),
            "age": ages,
        }
        table |= columns({"difference": length[first] - length[second]}, record.is_sampled)
        table |= columns(
            {"percent": percent_change(length[first], length[second])}, record.is_sampled
        )
        tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True)
