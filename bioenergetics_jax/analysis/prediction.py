"""The length of a fish at recapture, from its length at release."""

from collections.abc import Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from scipy.special import ndtr, softmax

from bioenergetics_jax.analysis.curves import shared_horizon
from bioenergetics_jax.components.groups import labels_in
from bioenergetics_jax.components.populations import POPULATION, PopulationOptions, populations_of
from bioenergetics_jax.components.specification import GroupOptions, Model
from bioenergetics_jax.data import MM_PER_UNIT
from bioenergetics_jax.data.populations import matched
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.growth.families.bioenergetics import SHORT_LIFE
from bioenergetics_jax.model.cost import check_solves
from bioenergetics_jax.model.joint import JointModel, assemble
from bioenergetics_jax.observations.lengths.declaration import LengthOptions, by_increments
from bioenergetics_jax.observations.lengths.layout import lay_out
from bioenergetics_jax.observations.lengths.length_model import Forecast
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.cost import check_product
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.support.intervals import interval
from bioenergetics_jax.support.runtime import in_double_precision, jit
from bioenergetics_jax.tables.cells import by_value

PREDICTION_DRAWS = 200
MOST_COMPONENTS = 25_000_000  # of all the mixtures, in one draw


class Mixture(NamedTuple):
    """[fish, class]: the chance of each class, and one normal for it that spans the draws."""

    chances: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    evidence: np.ndarray  # [fish]: the density of its first length

    @property
    def expected(self) -> np.ndarray:
        return np.sum(self.chances * self.mean, axis=1)

    def below(self, length: np.ndarray) -> np.ndarray:
        return np.sum(self.chances * ndtr((length[:, None] - self.mean) / self.sd), axis=1)

    def quantile(self, chance: float) -> np.ndarray:
        low, high = (self.mean - 3 * self.sd).min(axis=1), (self.mean + 3 * self.sd).max(axis=1)
        for _ in range(30):
            short = self.below(middle := (low + high) / 2) < chance
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return (low + high) / 2


def predict(record: Record, releases: pd.DataFrame, unit: str) -> pd.DataFrame:
    """A row for each of `releases` (from `data.read_releases`): the mean, and an interval."""
    if populations_of(record.model):
        releases = _in_waters(releases, record.model)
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
    mixture = mixtures(record, releases[usable], PREDICTION_DRAWS)
    table[usable] = np.column_stack([mixture.expected, *map(mixture.quantile, interval())])
    table *= MM_PER_UNIT[record.model.length_unit] / MM_PER_UNIT[unit]
    predicted = pd.DataFrame(table, columns=["length2", "lower", "upper"])
    given = {name: releases[name].to_numpy() for name in ("id", "problem")}
    return predicted.assign(**{name: text for name, text in given.items() if any(text)})


def _in_waters(releases: pd.DataFrame, model: Model) -> pd.DataFrame:
    """With the number of each row's water."""
    if POPULATION not in releases:
        header = PopulationOptions.of(model).population
        raise InputError(
            f"The fit has many waters, and the file no column {header!r}. Add it, or choose one "
            "with --population."
        )
    labels = populations_of(model)
    spelled = by_value(releases[POPULATION], lambda text: matched([text], labels).get(text))
    numbers = pd.Index(labels).get_indexer(spelled)
    unknown = (numbers < 0) & (releases["problem"] == "")
    problem = releases["problem"].mask(unknown, "its water was not fitted; use --population")
    return releases.assign(**{POPULATION: numbers}, problem=problem)


def _groups(releases: pd.DataFrame, model: Model) -> pd.Series:
    labels = labels_in(releases.get("group", pd.Series("", releases.index)), model).str.lower()
    known = labels.map({label.lower(): label for label in model.groups})
    if unknown := known.isna().sum():
        warn(
            f"{unknown:,} rows have no {GroupOptions.of(model).group} that the fit knows, so their "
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
            POPULATION: releases[POPULATION].to_numpy() if POPULATION in releases else 0,
        }
    )
    dt = releases["dt"].to_numpy()
    second = first.assign(time=first["time"] + dt, elapsed=dt, age=np.nan)
    return pd.concat([first, second]).sort_values("fish", kind="stable", ignore_index=True)


def _forecast(values: Parameters, joint: JointModel) -> Forecast:
    return joint.likelihood.forecast(joint.mean_fish(values), jnp.asarray(joint.lengths))


def forecasts(record: Record, releases: pd.DataFrame, draws: int) -> Iterator[Forecast]:
    """One for each of at most so many draws."""
    joint, forecast = _joint(record, releases), in_double_precision(jit(_forecast))
    for values in record.draws(draws):
        yield jax.tree.map(lambda each: np.asarray(each)[: len(releases)], forecast(values, joint))


@in_double_precision
def _joint(record: Record, releases: pd.DataFrame) -> JointModel:
    model = record.model
    classes = 1 if by_increments(model) else LengthOptions.of(model).max_age + 1
    sizes = {"rows": len(releases), "groups": len(model.groups), "age classes": classes}
    check_product(sizes, MOST_COMPONENTS, "Predict fewer rows at a time.")
    layout = lay_out(_as_captures(releases), model, record.data.surroundings)
    # Elsewhere the horizon sets the time step, or the mean fish that increments start from.
    if layout.request.horizon >= SHORT_LIFE and not by_increments(model):
        layout = layout.asking(horizon=shared_horizon(layout.request.horizon))
    joint = assemble(model, layout)
    check_solves(joint, {})
    return jax.device_put(joint.reusable())


def mixtures(record: Record, releases: pd.DataFrame, draws: int) -> Mixture:
    moments, evidence, count = np.zeros(()), np.zeros(()), 0
    for forecast in forecasts(record, releases, draws):
        log_weight, mean, variance = map(np.asarray, forecast)
        chance = softmax(log_weight, axis=1) + 1e-200
        moments = moments + chance * np.stack([np.ones_like(mean), mean, mean**2 + variance])
        evidence, count = evidence + np.exp(log_weight).sum(axis=1), count + 1
    mean, square = moments[1:] / moments[0]
    chances = moments[0] / moments[0].sum(axis=1, keepdims=True)
    return Mixture(chances, mean, np.sqrt(np.maximum(square - mean**2, 1e-30)), evidence / count)
