"""What a kind of observation provides, and its rows as a model sees them."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.data.measurements import MEASUREMENT_FILES, MeasurementFile
from bioenergetics_jax.support.registry import Registry

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpyro.distributions import Distribution

    from bioenergetics_jax.growth.mean_fish import MeanFish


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
    # from the reference metabolism, and the columns at hand. By default, all are sampled.
    informs: Callable[[bool, Collection[str]], Collection[str]] | None = None
    # The other columns for so many simulated rows, drawn with this generator.
    design: Callable[[np.random.Generator, int], Mapping[str, Any]] | None = None
    # Draws the rows and [draw, row] replicates of them. By default, measured against predicted.
    figure: Callable[["Axes", pd.DataFrame, np.ndarray], None] | None = None

    @property
    def header(self) -> str:
        return f"{self.measured} ({self.unit})" if self.unit else self.measured


OBSERVATIONS: Registry[Observation] = MEASUREMENT_FILES
