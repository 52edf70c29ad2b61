"""Lets an interrupted run of chains go on from where it stopped.

A run is repeatable, so it resumes by running again: each batch of draws that was saved is looked
up, by what went into it, and not computed. The draws are those of an undisturbed run.
"""

import hashlib
import os
import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Lock
from typing import Any

import jax
import numpy as np
from filelock import FileLock

SAVE_EVERY = 3.0  # seconds
KEPT_FOR = 30 * 24 * 3600  # seconds, if its run is never finished


def digest(tree: Any) -> str:
    """Of the arrays in a pytree, and the text of anything else in it."""
    total = hashlib.sha256()
    for leaf in jax.tree.leaves(tree):
        is_array = isinstance(leaf, np.ndarray | np.generic | jax.Array)
        total.update(np.asarray(leaf).tobytes() if is_array else repr(leaf).encode())
    return total.hexdigest()[:32]


class Checkpoint:
    """Without a path, it saves nothing."""

    def __init__(self, path: Path | None = None) -> None:
        self._path, self._lock = path, Lock()
        self._unsaved: dict[str, Any] = {}
        self._saved = _read(path) if path else {}
        self._last_save = time.monotonic()

    @property
    def resumes(self) -> bool:
        return bool(self._saved)

    def recall(self, inputs: Any, compute: Callable[[], Any]) -> Any:
        """The result of `compute`, as NumPy arrays. Within this run, `inputs` must determine it."""
        if self._path is None:
            return jax.device_get(compute())
        if (key := digest(inputs)) in self._saved:
            return self._saved.pop(key)
        result = jax.device_get(compute())
        with self._lock:
            self._unsaved[key] = result
        if time.monotonic() - self._last_save > SAVE_EVERY:
            self.save()
        return result

    def save(self) -> None:
        with self._lock, suppress(OSError):  # A full disk must not end the fit.
            unsaved, self._unsaved, self._last_save = self._unsaved, {}, time.monotonic()
            if self._path and unsaved:
                with self._path.open("ab") as file:
                    pickle.dump(unsaved, file)


def _read(path: Path) -> dict[str, Any]:
    saved: dict[str, Any] = {}
    with suppress(OSError), path.open("r+b") as file:
        whole = 0
        with suppress(Exception):  # A kill may have cut the last entry anywhere.
            while True:
                saved |= pickle.load(file)
                whole = file.tell()
        file.truncate(whole)
    return saved


@contextmanager
def checkpointing(folder: Path | None, run: Any) -> Iterator[Checkpoint]:
    """`run` is all that the draws depend on. The file goes once they are complete.

    The folder must be private to the user, as what it holds is unpickled.
    """
    if folder is None:
        yield Checkpoint()
        return
    path = folder / f"{digest(run)}.draws"
    lock = FileLock(path.with_suffix(".lock"), timeout=0)
    try:
        lock.acquire()
    except OSError:  # The same fit is running elsewhere, and has the file.
        yield Checkpoint()
        return
    checkpoint = Checkpoint(path)
    try:
        yield checkpoint
    except BaseException:
        checkpoint.save()
        raise
    else:
        path.unlink(missing_ok=True)
    finally:
        lock.release()
        for old in folder.iterdir():
            with suppress(OSError):
                if old == Path(lock.lock_file) or time.time() - old.stat().st_mtime > KEPT_FOR:
                    os.remove(old)
