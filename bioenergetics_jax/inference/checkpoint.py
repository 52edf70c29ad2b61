"""Lets an interrupted run of chains go on from where it stopped.

A run is repeatable, so it resumes by running again: each batch of draws that was saved is looked
up, by what went into it, and not computed. The draws are those of an undisturbed run.
"""

import hashlib
import os
import pickle
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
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
        self._saved, self._whole = _read(path) if path else ({}, 0)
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
        """A full disk does not end the fit: the draws are saved once there is room."""
        with self._lock, suppress(OSError):
            self._last_save = time.monotonic()
            if self._path and self._unsaved:
                with self._path.open("ab") as file:
                    file.truncate(self._whole)  # A kill or a full disk may have cut an entry.
                    size = file.write(pickle.dumps(self._unsaved))
                self._unsaved, self._whole = {}, self._whole + size


def _read(path: Path) -> tuple[dict[str, Any], int]:
    """The whole entries, and the bytes that they take."""
    saved: dict[str, Any] = {}
    whole = 0
    with suppress(Exception), path.open("rb") as file:  # The last may be cut anywhere.
        while True:
            saved |= pickle.load(file)
            whole = file.tell()
    return saved, whole


class Kept:
    """The checkpoints of finished runs, until their draws are safe elsewhere.

    They also go when it is forgotten, or Python exits, with no attempt to save.
    """

    def __init__(self) -> None:
        self.paths: set[Path] = set()
        self._cleanup = weakref.finalize(self, _remove, self.paths)
        _KEPT.add(self)

    @contextmanager
    def until_saved(self) -> Iterator[None]:
        """Around saving the draws. If that fails, they stay for the same fit to resume from."""
        self._cleanup.detach()
        _KEPT.discard(self)
        yield
        _remove(self.paths)


_KEPT: weakref.WeakSet[Kept] = weakref.WeakSet()
_KEEPER: ContextVar[Kept | None] = ContextVar("keeper", default=None)


@contextmanager
def keeping() -> Iterator[Kept]:
    """Takes over the checkpoint of each run that finishes inside it."""
    token = _KEEPER.set(kept := Kept())
    try:
        yield kept
    except BaseException:
        kept.paths.clear()  # So they stay.
        raise
    finally:
        _KEEPER.reset(token)


def _remove(paths: set[Path]) -> None:
    while paths:
        with suppress(OSError):
            paths.pop().unlink()


@contextmanager
def checkpointing(folder: Path | None, run: Any) -> Iterator[Checkpoint]:
    """`run` is all that the draws depend on. Outside `keeping`, the file goes once they are done.

    The folder must be private to the user, as what it holds is unpickled.
    """
    path = folder / f"{digest(run)}.draws" if folder else None
    # A fit that is repeated while its first result is in hand was not interrupted.
    if path is None or any(path in kept.paths for kept in list(_KEPT)):
        yield Checkpoint()
        return
    lock = FileLock(path.with_suffix(".lock"), timeout=0)
    try:
        lock.acquire()
    except (OSError, NotImplementedError):  # The same fit has the file, or there are no locks.
        yield Checkpoint()
        return
    checkpoint = Checkpoint(path)
    try:
        yield checkpoint
    except BaseException:
        checkpoint.save()
        raise
    else:
        if keeper := _KEEPER.get():
            checkpoint.save()
            keeper.paths.add(path)
        else:
            _remove({path})
    finally:
        lock.release()
        for old in path.parent.glob("*"):
            with suppress(OSError):
                if old == Path(lock.lock_file) or time.time() - old.stat().st_mtime > KEPT_FOR:
                    os.remove(old)
