"""Runs jobs on this machine's cores, without opening any port.

`multiprocessing` would run the user's script again in each worker, and its pools lose every job
when one worker is killed. These workers are plain child processes, each replaced on its own.
"""

import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from threading import Lock
from typing import Any

from bioenergetics_jax.batch.worker import Failure, Job, attempt
from bioenergetics_jax.support.errors import StudyWarning
from bioenergetics_jax.support.runtime import cores

TRIES = 3  # at a job whose worker dies
KILLED = (
    "The worker died each time that it tried this fit, perhaps for lack of memory. "
    "Try fewer --workers."
)
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "  # Ctrl-C is for the parent.
    "from bioenergetics_jax.batch.worker import serve; serve()"
)


def in_this_process(jobs: Iterable[tuple[str, Job]]) -> Iterator[tuple[str, Any]]:
    for name, job in jobs:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", StudyWarning)  # As quiet as a worker.
            result = attempt(job)
        yield name, result


class _Worker:
    def __init__(self, number: int, count: int, device: str) -> None:
        threads = max(cores() // count, 1)
        allowed = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
        # XLA passes small jobs among all the cores that it sees, which is slow if they are busy.
        self.own_cores = allowed[number::count] if len(allowed) >= count else []
        shares = {"BIOENERGETICS_THREADS": str(threads), "OPENBLAS_NUM_THREADS": "1"}
        if device == "cpu":  # JAX would otherwise take memory on any card that it finds.
            shares["JAX_PLATFORMS"] = "cpu"
        elif count > 1:  # Or the first takes three quarters of the card's memory.
            shares["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"
        self.environment = {**os.environ, **shares}
        self.process: subprocess.Popen | None = None
        self.retired, self.lock = False, Lock()

    def run(self, job: bytes) -> Any:
        for _ in range(TRIES):
            with self.lock:
                if self.retired:
                    break
                process = self.process = self.process or self._start()
            assert process.stdin and process.stdout
            try:
                pickle.dump(job, process.stdin)
                process.stdin.flush()
                return pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                self.close()
        return Failure(KILLED)

    def _start(self) -> subprocess.Popen:
        command = [sys.executable, "-c", _START, *sys.path]
        pipe = subprocess.PIPE
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=self.environment)
        if self.own_cores:
            with suppress(OSError):
                os.sched_setaffinity(process.pid, self.own_cores)
        return process

    def retire(self) -> None:
        with self.lock:
            self.retired = True
            if self.process:
                self.process.kill()

    def close(self) -> None:
        with self.lock:
            process, self.process = self.process, None
        if process:
            with suppress(OSError), process:  # Leaving closes its pipes, and waits for it.
                process.kill()


def in_processes(
    jobs: Iterable[tuple[str, Job]], count: int, device: str = "cpu"
) -> Iterator[tuple[str, Any]]:
    """Results as they come."""
    workers = [_Worker(number, count, device) for number in range(count)]
    idle, waiting = list(workers), iter(jobs)
    running: dict[Future, tuple[str, _Worker]] = {}
    threads = ThreadPoolExecutor(count)
    try:
        while True:
            while idle and (entry := next(waiting, None)):
                worker = idle.pop()
                running[threads.submit(worker.run, pickle.dumps(entry[1]))] = entry[0], worker
            if not running:
                return
            # The timeout lets Ctrl-C through on Windows.
            for future in wait(running, 1, FIRST_COMPLETED).done:
                name, worker = running.pop(future)
                idle.append(worker)
                yield name, future.result()
    finally:
        for worker in workers:
            worker.retire()
        threads.shutdown()
        for worker in workers:
            worker.close()
