"""Runs jobs on a Dask cluster that the user has started. Jobs and results travel as messages."""

import pickle
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from bioenergetics_jax import InputError, __version__
from bioenergetics_jax.batch.local import KILLED
from bioenergetics_jax.batch.worker import Failure, Job, attempt_packed
from bioenergetics_jax.support.errors import warn

PATIENCE = 10  # seconds, for the scheduler to answer
FEWEST_QUEUED = 64  # Jobs are sent as they are needed, since each carries its data.
LOST = "The scheduler was lost. Run the command again to go on from here."


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: pip install "dask[distributed]". Without --scheduler, the '
            "fits use this machine's cores."
        ) from None
    example = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
    if not isinstance(address, str) or not address.strip():  # Dask would start a cluster.
        raise InputError(f"{address!r} is not a scheduler's address. {example}")
    try:
        client = Client(address.strip(), timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). {example}") from None
    with client:
        if not client.nthreads():
            warn(f"The scheduler at {address} has no workers yet. The fits will wait for one.")
        yield client


def on_cluster(jobs: Iterable[tuple[str, Job]], client: Any) -> Iterator[tuple[str, Any]]:
    """Results as they come. Dask itself gives a dead worker's job to another."""
    from distributed import KilledWorker, as_completed

    most = max(FEWEST_QUEUED, 2 * sum(client.nthreads().values()))
    waiting, finishing, names = iter(jobs), as_completed(loop=client.loop), dict[str, str]()
    while True:
        while len(names) < most and (entry := next(waiting, None)):
            if client.status != "running":
                yield entry[0], Failure(LOST)
                continue
            future = client.submit(attempt_packed, pickle.dumps(entry[1]), __version__, pure=False)
            names[future.key] = entry[0]
            finishing.add(future)
        if not names:
            return
        future = next(finishing)
        try:
            result = future.result()
        except KilledWorker:
            result = Failure(KILLED)
        except CancelledError:
            result = Failure(LOST)
        except Exception as error:
            result = Failure(
                f"The cluster could not run the fit ({type(error).__name__}: {error}). Its "
                "scheduler and workers all need bioenergetics-jax installed."
            )
        yield names.pop(future.key), result
