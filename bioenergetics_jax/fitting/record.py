"""A fit as plain values."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from threading import Lock, RLock
from typing import Any, Protocol, TypeVar
from weakref import WeakValueDictionary

import numpy as np
import xarray as xr

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Data
from bioenergetics_jax.model.joint import standard_normals
from bioenergetics_jax.observations.lengths.length_model import SHARES
from bioenergetics_jax.random_effects.shared_variation import draw_new_effects, is_shared
from bioenergetics_jax.support.intervals import INTERVAL as INTERVAL
from bioenergetics_jax.support.intervals import interval

CURVE_DRAWS = 400  # The draws that curves and food are computed from.

T = TypeVar("T")
_GUARD = Lock()


def spread_over(total: int, count: int) -> np.ndarray:
    """The numbers of at most `count` draws, evenly spaced among `total`."""
    return np.linspace(0, total - 1, min(count, total)).astype(int)


@dataclass(frozen=True, repr=False)
class Record:
    model: Model  # Adapted to the data: nothing is left on "auto".
    data: Data
    groups: dict[str, xr.Dataset]  # ArviZ's groups, and `fish`: each fish's age chances and R.
    run: dict[str, Any]  # What run.json holds.
    part_of: "tuple[Record, str] | None" = (
        None  # For one group or water: the whole fit, and its label.
    )
    own_fish: bool = True  # False for a water that was not sampled, whose `data` are the others'.
    memory: dict = field(default_factory=dict, init=False, compare=False)  # See `remembered`.

    @property
    def is_sampled(self) -> bool:
        """False for a single estimate, which has no intervals."""
        return self.run["method"] not in ("map", "ml")

    def values(self, count: int | None = None, group: str = "posterior") -> dict[str, np.ndarray]:
        """[draw, ...] of the free parameters: all, or at most `count`, spread over the chains."""
        drawn = self.groups[group]
        total = drawn.sizes["chain"] * drawn.sizes["draw"]
        chosen = spread_over(total, count or total)
        arrays = {
            n: drawn[n].to_numpy() for n in [*self.model.priors, *standard_normals(self.model)]
        }
        return {name: a.reshape(total, *a.shape[2:])[chosen] for name, a in arrays.items()}

    def draws(self, count: int) -> list[dict[str, np.ndarray]]:
        """The same, draw by draw, each with new effects for the years that were not fitted.

        A single estimate is repeated if there are such effects, so that they still vary.
        """
        values = self.values(count)
        if is_shared(self.model) and not self.is_sampled:
            values = {name: np.repeat(each, count, axis=0) for name, each in values.items()}
        values |= draw_new_effects(self.model, np.random.default_rng(0), len(values[SHARES]))
        return [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]

    def repeated_draws(self, count: int) -> list[dict[str, np.ndarray]]:
        """Just so many, for replicates of the data: a fit with fewer gives its own over again."""
        return (self.draws(count) * count)[:count]


class Fitted(Protocol):
    """A `Fit`."""

    _record: Record


def remembered(compute: Callable[[Record], T]) -> Callable[[Record], T]:
    """Computes once for each record, so that tables and figures share it. Do not change it."""
    busy: WeakValueDictionary[int, Any] = WeakValueDictionary()  # Locks would not pickle with it.

    @wraps(compute)
    def recall(record: Record) -> T:
        key = compute.__module__, compute.__name__, interval()
        with _GUARD:
            lock = busy.setdefault(id(record), RLock())
        with lock:  # A second thread waits for the first one's answer.
            if key not in record.memory:
                record.memory[key] = compute(record)
        return record.memory[key]

    return recall
