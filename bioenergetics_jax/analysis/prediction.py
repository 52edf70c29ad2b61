"""The length of a fish at recapture, from its length at release."""

import jax
import numpy as np
import pandas as pd
from jax import Array
from scipy.special import ndtr

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import MM_PER_UNIT
from bioenergetics_jax.fitting.record import INTERVAL, Record
from bioenergetics_jax.growth.curve import Parameters
from bioenergetics_jax.model.grouping import labels_of
from bioenergetics_jax.model.joint import JointModel, assemble
from bioenergetics_jax.observations.lengths.layout import lay_out
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.support.runtime import in_double_precision, jit

PREDICTION_DRAWS = 200


def predict(record: Record, releases: pd.DataFrame, unit: str) -> pd.DataFrame:
    """A row for each of `releases` (from `data.read_releases`): the mean, and a 90% interval."""
    usable = (releases["problem"] == "").to_numpy()
    if not usable.all():
        first = releases[~usable].iloc[0]
        detail = f"row {first['row']}: {first['problem']}"
        if not usable.any():
            raise InputError(f"No row can be predicted ({detail}).")
        warn(f"{(~usable).sum()} rows cannot be predicted, and are left blank (first, {detail}).")
    if record.model.groups:
        releases = releases.assign(group=_groups(releases, record.model))
    table = np.full((len(releases), 3), np.nan)
    chances, mean, sd = mixtures(record, releases[usable], PREDICTION_DRAWS)
    ends = [_quantile(chances, mean, sd, chance) for chance in INTERVAL]
    table[usable] = np.column_stack([np.sum(chances * mean, axis=1), *ends])
    table *= MM_PER_UNIT[record.model.length_unit] / MM_PER_UNIT[unit]
    return pd.DataFrame(table, columns=["length2", "lower", "upper"])


def _groups(releases: pd.DataFrame, model: Model) -> pd.Series:
    labels = labels_of(releases.get("group", pd.Series("", releases.index)), model).str.lower()
    known = labels.map({label.lower(): label for label in model.groups})
    if unknown := known.isna().sum():
        warn(
            f"{unknown:,} rows have no {model.options['group']} that the fit knows, so their "
            "predictions are averaged over its groups."
        )
    return known.fillna("")


def _as_captures(releases: pd.DataFrame) -> pd.DataFrame:
    """Each release, and a recapture whose length is never read."""
    first = pd.DataFrame(
        {
            "fish": np.arange(len(releases)),
            "source": "tags",
            "tagged": False,  # No tagging limit applies: the first length is given.
            "time": releases["time1"].to_numpy(),
            "elapsed": 0.0,
            "length": releases["length1"].to_numpy(),
            "age": releases["age1"].to_numpy(),
            "whole_age": releases["whole_age"].to_numpy(),
            "cohort": releases["cohort"].to_numpy(),
            "group": releases["group"].to_numpy() if "group" in releases else "",
        }
    )
    dt = releases["dt"].to_numpy()
    second = first.assign(time=first["time"] + dt, elapsed=dt, age=np.nan)
    return pd.concat([first, second]).sort_values("fish", kind="stable", ignore_index=True)


def _forecast(values: Parameters, joint: JointModel) -> Array:
    return joint.forecast(values)


@in_double_precision
def mixtures(record: Record, releases: pd.DataFrame, draws: int) -> tuple[np.ndarray, ...]:
    """[fish, class]: the chance of each class, and one normal for it that spans the draws."""
    layout = lay_out(_as_captures(releases), record.model, record.data.surroundings)
    joint = jax.device_put(assemble(record.model, layout))
    moments = np.zeros(())
    for values in record.draws(draws):
        chance, mean, variance = np.asarray(jit(_forecast)(values, joint))
        moments = moments + (chance + 1e-200) * np.stack(
            [np.ones_like(mean), mean, mean**2 + variance]
        )
    mean, square = moments[1:] / moments[0]
    return moments[0] / moments[0].sum(axis=1, keepdims=True), mean, np.sqrt(square - mean**2)


def _quantile(chances: np.ndarray, mean: np.ndarray, sd: np.ndarray, chance: float) -> np.ndarray:
    low, high = (mean - 3 * sd).min(axis=1), (mean + 3 * sd).max(axis=1)
    for _ in range(30):
        middle = (low + high) / 2
        below = np.sum(chances * ndtr((middle[:, None] - mean) / sd), axis=1) < chance
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2
