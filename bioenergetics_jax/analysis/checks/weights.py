"""Compares the weights of the fish with those that the model gives their length and age."""

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.checks.misfit import MOST_NAMED, ranges
from bioenergetics_jax.analysis.checks.whole_ages import FEWEST_LENGTHS, WITHIN_CHANCE
from bioenergetics_jax.analysis.checks.wording import itemised
from bioenergetics_jax.analysis.food.consumption import season_of
from bioenergetics_jax.analysis.life import (
    fitted_life,
    lengths,
    likeliest_ages,
    normal_weight,
    typical,
)
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.growth.family import FAMILIES

TOLERANCE = 8  # percent of the mean weight


def misses(record: Record) -> list[str]:
    """A sentence for each way of sorting the weighed fish that shows any."""
    fish, p, age = record.data.fish, typical(record), likeliest_ages(record)
    weighed = fish["weight"].notna().to_numpy()
    if weighed.sum() < FEWEST_LENGTHS:
        return []
    length, condition = lengths(record), np.ones(len(fish))
    if not FAMILIES[record.model.growth].formula:
        lived = fitted_life(record)
        usual = np.median(lived.sizes.weight / normal_weight(record, p, lived.sizes.length), axis=0)
        condition = np.where(np.isfinite(age), lived.read(usual, np.nan_to_num(age)), 1.0)
    gap = normal_weight(record, p, length) * condition - fish["weight"]
    table = pd.DataFrame({"gap": gap, "weight": fish["weight"], "length": length})[weighed]
    sizes = ranges(table["length"].to_numpy(), record.model.length_unit)
    years, time = pd.Series(np.floor(age.clip(0) + 1e-9), fish.index), fish["time"].dropna()
    ways = [
        ("at", years.dropna().map("age {:g}".format)),
        ("at", pd.Series(np.array(sizes.labels)[sizes.keys], table.index)),
        ("in", pd.Series(season_of(time.to_numpy()), time.index)),
    ]
    found = []
    for preposition, labels in ways:
        groups = table.groupby(labels.rename("label"))
        means = groups.mean().assign(count=groups.size())
        means = means.assign(label=means.index, percent=100 * means["gap"] / means["weight"])
        clear = means["gap"].abs() > WITHIN_CHANCE * groups["gap"].sem()
        missed = means[
            clear & (means["percent"].abs() > TOLERANCE) & (means["count"] >= FEWEST_LENGTHS)
        ]
        if len(missed):
            worst = missed.loc[missed["percent"].abs().nlargest(MOST_NAMED).index].sort_values(
                "length"
            )
            sides = f"too heavy {preposition}", f"too light {preposition}"
            found.append(
                f"For their length, the model's fish are {itemised(worst, 'g', sides, 'weights')}."
            )
    return found
