"""A fit as plain values."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Data
from bioenergetics_jax.model.joint import SHARES

INTERVAL = (0.05, 0.95)

T = TypeVar("T")


@dataclass(frozen=True, repr=False)
class Record:
    model: Model  # Adapted to the data: nothing is left on "auto".
    data: Data
    groups: dict[str, xr.Dataset]  # ArviZ's groups, and `fish`: each fish's age chances and R.
    run: dict[str, Any]  # What run.json holds.
    memory: dict = field(default_factory=dict, init=False, compare=False)  # See `remembered`.

    @property
    def is_sampled(self) -> bool:
        """False for a single estimate, which has no intervals."""
        return self.run["method"] not in ("map", "ml")

    def draws(self, count: int) -> list[dict[str, np.ndarray]]:
        """At most `count` sets of the free parameters, spread evenly over the chains."""
        posterior = self.groups["posterior"]
        total = posterior.sizes["chain"] * posterior.sizes["draw"]
        arrays = {name: posterior[name].to_numpy() for name in [*self.model.priors, SHARES]}
        arrays = {name: a.reshape(total, *a.shape[2:]) for name, a in arrays.items()}
        chosen = np.linspace(0, total - 1, min(count, total)).astype(int)
        return [{name: array[i] for name, array in arrays.items()} for i in chosen]


def remembered(compute: Callable[[Record], T]) -> Callable[[Record], T]:
    """Computes once for each record, so that tables and figures share it. Do not change it."""

    @wraps(compute)
    def recall(record: Record) -> T:
        key = compute.__module__, compute.__name__
        if key not in record.memory:
            record.memory[key] = compute(record)
        return record.memory[key]

    return recall
