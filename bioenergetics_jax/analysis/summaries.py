"""The summary of the parameters, and of each tagged fish."""

import numpy as np
import pandas as pd

from bioenergetics_jax.fitting.record import Record, remembered
from bioenergetics_jax.observations.lengths.declaration import by_increments
from bioenergetics_jax.observations.lengths.true_ages import locate_in_life
from bioenergetics_jax.support.diagnostics import mixing
from bioenergetics_jax.support.intervals import interval


@remembered
def summary(record: Record) -> pd.DataFrame:
    """A row for each estimated parameter. A single estimate has only its `mean`."""
    posterior = record.groups["posterior"]
    names = [name for name, array in posterior.items() if array.ndim == 2]
    draws = np.empty((posterior.sizes["chain"], posterior.sizes["draw"], len(names)))
    for i, name in enumerate(names):
        draws[..., i] = posterior[name]
    table = {"parameter": names, "mean": draws.mean(axis=(0, 1))}
    if record.is_sampled and names:
        lower, upper = np.quantile(draws, interval(), axis=(0, 1))
        table |= {"sd": draws.std(axis=(0, 1)), "lower": lower, "upper": upper}
    if record.is_sampled and names and record.run["method"] != "laplace":  # which has no chains
        table |= mixing(draws, nested=record.run["method"] == "hmc")
    columns = "parameter", "mean", "sd", "lower", "upper", "ess_bulk", "ess_tail", "r_hat"
    return pd.DataFrame(table).reindex(columns=columns)


def fish_table(record: Record) -> pd.DataFrame:
    """A row for each tagged fish: its likeliest age class at tagging, and its size factor R."""
    fish, inferred = record.data.fish, record.groups["fish"]
    first = ~fish["fish"].duplicated()
    life = locate_in_life(fish, record.model)[first]
    known = life["known"].to_numpy()
    chances = np.nan_to_num(inferred["age_probability"].to_numpy())
    table = pd.DataFrame(
        {
            "id": fish.loc[first, "id"].to_numpy(),
            "age": np.where(known, life["age_class"], chances.argmax(axis=1)).astype(int),
            "probability": np.where(known, 1.0, chances.max(axis=1)),
            "R": inferred["R"].to_numpy(),
            "age_known": known,
        }
    )
    if by_increments(record.model):  # No age is estimated.
        table["age"] = table["age"].astype("Int64").where(known)
        table["probability"] = table["probability"].where(known)
    return table[fish.loc[first, "tagged"].to_numpy()].reset_index(drop=True)
