"""Differences in length between the groups of a fit, taken draw by draw."""

from itertools import combinations

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.curves import columns, solve_sizes
from bioenergetics_jax.analysis.life import REFINEMENT, curve_draws
from bioenergetics_jax.analysis.projection import percent_change
from bioenergetics_jax.components.specification import SLASH
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.fitting.subgroups import with_values_of
from bioenergetics_jax.support.cost import check_product
from bioenergetics_jax.support.errors import InputError

MOST_ROWS = 50_000


def contrast(record: Record, ages: np.ndarray) -> pd.DataFrame:
    pairs = list(combinations(record.model.groups, 2))
    if not pairs:
        raise InputError("This fit has no groups to contrast. Fit one with --set group=HEADER.")
    check_product(
        {"pairs of groups": len(pairs), "ages": len(ages)}, MOST_ROWS, "Ask for fewer ages."
    )
    length = {}
    for label in record.model.groups:
        own = with_values_of(record, label)
        sizes = solve_sizes(
            own.model, curve_draws(own), ages, own.data.surroundings, refinement=REFINEMENT
        )
        length[label] = np.asarray(sizes.length)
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
