"""Arranges a study's captures into the arrays that the likelihood works on."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bioenergetics_jax.components.parameters import Request
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import MM_PER_UNIT, Surroundings
from bioenergetics_jax.environment.calendar import differs_by_year
from bioenergetics_jax.model.grouping import membership
from bioenergetics_jax.observations.lengths import ageing_error
from bioenergetics_jax.observations.lengths.capture_histories import Block, Sample
from bioenergetics_jax.observations.lengths.length_weight import Weights
from bioenergetics_jax.observations.lengths.occasions import Meetings, Occasions, find_meetings
from bioenergetics_jax.observations.lengths.recaptures import (
    by_increments,
    intervals,
    lay_out_increments,
)
from bioenergetics_jax.observations.lengths.tag_increments import Increments
from bioenergetics_jax.observations.lengths.true_ages import UNDATED_AGE_IN_CLASS, locate_in_life

CHEAP_PADDING = 20_000  # Empty cells that cost less than compiling one more block.


class Layout(NamedTuple):
    sample: Sample | None  # The fish that are placed on the curve by age.
    known: Occasions | None
    by_class: Occasions | None
    request: Request
    increments: Increments | None = None
    # With increments: each fish's place among the sample's, then theirs, then one for the unused.
    place: np.ndarray | None = None
    weights: Weights | None = None
    outlying: np.ndarray | None = None  # [fish]: its log density, were its record wrong.
    membership: np.ndarray | None = None  # [group, fish]. The sample is then one for each group.

    def asking(self, **changes: Any) -> "Layout":
        return self._replace(request=self.request._replace(**changes))


def lay_out(captures: pd.DataFrame, model: Model, surroundings: Surroundings) -> Layout:
    """`captures` has the columns of `Data.fish`, and any `group`. The model has been adapted."""
    if by_increments(model):
        layout = _lay_out_by_increments(captures, model, surroundings)
    else:
        layout = _lay_out_histories(captures, model, surroundings, np.zeros(0))
    return layout._replace(
        weights=ageing_error.lay_out_weights(captures, model),
        outlying=ageing_error.outlier_density(captures, model),
        membership=membership(captures, model) if model.varied else None,
    )


def _lay_out_by_increments(
    captures: pd.DataFrame, model: Model, surroundings: Surroundings
) -> Layout:
    rows = intervals(captures)
    time, elapsed = (captures[name].to_numpy()[rows] for name in ("time", "elapsed"))
    year = np.floor(time + 1e-9)
    season = np.where(np.isnan(time), (UNDATED_AGE_IN_CLASS + elapsed) % 1, time - year)
    year = year if differs_by_year(model, surroundings) else np.full(len(rows), np.nan)

    aged = captures[captures["source"] == "ages"]
    layout = Layout(None, None, None, Request(np.unique(year), 0.0, surroundings))
    if len(aged):
        layout = _lay_out_histories(aged, model, surroundings, year)
    cohort = np.searchsorted(layout.request.cohorts, year)
    increments = lay_out_increments(captures, season, cohort, model)
    longest = float(increments.years.max())
    horizon = max(layout.request.horizon, model.options["max_age"] + 1, longest + 1)
    fish = captures["fish"].to_numpy()
    used = np.append(aged["fish"], np.unique(fish[rows]))
    place = np.full(fish.max() + 1, len(used))
    place[used] = np.arange(len(used))
    layout = layout.asking(horizon=float(horizon), longest_interval=longest)
    return layout._replace(increments=increments, place=place)


def _lay_out_histories(
    captures: pd.DataFrame, model: Model, surroundings: Surroundings, more_years: np.ndarray
) -> Layout:
    life = locate_in_life(captures, model)
    life["dated"] = life["year"].notna()
    if not differs_by_year(model, surroundings):
        life[["year", "cohort"]] = np.nan  # One curve then serves all.
    first = np.flatnonzero(np.diff(captures["fish"], prepend=-1))
    # The shares describe the fish that were caught to be tagged. Lacking those, the aged ones.
    netted = (captures["source"] != "ages").to_numpy()[first]
    sharing = netted if netted.any() else ~netted
    offsets, misread = ageing_error.misreadings(captures, model)
    met = find_meetings(life, first, sharing, offsets, more_years, model)

    lengths = captures["length"].to_numpy() / MM_PER_UNIT[model.length_unit]
    limit = model.options["min_tag_length"]
    limited = np.full(len(first), int(model.options["selectivity"] is not None))
    if limit is not None:
        limited += netted & (captures["tagged"].to_numpy() & (lengths >= limit - 1e-9))[first]

    known, sizes = life["known"].to_numpy()[first], np.diff(first, append=len(captures))
    blocks, members = [], []
    for aged, width in ((True, 1), (False, model.options["max_age"] + 1)):
        for fish in _similar(np.flatnonzero(known == aged), sizes, width):
            nth = np.arange(sizes[fish].max())[:, None]
            rows = first[fish] + np.minimum(nth, sizes[fish] - 1)
            present = (nth < sizes[fish]).astype(float)[..., None]
            place = met.occasion[rows].astype(np.int32), met.entry[fish], limited[fish]
            doubt = misread[rows[0]] if aged and misread is not None else None
            extras = doubt, rows if model.options["weights"] else None
            blocks.append(Block(aged, lengths[rows][..., None], present, *place, *extras))
            members.append(fish)

    belongs = membership(captures, model) if model.varied else np.ones((1, len(first)))
    age_class = np.where(sharing, life["age_class"].to_numpy()[first], np.nan)
    counts = _count_classes(age_class, belongs, limited, met, model)
    order = np.argsort(np.concatenate(members))
    maximise = model.options["unknown_ages"] == "maximum"
    sample = Sample(tuple(blocks), order, counts[0], limit, maximise)
    if model.varied:
        sample = sample.by_group(belongs > 0, counts)
    return Layout(sample, met.known, met.by_class, Request(met.cohorts, met.horizon, surroundings))


def _count_classes(
    age_class: np.ndarray, belongs: np.ndarray, limited: np.ndarray, met: Meetings, model: Model
) -> np.ndarray:
    """`Sample.counts` for each group. `belongs` is [group, fish]."""
    options = model.options
    kinds = 1 if options["selectivity"] is None and options["min_tag_length"] is None else 2
    counts = np.zeros((len(belongs), kinds, met.entries, options["max_age"] + 1))
    counted = (age_class >= 0) & (age_class <= options["max_age"])
    cells = limited[counted], met.entry[counted], age_class[counted].astype(int)
    for table, share in zip(counts, belongs, strict=True):
        np.add.at(table, cells, share[counted])
    return counts


def _similar(fish: np.ndarray, sizes: np.ndarray, width: int) -> list[np.ndarray]:
    """Groups of fish that can be padded to the same number of captures at little cost."""
    groups: list[np.ndarray] = []
    band = np.ceil(np.log2(sizes[fish]))
    for level in np.unique(band)[::-1]:
        group = fish[band == level]
        if groups and (sizes[groups[-1]].max() - sizes[group]).sum() * width < CHEAP_PADDING:
            groups[-1] = np.concatenate([groups[-1], group])
        else:
            groups.append(group)
    return groups
