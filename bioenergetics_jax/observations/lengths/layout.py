"""Arranges a study's captures into the parts of the likelihood of lengths."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bioenergetics_jax.components.groups import membership
from bioenergetics_jax.components.options import AUTO
from bioenergetics_jax.components.populations import POPULATION
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import MM_PER_UNIT, Surroundings
from bioenergetics_jax.environment.calendar import Request, cohort_keys, differs_by_year
from bioenergetics_jax.observations.lengths.age_grid import grid_of
from bioenergetics_jax.observations.lengths.ageing_error import misreadings
from bioenergetics_jax.observations.lengths.blocks import Block, Sample, of_similar_size
from bioenergetics_jax.observations.lengths.capture_histories import CaptureHistories, Cells
from bioenergetics_jax.observations.lengths.declaration import LengthOptions, by_increments
from bioenergetics_jax.observations.lengths.effective_size import Weighted, fish_weights
from bioenergetics_jax.observations.lengths.group_mixture import GroupMixture
from bioenergetics_jax.observations.lengths.individual_variation import NoiseModel
from bioenergetics_jax.observations.lengths.length_model import LengthModel, NoLengths, WithAgedFish
from bioenergetics_jax.observations.lengths.length_weight import Weights, WithWeights
from bioenergetics_jax.observations.lengths.occasions import (
    MOST_CELLS,
    CaptureOccasions,
    find_occasions,
)
from bioenergetics_jax.observations.lengths.outliers import WithOutliers
from bioenergetics_jax.observations.lengths.recaptures import intervals
from bioenergetics_jax.observations.lengths.tag_increments import TagIncrements
from bioenergetics_jax.observations.lengths.true_ages import UNDATED_AGE_IN_CLASS, locate_in_life
from bioenergetics_jax.support.cost import check_product

MOST_CHANCES = 200_000_000  # of each capture's being in each group and age class


class Layout(NamedTuple):
    likelihood: LengthModel
    lengths: np.ndarray  # [capture], in the model's unit
    request: Request  # What the likelihood asks of the growth curve.

    def asking(self, **changes: Any) -> "Layout":
        return self._replace(request=self.request._replace(**changes))


def lay_out(captures: pd.DataFrame, model: Model, surroundings: Surroundings) -> Layout:
    """`captures` has the columns of `captures_of`. The model has been adapted."""
    classes = LengthOptions.of(model).max_age + 1
    sizes = {"groups": len(model.groups), "captures": len(captures), "age classes": classes}
    check_product(sizes, MOST_CHANCES, "Lower max_age, or take fewer fish or groups at a time.")
    if captures.empty:
        request = Request(np.array([np.nan]), float(classes), surroundings)
        return Layout(NoLengths(np.arange(classes) + 0.5, classes), np.zeros(0), request)
    captures = captures.assign(**{POPULATION: captures.get(POPULATION, 0)}).reset_index(drop=True)
    lengths, fish = _lengths(captures, model), captures["fish"].to_numpy()
    belongs = membership(captures, model) if model.varied else np.ones((1, fish.max() + 1))
    used, explained = np.ones((2, len(captures)), bool)
    if by_increments(model):
        aged = (captures["source"] == "ages").to_numpy()
        used, explained = (
            aged | captures["fish"].duplicated(k).to_numpy() for k in (False, "first")
        )
    weights = _weights(captures, used, model)

    likelihood: LengthModel
    if by_increments(model):
        likelihood, request = _increments(captures, belongs, model, surroundings)
    else:
        likelihood, request = _histories(
            captures, belongs, model, surroundings, np.zeros(0), weights
        )
    if weights is not None:
        likelihood = WithWeights(likelihood, weights)
    if "outliers" in model.parameters:
        likelihood = WithOutliers.around(likelihood, lengths, fish, explained, weights)
    if model.varied:
        likelihood = GroupMixture(likelihood, belongs, fish, model)
    if (rho := LengthOptions.of(model).intraclass) not in (AUTO, 0):
        likelihood = Weighted(likelihood, fish_weights(captures, model, rho))
    return Layout(likelihood, lengths, request)


def basis_of(model: Model) -> np.ndarray:
    """`AgeGrid.basis`."""
    return grid_of(model).basis


def _lengths(captures: pd.DataFrame, model: Model) -> np.ndarray:
    return captures["length"].to_numpy() / MM_PER_UNIT[model.length_unit]


def _weights(captures: pd.DataFrame, used: np.ndarray, model: Model) -> Weights | None:
    if not LengthOptions.of(model).weights or "weight" not in captures:
        return None
    weighed = (captures["weight"] > 0).to_numpy() & used
    log_weight = np.log(np.where(weighed, captures["weight"], 1.0))
    fish, mm = captures["fish"].to_numpy(), MM_PER_UNIT[model.length_unit]
    return Weights(log_weight, weighed.astype(float), fish, mm)


def _order(members: np.ndarray, count: int) -> np.ndarray:
    """Each fish's place among `members`, or one past their end."""
    order = np.full(count, len(members))
    order[members] = np.arange(len(members))
    return order


