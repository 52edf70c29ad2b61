"""The ages of tagged fish, reconstructed from their growth."""

import numpy as np
import pandas as pd
from jax import Array
from scipy.special import softmax

from bioenergetics_jax.analysis.checks.predictive import check_draws, thinned
from bioenergetics_jax.analysis.life import age_chances, lengths, oldest_age, placed
from bioenergetics_jax.analysis.summaries import fish_table
from bioenergetics_jax.fitting.record import INTERVAL, Record, remembered
from bioenergetics_jax.observations.lengths.individual_variation import Noise, weigh
from bioenergetics_jax.observations.lengths.recaptures import by_increments
from bioenergetics_jax.observations.lengths.true_ages import locate_in_life
from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.support.runtime import in_double_precision, jit

MOST_CAPTURES = 12  # of one fish, that are used to guess an age that is known
CHUNK = 2000  # fish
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
        "lower": (total >= INTERVAL[0]).argmax(axis=1),
        "upper": (total >= INTERVAL[1]).argmax(axis=1),
    }
    more = pd.DataFrame(classes, dtype="Int64").join(pd.DataFrame(chances).add_prefix("p_"))
    return table.join(more[inferred])


@remembered
@in_double_precision
def from_growth_alone(record: Record) -> tuple[np.ndarray, np.ndarray]:
    """The recaptured fish of known age, and their [fish, class] chances were it not known."""
    fish, classes = record.data.fish, np.arange(record.model.options["max_age"] + 1)
    first = np.flatnonzero(~fish["fish"].duplicated())
    count = np.minimum(np.diff(first, append=len(fish)), MOST_CAPTURES)
    which = np.flatnonzero(placed(record)["known"].to_numpy()[first] & (count > 1))
    if not len(which) or oldest_age(record) < 2 or by_increments(record.model):
        return which[:0], np.empty((0, len(classes)))
    hidden = locate_in_life(fish.assign(age=np.nan, cohort=np.nan), record.model)
    hidden = hidden.assign(elapsed=fish["elapsed"])
    draws, nth = check_draws(record), np.arange(count[which].max())[:, None]
    draws = [draws[i] for i in thinned(np.arange(len(draws)), TRIAL_DRAWS)]

    size = min(CHUNK, len(which))
    parts = []
    for chunk in np.resize(which, (-(-len(which) // size), size)):  # One shape, so one compile.
        rows = first[chunk] + np.minimum(nth, count[chunk] - 1)
        seen = lengths(record)[rows][..., None], (nth < count[chunk])[..., None].astype(float)
        where, chances = hidden.iloc[rows.ravel()], []
        for draw in draws:
            mean, log_prior = (a.reshape(*rows.shape, -1) for a in draw.means(where, classes))
            density = jit(_log_density)(*seen, mean, draw.table[0, 0], draw.noise)
            chances.append(softmax(log_prior[0] + np.asarray(density), axis=1))
        parts.append(np.mean(chances, axis=0))
    return which, np.concatenate(parts)[: len(which)]


def _log_density(length: Array, seen: Array, mean: Array, hatchling: Array, noise: Noise) -> Array:
    return weigh(length, seen, mean, hatchling, noise).log_density


def agreement(record: Record) -> tuple[np.ndarray, np.ndarray]:
    """The recorded age classes of recaptured fish, and the likeliest ones from growth alone."""
    which, chances = from_growth_alone(record)
    where = placed(record)[~record.data.fish["fish"].duplicated()]
    return where["age_class"].to_numpy()[which].astype(int), chances.argmax(axis=1)
