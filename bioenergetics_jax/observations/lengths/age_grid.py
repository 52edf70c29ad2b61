"""The ages at tagging that an unknown age is marginalised over.

A dated fish can only be a whole number of years from its cohort's hatching. An undated one can be
any age, so the sum is a midpoint rule, on cells that widen as growth slows.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from bioenergetics_jax.components.options import AUTO
from bioenergetics_jax.components.scales import Scales
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.observations.lengths.age_marginalisation import share_basis, smooth_basis
from bioenergetics_jax.observations.lengths.declaration import LengthOptions, by_increments
from bioenergetics_jax.observations.lengths.true_ages import UNDATED_AGE_IN_CLASS

WIDENING = 0.04  # A cell is `age_step` wide, plus this share of its age.
GROWTH_IN_A_STEP = 0.03  # of the length of the smaller tagged fish: under their usual spread
COARSEST_STEP, FINEST_STEP = 0.25, 1e-4  # years
SPLINE_PIECES = 14  # Enough to follow a sample that was all tagged within months of one age.


class AgeGrid(NamedTuple):
    """Arrays are [cell]. Cells nest in the age classes."""

    age: np.ndarray  # At its middle, in years.
    age_class: np.ndarray
    log_width: np.ndarray  # On the scale of the spline.
    basis: np.ndarray  # [cell, coefficient]; with no columns if no age is marginalised

    @property
    def in_class(self) -> np.ndarray:
        """[cell, class]: 1 where the cell lies in the class."""
        return np.eye(self.age_class[-1] + 1)[self.age_class]

    @property
    def is_fine(self) -> bool:
        return len(self.age) > self.age_class[-1] + 1


def grid_of(model: Model) -> AgeGrid:
    """The model has been adapted. One saved without an `age_step` has whole years."""
    options = LengthOptions.of(model)
    classes = np.arange(options.max_age + 1)
    if options.age_step in (AUTO, 1) or by_increments(model):
        basis = share_basis(options.max_age)
        basis = basis[:, :0] if by_increments(model) else basis
        return AgeGrid(classes + UNDATED_AGE_IN_CLASS, classes, np.zeros(len(classes)), basis)
    scale = options.age_step / WIDENING
    birthdays = np.log1p(np.arange(options.max_age + 2) / scale)
    cells = np.ceil(np.diff(birthdays) / WIDENING).astype(int)
    edges = np.interp(np.arange(cells.sum() + 1), np.append(0, np.cumsum(cells)), birthdays)
    middles = (edges[1:] + edges[:-1]) / 2
    return AgeGrid(
        age=scale * np.expm1(middles),
        age_class=np.repeat(classes, cells),
        log_width=np.log(np.diff(edges)),
        basis=smooth_basis(middles / edges[-1], min(len(middles), SPLINE_PIECES)),
    )


def choose_age_step(model: Model, life: pd.DataFrame, scales: Scales) -> Model:
    """`life` is from `locate_in_life`. Only fish with neither age nor date need part-years."""
    options, fish = LengthOptions.of(model), scales.fish
    if options.age_step != AUTO:
        return model
    blind = fish[(~life["known"] & life["year"].isna()).to_numpy()]
    if blind.empty or by_increments(model) or options.unknown_ages == "maximum":
        return model.updated({"age_step": 1.0})
    small = float(blind["length"].quantile(0.1)) / scales.mm_per_unit
    step = GROWTH_IN_A_STEP * small / (2 * scales.speed)  # The small grow faster than the typical.
    return model.updated({"age_step": float(f"{np.clip(step, FINEST_STEP, COARSEST_STEP):.2g}")})


def oldest_undated(life: pd.DataFrame, scales: Scales) -> int:
    """A bound on the age at tagging of undated fish that are longer than the aged ones; or 0."""
    fish = scales.fish
    blind = fish[(~life["known"] & life["year"].isna()).to_numpy()].groupby("fish")
    aged = fish.loc[life["known"].to_numpy(), "length"]
    first, years = blind["length"].first(), blind["elapsed"].last().sum()
    if not years or not first.quantile(0.95) > aged.quantile(0.95):
        return 0
    speed = max((blind["length"].last() - first).sum() / years, first.max() / 60)
    return math.ceil(first.max() / speed)
