"""Does one job at a time: in the caller's process, in a process of its own, or on a cluster.

Run as a module, it reads jobs from standard input and answers on standard output. Nothing here
imports JAX, so that a cluster's scheduler need not.
"""

import os
import pickle
import sys
import warnings
from collections.abc import Callable
from queue import SimpleQueue
from threading import Thread
from typing import Any, NamedTuple

from bioenergetics_jax import InputError, __version__
from bioenergetics_jax.support.errors import OUT_OF_MEMORY, is_out_of_memory
from bioenergetics_jax.support.plugins import run_plugin

Job = Callable[[], Any]


class Failure(NamedTuple):
    """Stands in for the result of a job that gave none."""

    reason: str


def attempt(job: Job) -> Any:
    try:
        return job()
    except InputError as error:
        return Failure(str(error))
    except Exception as error:  # One fit's fault must not end the batch.
        said = f"{type(error).__name__}: {error}"
        return Failure(OUT_OF_MEMORY if is_out_of_memory(error) else said)


def with_plugins(sources: dict[str, str], job: Job) -> Any:
    """The files' text travels with the job, so that a worker needs no shared disk."""
    for path, source in sources.items():
        run_plugin(path, source)
    return job()


def attempt_packed(job: bytes, version: str) -> Any:
    """For a job from another process, which has to run the same release."""
    if version != __version__:
        return Failure(
            f"The worker has bioenergetics-jax {__version__}, and the batch needs {version}."
        )
    return attempt(lambda: pickle.loads(job)())


def serve() -> None:
    # The pipes are moved out of others' reach. A stray print would garble an answer; and on
    # Windows, loading NumPy or SciPy waits for any read of standard input (NumPy's issue 24290).
    nowhere = os.open(os.devnull, os.O_RDWR)
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(nowhere, 0)
    os.dup2(2 if sys.stderr else nowhere, 1)
    warnings.simplefilter("ignore")  # A job's result carries those that matter.
    jobs: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(questions))
        finally:
            os._exit(0)  # The parent has gone, so nobody waits for the fit in hand.

    Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(attempt_packed(jobs.get(), __version__), answers)
        answers.flush()
