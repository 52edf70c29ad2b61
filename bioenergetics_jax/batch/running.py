"""Chooses where a batch runs, and follows its progress."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any, cast

from bioenergetics_jax.batch import cluster, local
from bioenergetics_jax.batch.worker import Failure, Job, with_plugins
from bioenergetics_jax.support import plugins
from bioenergetics_jax.support.errors import InputError, check_count, warn
from bioenergetics_jax.support.progress import Progress
from bioenergetics_jax.support.runtime import cores, find_device

USUAL_WORKERS = 8  # At most: each takes about 1 GB, and spreads its chains over any spare cores.
MOST_WORKERS = 256
CONVERGED, NOT_CONVERGED, FAILED = "converged", "not converged", "failed"

# Takes named jobs and their count, and gives each name with a result or a `Failure`.
Runner = Callable[[Iterable[tuple[str, Job]], int], Iterator[tuple[str, Any]]]


@contextmanager
def runner(workers: int | None, scheduler: str | None, device: str) -> Iterator[Runner]:
    """Fails at once if the scheduler does not answer. Leaving it ends whatever still runs."""
    if workers is not None:
        check_count("workers", workers, 1, MOST_WORKERS)
        if scheduler is not None:
            raise InputError("A cluster has its own workers. Give --workers or --scheduler.")
    if scheduler is None:
        find_device(device)
    # Each process would claim most of a GPU's memory.
    wanted = workers or (min(cores(), USUAL_WORKERS) if device == "cpu" else 1)
    sources = {path: source for path, source in plugins.SOURCES.items() if source is not None}
    if len(sources) < len(plugins.SOURCES) and (wanted > 1 or scheduler is not None):
        warn(
            "Components were registered in the main script or a notebook, which workers cannot "
            "run, so the fits run here one at a time. To share them out, put those in a file."
        )
        wanted, scheduler = 1, None
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(cluster.connected(scheduler))

        def run(jobs: Iterable[tuple[str, Job]], count: int) -> Iterator[tuple[str, Any]]:
            if sources and (client is not None or min(wanted, count) > 1):
                jobs = ((name, partial(with_plugins, sources, job)) for name, job in jobs)
            if client is not None:
                results = cluster.on_cluster(jobs, client)
            elif min(wanted, count) > 1:
                results = local.in_processes(jobs, min(wanted, count), device)
            else:
                results = local.in_this_process(jobs)
            return stack.enter_context(closing(cast(Generator, results)))

        yield run


def counted(results: Iterator[tuple[str, Any]], left: int, total: int, shown: bool) -> Iterator:
    """The same results, under a progress bar."""
    progress = Progress(shown)
    if left < total:
        progress.say(f"Resuming: {total - left:,} of the {total:,} fits are already done.")
    with progress.bar("Fitting", left, "fit") as bar:
        for result in results:
            yield result
            bar.update()


def status_of(result: Any) -> tuple[str, str]:
    """And the reason, if it is not `CONVERGED`."""
    if isinstance(result, Failure):
        return FAILED, result.reason
    return NOT_CONVERGED if result["problems"] else CONVERGED, " ".join(result["problems"])
