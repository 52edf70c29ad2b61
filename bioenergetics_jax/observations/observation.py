"""What a kind of observation provides, and its rows as a model sees them."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data.measurements import MEASUREMENT_FILES, MeasurementFile
from bioenergetics_jax.support.registry import Registry

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpyro.distributions import Distribution

    from bioenergetics_jax.growth.mean_fish import MeanFish


class TrueFish(NamedTuple):
    """What a simulation draws its fish from."""

    model: Model  # With every parameter fixed.
    # Of the mean fish at these ages, in mm; and if they are given, of these years of hatching.
    length: Callable[..., np.ndarray]
    year: int = 2001  # The study's first.


class StudyDesign(NamedTuple):
    """What a kind needs in order to show growth by itself, with no aged or tagged lengths."""

    # Its rows as fish, roughly, with some of the columns of `Data.fish`. They set broad priors.
    pseudo_observations: Callable[[pd.DataFrame, Model], pd.DataFrame]
    # Arrays for `distribution` beside its columns, of any shape, from rows in the model's unit.
    prepare: Callable[[pd.DataFrame, Model], Mapping[str, np.ndarray]]
    # Rows for so many simulated fish. If they lack the measured column, `distribution` draws it.
    sample: Callable[[np.random.Generator, int, TrueFish], pd.DataFrame]
    # Those rows as a user's file would have them.
    as_file: Callable[[pd.DataFrame], pd.DataFrame] = lambda rows: rows
    # The model with the kind's own options set for these rows.
    adapt: Callable[[Model, pd.DataFrame], Model] = lambda model, rows: model
    # The sizes of the vectors of standard normals that it reads from `fish.p`. Among many waters,
    # each has its own, and they are [water, size].
    normals: Callable[[Model], Mapping[str, int]] = lambda model: {}
    # Whether a row adds up fish from several rows of the file, so that it has no group or water.
    pooled: bool = False


def deferred(module: str, name: str) -> Callable[..., Any]:
    """A function of `observations.designs`, imported when called: reading needs no JAX."""
    path = f"bioenergetics_jax.observations.designs.{module}"
    return lambda *arguments: getattr(import_module(path), name)(*arguments)


@dataclass(frozen=True, kw_only=True, eq=False)
class Observation(Component, MeasurementFile):
    """A kind of data with one measurement to a row. Its name is its flag, and `read`'s keyword.

    The pointwise likelihood, posterior predictive draws, residuals and simulation all follow from
    `distribution`. Its parameters join a model only when there are such data.
    """

    measured: str  # The column that the model explains; the others are given.
    unit: str = ""  # Of that column, for figures and for the header of a simulated file.
    # For [row] arrays by column, with any lengths in the model's unit.
    distribution: Callable[["MeanFish", Mapping[str, Any]], "Distribution"]
    # Among the parameters that lengths cannot inform, those that it does: given whether food is
    # from the reference metabolism, and the columns at hand. By default all; for a `study`, none.
    informs: Callable[[bool, Collection[str]], Collection[str]] | None = None
    # The other columns for so many simulated rows, drawn with this generator.
    design: Callable[[np.random.Generator, int], Mapping[str, Any]] | None = None
    study: StudyDesign | None = None
    # Draws the rows and [draw, row] replicates of them. By default, measured against predicted.
    figure: Callable[["Axes", pd.DataFrame, np.ndarray], None] | None = None

    @property
    def header(self) -> str:
        return f"{self.measured} ({self.unit})" if self.unit else self.measured


OBSERVATIONS: Registry[Observation] = MEASUREMENT_FILES
