"""Pads a study's arrays to a few sizes, so that studies of about one size share compiled code.

The fish and captures that are added come after the real ones, and leave the density as it is.
"""

import math
from dataclasses import replace
from typing import Any

import equinox as eqx
import jax
import numpy as np

from bioenergetics_jax.observations.lengths.blocks import CHEAP_PADDING, NARROWEST, Block
from bioenergetics_jax.observations.lengths.capture_histories import CaptureHistories
from bioenergetics_jax.observations.lengths.length_model import LengthModel, WithAgedFish
from bioenergetics_jax.observations.lengths.occasions import Occasions
from bioenergetics_jax.observations.lengths.tag_increments import TagIncrements

FEWEST_ROWS = 12
FINE_SIZES = 8  # to a doubling, where padding is costly
INTERVAL_COST = 12  # cells: growth between two captures may take so many steps


def padded(likelihood: LengthModel, lengths: Any) -> tuple[LengthModel, Any]:
    """Unchanged, if the likelihood has groups, weights or outliers."""
    if not (parts := _parts(likelihood)):
        return likelihood, lengths
    parts, shapes = zip(*(_PADDERS[type(part)](part) for part in parts), strict=True)
    blocks = [shape for each in shapes for shape in each]
    # The totals follow from the blocks where they can, as each size of its own lessens the reuse.
    fish = _capacity(len(_order(parts[0])), sum(count for _, count in blocks))
    captures = _capacity(len(lengths), sum(map(math.prod, blocks)))
    parts = [
        eqx.tree_at(_order, part, lengthened(_order(part), fish, fill=sum(n for _, n in own)))
        for part, own in zip(parts, shapes, strict=True)
    ]
    return parts[0] if len(parts) == 1 else WithAgedFish(*parts), lengthened(lengths, captures)


def real_fish(likelihood: LengthModel) -> slice:
    """Where the fish of this likelihood stand in the results of the padded one."""
    return slice(len(_order(parts[0])) if (parts := _parts(likelihood)) else None)


def _parts(likelihood: Any) -> Any:
    """None if any of them cannot be padded."""
    both = isinstance(likelihood, WithAgedFish)
    parts = (likelihood.inner, likelihood.aged) if both else (likelihood,)
    plain = all(type(part) in _PADDERS and getattr(part, "weights", None) is None for part in parts)
    return parts if plain else None


def lengthened(array: Any, size: int, axis: int = 0, fill: float | None = None) -> np.ndarray:
    """To `size` along `axis`, with `fill` or else copies of its end. An empty one stays so."""
    widths = np.zeros((np.ndim(array), 2), int)
    widths[axis, 1] = max(size - array.shape[axis], 0) * (array.shape[axis] > 0)
    if fill is None:
        return np.pad(array, widths, "edge")
    return np.pad(array, widths, constant_values=fill)


def _size(rows: int, cost: float = 0) -> int:
    """The next of 12, 24, 48..., unless the added rows, of `cost` cells each, are too costly."""
    coarse = FEWEST_ROWS * 2 ** max(math.ceil(math.log2(max(rows, 1) / FEWEST_ROWS)), 0)
    if (coarse - rows) * cost <= CHEAP_PADDING / 2:
        return coarse
    step = max(coarse // (2 * FINE_SIZES), 1)
    return step * math.ceil(rows / step)


def _capacity(needed: int, at_hand: int) -> int:
    return at_hand if needed <= at_hand else _size(needed)


def _order(part: Any) -> Any:
    return part.sample.order if isinstance(part, CaptureHistories) else part.order


def _reordered(order: Any, before: list[int], after: list[int]) -> np.ndarray:
    """For blocks whose sizes have grown."""
    added = np.append(0, np.cumsum(np.subtract(after, before)))
    return order + added[np.searchsorted(np.cumsum(before), order, side="right")]


def _block(block: Block, histories: CaptureHistories) -> Block:
    captures, fish = np.shape(block.captures)
    width = 1 if block.aged else len(histories.basis)
    size = _size(fish, 0 if histories.is_short(block) else captures * max(width, NARROWEST))
    longer = block.part(np.minimum(np.arange(size), fish - 1))
    return replace(longer, present=lengthened(block.present, size, 1, 0), used=np.array(fish))


def _occasions(table: Occasions, size: int) -> Occasions:
    return jax.tree.map(lambda column: lengthened(column, size), table)


def _histories(part: CaptureHistories) -> tuple[LengthModel, list]:
    sample, cells = part.sample, len(part.basis)
    blocks = tuple(_block(block, part) for block in sample.blocks)
    before, after = ([len(block.entry) for block in each] for each in (sample.blocks, blocks))
    entries = _size(sample.counts.shape[-2], cells)
    by_class = max(_size(len(part.by_class.clock), cells), entries)
    known, aged = len(part.known.clock), sum(b.captures.size for b in blocks if b.aged)
    histories = replace(
        part,
        sample=replace(
            sample,
            blocks=blocks,
            order=_reordered(sample.order, before, after),
            counts=lengthened(sample.counts, entries, -2, 0),
        ),
        by_class=_occasions(part.by_class, by_class),
        known=_occasions(part.known, aged if 4 * known > aged else _size(known)),
    )
    return histories, [np.shape(block.captures) for block in blocks]


def _increments(part: TagIncrements) -> tuple[LengthModel, list]:
    recaptures, recaptured = np.shape(part.interval)
    size, intervals = (_size(n, INTERVAL_COST) for n in (recaptured, len(part.first)))
    names = "first", "years", "cohort", "season", "dated"
    increments = replace(
        part,
        **{name: lengthened(getattr(part, name), intervals) for name in names},  # type: ignore[arg-type]
        interval=lengthened(part.interval, size, 1),
        present=lengthened(part.present, size, 1, 0),
        order=_reordered(part.order, [recaptured], [size]),
    )
    return increments, [(recaptures + 1, size)]


_PADDERS: dict[type, Any] = {CaptureHistories: _histories, TagIncrements: _increments}
