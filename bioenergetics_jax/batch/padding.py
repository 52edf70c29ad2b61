"""Gives every replicate of a study arrays of one shape, so that all share their compiled code.

Only the tables of sampling occasions and of cohorts differ in size between replicates. Rows added
to them are used by no fish, and leave the density as it is.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np

from bioenergetics_jax.observations.lengths.capture_histories import CaptureHistories
from bioenergetics_jax.observations.lengths.layout import Layout
from bioenergetics_jax.observations.lengths.padding import lengthened

# A count of different dates varies less than a Poisson count, so two rarely differ by this many
# of its standard deviations. A replicate that does is compiled on its own.
SLACK = 4


class Padding(NamedTuple):
    known: int
    by_class: int
    entries: int
    horizon: float
    longest_interval: float
    cohorts: tuple[int, ...] = ()  # Years of hatching, of which a replicate may lack some.

    @classmethod
    def around(cls, pilot: Layout, horizon: float, longest_interval: float) -> "Padding":
        """Enough for other studies of the pilot's design."""
        rows = [0, 0, 0]
        for part in filter(_is_histories, jax.tree.leaves(pilot.likelihood, _is_histories)):
            rows = [len(part.known.clock), len(part.by_class.clock), part.sample.counts.shape[-2]]
        known, by_class, entries = (n + math.ceil(SLACK * math.sqrt(n)) for n in rows)
        return cls(known, by_class, entries, horizon, longest_interval)

    def pad(self, layout: Layout) -> Layout:
        seen = layout.request.cohorts
        request = layout.request._replace(
            cohorts=np.append(seen, np.setdiff1d(self.cohorts, seen)),
            horizon=max(layout.request.horizon, self.horizon),
            longest_interval=max(layout.request.longest_interval, self.longest_interval),
        )
        padded = jax.tree.map(self._padded, layout.likelihood, is_leaf=_is_histories)
        return layout._replace(likelihood=padded, request=request)

    def _padded(self, part: Any) -> Any:
        if not _is_histories(part):
            return part
        counts = lengthened(part.sample.counts, self.entries, -2, 0)
        return replace(
            part,
            sample=replace(part.sample, counts=counts),
            known=jax.tree.map(lambda a: lengthened(a, self.known), part.known),
            by_class=jax.tree.map(lambda a: lengthened(a, self.by_class), part.by_class),
        )


def _is_histories(part: object) -> bool:
    return isinstance(part, CaptureHistories)
