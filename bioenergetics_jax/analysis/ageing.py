"""The ages of tagged fish, reconstructed from their growth."""

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.life import (
    age_chances,
    curve_draws,
    oldest_age,
    placed,
    thinned,
)
from bioenergetics_jax.analysis.summaries import fish_table
from bioenergetics_jax.components.groups import captures_of
from bioenergetics_jax.fitting.record import Record, remembered
from bioenergetics_jax.model.joint import JointModel, assemble
from bioenergetics_jax.observations.lengths.declaration import LengthOptions, by_increments
from bioenergetics_jax.observations.lengths.layout import lay_out
from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.support.intervals import interval
from bioenergetics_jax.support.runtime import in_double_precision, jit

MOST_CAPTURES = 12  # of one fish, that are used to guess an age that is known
MOST_CELLS = 20_000_000  # captures times age classes, at a time
TRIAL_DRAWS = 5


def ages(record: Record) -> pd.DataFrame:
    """`fish.csv`, with a 90% range of ages, the age that growth alone gives, and every chance."""
    table, fish = fish_table(record), record.data.fish
    tagged = fish.loc[~fish["fish"].duplicated(), "tagged"].to_numpy()
    if table.empty or not (table["age_known"].any() or age_chances(record).any()):
        raise InputError("This fit has no tagged fish with ages, recorded or reconstructed.")
    chances = age_chances(record).astype(float)
    which, guessed = from_growth_alone(record)
    chances[which] = guessed
    chances = chances[tagged]
    inferred, total = chances.any(axis=1), np.cumsum(chances, axis=1)
    classes = {
        "age_from_growth": chances.argmax(axis=1),
        "lower": (total >= interval()[0]).argmax(axis=1),
        "upper": (total >= interval()[1]).argmax(axis=1),
    }
    more = pd.DataFrame(classes, dtype="Int64").join(pd.DataFrame(chances).add_prefix("p_"))
    return table.join(more[inferred])


@remembered
@in_double_precision
def from_growth_alone(record: Record) -> tuple[np.ndarray, np.ndarray]:
    """The recaptured fish of known age, and their [fish, class] chances were it not known."""
    model, fish = record.model, captures_of(record.data, record.model)
    classes = LengthOptions.of(model).max_age + 1
    chosen = placed(record)["known"] & fish["fish"].duplicated(keep=False)
    fish = fish[chosen & (fish.groupby("fish").cumcount() < MOST_CAPTURES)]
    which, number = np.unique(fish["fish"], return_inverse=True)
    if not len(which) or oldest_age(record) < 2 or by_increments(model):
        return which[:0], np.empty((0, classes))
    hidden = fish.drop(columns="weight").assign(age=np.nan, cohort=np.nan, tagged=False)
    # Every class's chance is wanted, even from a fit that took the best alone.
    model, draws = model.updated({"unknown_ages": "sum"}), curve_draws(record)
    draws = [draws[i] for i in thinned(np.arange(0, len(draws), -(-len(draws) // 20)), TRIAL_DRAWS)]
    parts, size = [], max(MOST_CELLS // (classes * MOST_CAPTURES), 1)
    for _, part in hidden.assign(fish=number % size).groupby(number // size):
        joint = assemble(model, lay_out(part, model, record.data.surroundings)).reusable()
        each = [jit(JointModel.individuals)(joint, values).age_class for values in draws]
        parts.append(np.mean(each, axis=0)[: part["fish"].nunique()])
    return which, np.concatenate(parts)


def agreement(record: Record) -> tuple[np.ndarray, np.ndarray]:
    """The recorded age classes of recaptured fish, and the likeliest ones from growth alone."""
    which, chances = from_growth_alone(record)
    where = placed(record)[~record.data.fish["fish"].duplicated()]
    return where["age_class"].to_numpy()[which].astype(int), chances.argmax(axis=1)