def _increments(
    captures: pd.DataFrame, belongs: np.ndarray, model: Model, surroundings: Surroundings
) -> tuple[LengthModel, Request]:
    rows, options = intervals(captures), LengthOptions.of(model)
    time, elapsed = (captures[name].to_numpy()[rows] for name in ("time", "elapsed"))
    year = np.floor(time + 1e-9)
    season = np.where(np.isnan(time), (UNDATED_AGE_IN_CLASS + elapsed) % 1, time - year)
    year = year if differs_by_year(model, surroundings) else np.full(len(rows), np.nan)
    year = cohort_keys(year, captures[POPULATION].to_numpy()[rows])
    aged, request = None, Request.of(model, np.unique(year), 0.0, surroundings)
    if len(others := captures[captures["source"] == "ages"]):
        aged, request = _histories(others, belongs, model, surroundings, year, None)

    recaptured, first, sizes = np.unique(
        captures["fish"].to_numpy()[rows], return_index=True, return_counts=True
    )
    padded = {"fish": len(sizes), "recaptures of one of them": sizes.max()}
    check_product(padded, MOST_CELLS, "Check that untagged fish do not share one id.")
    cohorts = cohort_keys(
        request.cohorts, 0 if request.populations is None else request.populations
    )
    nth, years = np.arange(sizes.max())[:, None], np.diff(captures["elapsed"])[rows]
    tagged = TagIncrements(
        first=rows,
        years=years,
        cohort=np.searchsorted(cohorts, year).astype(np.int32),
        season=season,
        dated=np.isfinite(time).astype(float),
        interval=first + np.minimum(nth, sizes - 1),
        present=(nth < sizes).astype(float),
        order=_order(recaptured, belongs.shape[1]),
        noise=NoiseModel.of(model),
        constant=options.errors == "constant",
        classes=options.max_age + 1,
    )
    horizon = float(max(request.horizon, options.max_age + 1, years.max() + 1))
    request = request._replace(horizon=horizon, longest_interval=float(years.max()))
    return WithAgedFish(tagged, aged) if aged else tagged, request


def _histories(
    captures: pd.DataFrame,
    belongs: np.ndarray,
    model: Model,
    surroundings: Surroundings,
    more_years: np.ndarray,
    weights: Weights | None,
) -> tuple[LengthModel, Request]:
    """`captures` may be some of the study's, on their own index. `belongs` is [group, fish]."""
    life, options = locate_in_life(captures, model), LengthOptions.of(model)
    life["dated"], life[POPULATION] = life["year"].notna(), captures[POPULATION]
    if not differs_by_year(model, surroundings):
        life[["year", "cohort"]] = np.nan  # One curve then serves all.
    first = np.flatnonzero(np.diff(captures["fish"], prepend=-1))
    numbers = captures["fish"].to_numpy()[first]
    # The shares describe the fish that were caught to be tagged. Lacking those, the aged ones.
    netted = (captures["source"] != "ages").to_numpy()[first]
    sharing = netted if netted.any() else ~netted
    offsets, misread = misreadings(captures, model)
    occasions = find_occasions(life, first, sharing, offsets, more_years, model)

    limited = np.full(len(first), int(options.selectivity is not None))
    if (limit := options.min_tag_length) is not None:
        passed = captures["tagged"].to_numpy() & (_lengths(captures, model) >= limit - 1e-9)
        limited += netted & passed[first]
    known, sizes = life["known"].to_numpy()[first], np.diff(first, append=len(captures))
    blocks, members, grid = [], [], grid_of(model)
    for aged, width in ((True, 1), (False, len(grid.age))):
        for fish in of_similar_size(np.flatnonzero(known == aged), sizes, width):
            nth = np.arange(sizes[fish].max())[:, None]
            rows = first[fish] + np.minimum(nth, sizes[fish] - 1)
            block = Block(
                aged=aged,
                captures=captures.index.to_numpy(np.int32)[rows],
                present=(nth < sizes[fish]).astype(float)[..., None],
                occasion=occasions.occasion[rows].astype(np.int32),
                entry=occasions.entry[fish],
                limited=limited[fish],
                misread=misread[rows[0]],
            )
            blocks.append(block)
            members.append(numbers[fish])

    age_class = np.where(sharing, life["age_class"].to_numpy()[first], np.nan)
    counts = _count_classes(age_class, belongs[:, numbers], limited, occasions, options)
    sample = Sample(tuple(blocks), _order(np.concatenate(members), belongs.shape[1]), counts[0])
    histories = CaptureHistories(
        sample=sample.by_group(belongs > 0, counts) if model.varied else sample,
        by_class=occasions.by_class,
        known=occasions.known,
        basis=grid.basis,
        cells=Cells(grid.age, grid.log_width, grid.in_class) if grid.is_fine else None,
        noise=NoiseModel.of(model),
        maximise=options.unknown_ages == "maximum",
        weights=weights,
    )
    return histories, Request.of(model, occasions.cohorts, occasions.horizon, surroundings)


def _count_classes(
    age_class: np.ndarray,
    belongs: np.ndarray,
    limited: np.ndarray,
    occasions: CaptureOccasions,
    options: LengthOptions,
) -> np.ndarray:
    """`Sample.counts` for each group. `belongs` is [group, fish]."""
    kinds = 1 if options.selectivity is None and options.min_tag_length is None else 2
    counts = np.zeros((len(belongs), kinds, occasions.entries, options.max_age + 1))
    counted = (age_class >= 0) & (age_class <= options.max_age)
    cells = limited[counted], occasions.entry[counted], age_class[counted].astype(int)
    for table, share in zip(counts, belongs, strict=True):
        np.add.at(table, cells, share[counted])
    return counts
