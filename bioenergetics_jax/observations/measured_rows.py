"""The rows of one kind of observation, bound to the growth curve that they need."""

import math
from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from bioenergetics_jax.components.populations import POPULATION
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import MM_PER_UNIT, Surroundings
from bioenergetics_jax.environment.calendar import Request, cohort_keys, differs_by_year
from bioenergetics_jax.growth.curve import GrowthCurve
from bioenergetics_jax.growth.family import build_curve
from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.observations.lengths.declaration import LengthOptions
from bioenergetics_jax.observations.observation import OBSERVATIONS, Observation
from bioenergetics_jax.support.arrays import Numbers, Parameters
from bioenergetics_jax.tables.headers import quantity_of

if TYPE_CHECKING:
    from numpyro.distributions import Distribution


class MeasuredRows(eqx.Module):
    kind: Observation = eqx.field(static=True)
    columns: dict[str, Numbers]  # [row]
    curve: GrowthCurve
    cohort: Numbers  # [row], among the curve's; or one for all
    membership: Numbers | None = None  # [row, group]: the chance of each, where groups matter

    @property
    def observed(self) -> Numbers:
        return self.columns[self.kind.measured]

    def distribution(self, p: Parameters, by_group: Parameters | None = None) -> "Distribution":
        """`by_group` has [group] values of the parameters that vary."""
        columns = {name: jnp.asarray(values) for name, values in self.columns.items()}

        def given(own: Parameters) -> "Distribution":
            found = self.kind.distribution(MeanFish(self.curve, {**p, **own}, self.cohort), columns)
            return found.expand(self.observed.shape)

        if self.membership is None:
            return given({})
        from bioenergetics_jax.observations.row_mixture import RowMixture

        return RowMixture(given, jax.tree.map(jnp.asarray, by_group), jnp.asarray(self.membership))


def is_length(column: str) -> bool:
    return quantity_of(column) == "length"


def in_model_units(rows: pd.DataFrame, model: Model) -> pd.DataFrame:
    lengths = [name for name in rows if is_length(str(name))]
    return rows.assign(**{name: rows[name] / MM_PER_UNIT[model.length_unit] for name in lengths})


def bind(name: str, rows: pd.DataFrame, model: Model, surroundings: Surroundings) -> MeasuredRows:
    """Rows with an `age` and a `date` live through their own years, and others average ones."""
    kind, rows = OBSERVATIONS.named(name), in_model_units(rows, model)
    membership = None
    if model.varied and (kind.study or "group" in rows):
        own = rows.get("group", rows.iloc[:, 0] * np.nan).to_numpy()[:, None] == np.arange(
            len(model.groups)
        )
        membership = np.where(own.any(axis=1, keepdims=True), own, list(model.groups.values()))
    columns: dict[str, Any] = {str(n): values.to_numpy(float) for n, values in rows.items()}
    if kind.study:
        columns |= kind.study.prepare(rows, model)
    hatched: Any = np.nan
    if {"age", "date"} <= set(columns) and differs_by_year(model, surroundings):
        hatched = np.round(columns["date"] - columns["age"] - model.starts["hatch"])
    keys = cohort_keys(hatched, columns.get(POPULATION, 0))
    cohorts, cohort = np.unique(keys, return_inverse=True)
    longest = float(np.nanmax(np.append(columns.get("dt", ()), 1.0)))
    oldest = np.nanmax(np.append(columns.get("age", ()), LengthOptions.of(model).max_age + 1))
    request = Request.of(model, cohorts, math.ceil(oldest), surroundings)
    if POPULATION not in rows:  # They are of a typical water's fish.
        request = request._replace(populations=None)
    if kind.study and "dt" in columns:
        horizon = math.ceil(max(oldest, longest + 1))
        request = request._replace(horizon=horizon, longest_interval=longest)
    return MeasuredRows(
        kind, columns, build_curve(model, request), cohort.reshape(keys.shape), membership
    )
