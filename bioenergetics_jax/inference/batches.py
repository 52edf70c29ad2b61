"""Runs chains side by side on threads, a batch of draws at a time."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Executor, wait
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from bioenergetics_jax.inference.checkpoint import Checkpoint
from bioenergetics_jax.support.progress import Progress

Step = Callable[[Any, np.random.Generator], tuple[Any, dict[str, np.ndarray]]]


class Resources(NamedTuple):
    """What a sampler works with. None of it changes the draws."""

    pool: Executor
    progress: Progress
    checkpoint: Checkpoint = Checkpoint()


def run_chains(
    step: Step,
    states: list[Any],
    rngs: Sequence[np.random.Generator],
    draws: int,
    pool: Executor,
    bar: tqdm,
) -> dict[str, np.ndarray]:
    """Advances `states` in place, and gives their records as [state, draw, ...].

    Each state has its own generator, so the draws do not depend on the number of threads.
    """
    stopped = Event()

    def run(chain: int) -> dict[str, np.ndarray]:
        records, done = [], 0
        while done < draws and not stopped.is_set():
            states[chain], record = step(states[chain], rngs[chain])
            records.append(record)
            bar.update(record["lp"][: draws - done].size)
            done += len(record["lp"])
        return {name: np.concatenate([r[name] for r in records])[:draws] for name in records[0]}

    try:
        running = [pool.submit(run, chain) for chain in range(len(states))]
        # The timeout lets Ctrl-C through on Windows.
        while (waited := wait(running, 0.2, FIRST_EXCEPTION)).not_done:
            for ended in waited.done:
                ended.result()  # Which raises a chain's error at once.
        chains = [ended.result() for ended in running]
    finally:
        stopped.set()  # After Ctrl-C, the threads stop at their next batch.
    return {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}
