"""Arranges a study's captures into the arrays that the likelihood works on."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from bioenergetics_jax.data import MM_PER_UNIT, Temperature
from bioenergetics_jax.errors import InputError
from bioenergetics_jax.growth.curve import Parameters
from bioenergetics_jax.likelihood.increments import Increments
from bioenergetics_jax.likelihood.sample import Block, Sample
from bioenergetics_jax.likelihood.weights import Weights
from bioenergetics_jax.model import observations
from bioenergetics_jax.model.ages import UNDATED_AGE_IN_CLASS, locate_in_life
from bioenergetics_jax.model.catalogue import Request
from bioenergetics_jax.model.description import Model
from bioenergetics_jax.model.grouping import membership
from bioenergetics_jax.model.recaptures import by_increments, intervals, lay_out_increments
from bioenergetics_jax.model.water import differs_by_year

CHEAP_PADDING = 20_000  # Empty cells that cost less than compiling one more block.
MOST_CELLS = 50_000_000  # captures times age classes
MOST_COHORT_YEARS = 50_000


class Occasions(eqx.Module):
    """Points on the growth curves: [occasion, age class], with one column if the age is known."""

    cohort: Array
    clock: Array
    from_new_year: Array  # [occasion, 1]

    def age(self, p: Parameters) -> Array:
        return jnp.asarray(self.clock) - p["hatch"] * self.from_new_year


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


def lay_out(captures: pd.DataFrame, model: Model, temperature: Temperature | None) -> Layout:
    """`captures` has the columns of `Data.fish`, and any `group`. The model has been adapted."""
    if by_increments(model):
        layout = _lay_out_by_increments(captures, model, temperature)
    else:
        layout = _lay_out_histories(captures, model, temperature, np.zeros(0))
    return layout._replace(
        weights=observations.lay_out_weights(captures, model),
        outlying=observations.outlier_density(captures, model),
        membership=membership(captures, model) if model.varied else None,
    )


def _lay_out_by_increments(
    captures: pd.DataFrame, model: Model, temperature: Temperature | None
) -> Layout:
    rows = intervals(captures)
    time, elapsed = (captures[name].to_numpy()[rows] for name in ("time", "elapsed"))
    year = np.floor(time + 1e-9)
    season = np.where(np.isnan(time), (UNDATED_AGE_IN_CLASS + elapsed) % 1, time - year)
    year = year if differs_by_year(model, temperature) else np.full(len(rows), np.nan)

    aged = captures[captures["source"] == "ages"]
    layout = Layout(None, None, None, Request(np.unique(year), 0.0, temperature))
    if len(aged):
        layout = _lay_out_histories(aged, model, temperature, year)
    cohort = np.searchsorted(layout.request.cohorts, year)
    increments = lay_out_increments(captures, season, cohort, model)
    longest = float(increments.years.max())
    horizon = max(layout.request.horizon, model.options["max_age"] + 1, longest + 1)
    fish = captures["fish"].to_numpy()
    used = np.append(aged["fish"], np.unique(fish[rows]))
    place = np.full(fish.max() + 1, len(used))
    place[used] = np.arange(len(used))
    request = layout.request._replace(horizon=float(horizon), longest_interval=longest)
    return layout._replace(request=request, increments=increments, place=place)


def _lay_out_histories(
    captures: pd.DataFrame, model: Model, temperature: Temperature | None, more_years: np.ndarray
) -> Layout:
    classes = np.arange(model.options["max_age"] + 1)
    limit = model.options["min_tag_length"]
    life = locate_in_life(captures, model)
    dated = life["year"].notna()
    if not differs_by_year(model, temperature):
        life[["year", "cohort"]] = np.nan  # One curve then serves all.
    known = life["known"].to_numpy()
    fish = captures["fish"].to_numpy()
    first = np.flatnonzero(np.diff(fish, prepend=-1))
    if (~known).sum() * len(classes) > MOST_CELLS:
        raise InputError(
            f"{(~known).sum():,} captures of unknown age in {len(classes)} age classes are too "
            f"many: the limit is {MOST_CELLS:,} in all. Lower max_age, or fit a part with --where."
        )

    # The shares describe the fish that were caught to be tagged. Lacking those, the aged ones.
    netted = (captures["source"] != "ages").to_numpy()
    sharing = (netted if netted.any() else ~netted)[first]
    entries = pd.DataFrame({"year": life["year"], "clock": life["season"], "from_new_year": dated})
    entry_rows, entry = _distinct(entries.iloc[first[sharing]])
    later_rows, later = _distinct(pd.concat([entry_rows, life.loc[~known, list(entries)]]))
    known_rows, at_known = _distinct(life.loc[known, ["cohort", "clock", "from_new_year"]])
    occasion = np.zeros(len(fish), int)
    occasion[known], occasion[~known] = at_known, later[len(entry_rows) :]
    entry_of_fish = np.zeros(len(first), int)
    entry_of_fish[sharing] = entry

    offsets, misread = observations.misreadings(captures, model)
    years = known_rows[["cohort"]].to_numpy() - offsets, later_rows[["year"]].to_numpy() - classes
    cohorts = np.unique(np.concatenate([part.ravel() for part in (*years, more_years)]))
    tables = [
        Occasions(
            cohort=np.searchsorted(cohorts, year).astype(np.int32),
            clock=rows[["clock"]].to_numpy(float) + added,
            from_new_year=rows[["from_new_year"]].to_numpy(float),
        )
        for rows, year, added in zip(
            (known_rows, later_rows), years, (offsets, classes), strict=True
        )
    ]
    earliest = model.fixed.get("hatch", 0.0)
    horizon = max((t.clock - earliest * t.from_new_year).max(initial=0.01) for t in tables)
    if len(cohorts) * horizon > MOST_COHORT_YEARS:
        raise InputError(
            f"The data span {len(cohorts)} cohorts of up to {horizon:.0f} years, too many to solve "
            "one by one. Check the ages and dates, or use --set temperature=sine."
        )

    lengths = captures["length"].to_numpy() / MM_PER_UNIT[model.length_unit]
    selective = model.options["selectivity"] is not None
    limited = np.full(len(first), int(selective))
    if limit is not None:
        limited += (captures["tagged"].to_numpy() & netted & (lengths >= limit - 1e-9))[first]
    age_class = life["age_class"].to_numpy()[first]
    counted = sharing & (age_class >= 0) & (age_class <= classes[-1])
    belongs = membership(captures, model) if model.varied else np.ones((1, len(first)))
    kinds = 2 if selective or limit is not None else 1
    counts = np.zeros((len(belongs), kinds, len(entry_rows), len(classes)))
    cells = limited[counted], entry_of_fish[counted], age_class[counted].astype(int)
    np.add.at(counts, (slice(None), *cells), belongs[:, counted])

    sizes = np.diff(first, append=len(fish))
    blocks, members = [], []
    for aged in (True, False):
        for group in _similar(np.flatnonzero(known[first] == aged), sizes, aged or len(classes)):
            nth = np.arange(sizes[group].max())[:, None]
            rows = first[group] + np.minimum(nth, sizes[group] - 1)
            present = (nth < sizes[group]).astype(float)[..., None]
            place = occasion[rows].astype(np.int32), entry_of_fish[group], limited[group]
            doubt = misread[rows[0]] if aged and misread is not None else None
            extras = doubt, rows if model.options["weights"] else None
            blocks.append(Block(aged, lengths[rows][..., None], present, *place, *extras))
            members.append(group)
    order = np.argsort(np.concatenate(members))
    maximise = model.options["unknown_ages"] == "maximum"
    sample = Sample(tuple(blocks), order, counts[0], limit, maximise)
    if model.varied:
        sample = sample.by_group(belongs > 0, counts)
    return Layout(sample, tables[0], tables[1], Request(cohorts, float(horizon), temperature))


def _distinct(table: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The different rows in order of appearance, and which of them each row is."""
    which = table.groupby(list(table), dropna=False, sort=False).ngroup().to_numpy(int)
    return table.iloc[np.unique(which, return_index=True)[1]], which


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
