"""Runs chains side by side on threads, a batch of draws at a time."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from threading import Event
from typing import Any

import jax
import numpy as np
from tqdm import tqdm

Step = Callable[[Any, np.random.Generator], tuple[Any, dict[str, Any]]]


def run_chains(
    step: Step,
    states: list[Any],
    rngs: Sequence[np.random.Generator],
    draws: int,
    pool: Executor,
    bar: tqdm,
) -> dict[str, np.ndarray]:
    """Advances `states` in place, and gives their records as [chain, draw, ...].

    Each chain has its own generator, so the draws do not depend on the number of threads.
    """
    stopped = Event()

    def run(chain: int) -> dict[str, np.ndarray]:
        records, done = [], 0
        while done < draws and not stopped.is_set():
            states[chain], record = step(states[chain], rngs[chain])
            records.append(jax.device_get(record))
            count = min(len(record["lp"]), draws - done)
            done += count
            bar.update(count)
        return {name: np.concatenate([r[name] for r in records])[:draws] for name in records[0]}

    try:
        chains = list(pool.map(run, range(len(states))))
    finally:
        stopped.set()  # After Ctrl-C, the threads stop at their next batch.
    return {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}
