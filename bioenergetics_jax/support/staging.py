"""Replaces a set of files so that the earlier set or the new one is whole, whatever fails.

The new files are written to a scratch folder inside their destination, and flushed to disk. A mark
then says that they are complete, and they are moved into place. If the process is killed after
the mark, the next to use the folder moves the rest. No other file of the folder is touched.
"""

import errno
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Lock

from filelock import FileLock, Timeout

from bioenergetics_jax.support.errors import DiskError, InputError

SCRATCH = ".unfinished-"
NEW, OLD, COMPLETE, LOCK = "new", "old", "complete", "lock"  # Within a scratch folder.
PAUSES = (0.05, 0.2, 0.5, 1.0)  # seconds, between tries at moving a file that is in use
PATIENCE = 10  # seconds, for another process to finish moving its files

_DISK_FAULTS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO}
_in_hand: dict[Path, list[Path]] = {}  # This process's scratch folders, and any made to hold them.
_moving = Lock()


def check_destination(folder: Path, names: Iterable[str], marks: Iterable[str]) -> None:
    """`names` may be replaced only if the files `marks` show that they are an earlier result."""
    *missing, nearest = _up_to_existing(folder)
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so results cannot go in {folder}. Choose a folder.")
    ours, paths = holds(folder, marks), [folder / name for name in names]
    for path in paths:
        if os.path.isdir(path) or (os.path.lexists(path) and not ours):
            raise InputError(
                f"{path} already exists, and is not from an earlier run, so it will not be "
                "overwritten. Move it, or choose another folder."
            )
    if not missing:
        _sweep(folder)
    # Only a trial shows Windows' access lists, reserved names and limit on a path's length.
    # So its path is as long as the longest that `staged` will write.
    trial = nearest / f"{'.trial':-<{len(SCRATCH)}}{secrets.token_hex(4)}"
    inner = trial.joinpath(*(path.name for path in reversed(missing) if path.name != ".."), NEW)
    try:
        inner.mkdir(parents=True)
        (inner / max((path.name for path in paths), key=len)).write_bytes(b"\n")
    except OSError as error:
        raise unwritable(folder, error, "Choose another folder.") from None
    finally:
        shutil.rmtree(trial, ignore_errors=True)
    for path in filter(os.path.isfile, paths):
        _check_not_open(path)


def _check_not_open(path: Path) -> None:
    """Windows will not rename a file that Excel has open, even to its own name."""
    try:
        _patiently(lambda: os.rename(path, path))
    except PermissionError:
        raise InputError(
            f"{path} is open in another program, so it cannot be replaced. Close it, or choose "
            "another folder."
        ) from None
    except OSError:  # Some drives refuse such a renaming for other reasons.
        pass


def holds(folder: Path, names: Iterable[str]) -> bool:
    """Whether these files are there, once any replacement that was cut short is finished."""
    for scratch in _scratches(folder):
        if os.path.isfile(scratch / COMPLETE):
            _finish(scratch, PATIENCE)
    return all(os.path.isfile(folder / name) for name in names)


def unwritable(folder: Path, error: OSError, remedy: str) -> InputError:
    """`remedy` is for anything but a full or failing disk."""
    said = f"The results cannot be written to {folder}: {error.strerror or error}."
    if error.errno in _DISK_FAULTS:
        return DiskError(f"{said} Earlier results are whole. Make room, or choose another disk.")
    return InputError(f"{said} {remedy}")


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yields a scratch folder, whose files replace those of `folder` once all are written."""
    _sweep(folder)
    # Not `mkdtemp`: on Windows, files moved out of its folder stay private to their owner.
    scratch = folder / f"{SCRATCH}{secrets.token_hex(4)}"
    _in_hand[scratch] = _up_to_existing(folder)[:-1][:1]
    try:
        scratch.mkdir(parents=True)
        with locked(scratch / LOCK, PATIENCE):
            for name in (NEW, OLD):
                (scratch / name).mkdir()
            yield scratch / NEW
            for path in (*(scratch / NEW).iterdir(), scratch / NEW):
                _flush(path)
            with _moving:
                _swap(scratch)
    except OSError as error:
        remedy = "If one of its files is open in another program, close it."
        raise unwritable(folder, error, remedy) from None
    finally:
        _discard(scratch)


def write_whole(path: str | os.PathLike, content: bytes) -> None:
    """One file. An earlier one is replaced only once this is whole."""
    target = Path(path).expanduser()
    scratch = target.with_name(f".{os.getpid()}.partial")
    try:
        scratch.write_bytes(content)
        _move(scratch, target)
    except OSError as error:
        with suppress(OSError):
            scratch.unlink()
        raise unwritable(target, error, "Choose another place for it.") from None


def abandon() -> None:
    """For a process about to exit from another thread. No file is moved into place after it."""
    if _moving.acquire(timeout=PATIENCE):
        for scratch in list(_in_hand):
            _discard(scratch)


def _up_to_existing(folder: Path) -> list[Path]:
    """The folder and its parents, as far as the first that exists."""
    paths = [folder, *folder.absolute().parents]
    for count, path in enumerate(paths, 1):
        if os.path.lexists(path):
            return paths[:count]
    raise InputError(f"There is no drive for {folder}. Choose another folder.")


def _swap(scratch: Path) -> None:
    """The earlier files all leave first, so that the folder never shows a mixture."""
    folder, names = scratch.parent, sorted(os.listdir(scratch / NEW))
    moves = [(folder / n, scratch / OLD / n) for n in names if os.path.lexists(folder / n)]
    moves += [(scratch / NEW / n, folder / n) for n in names]
    begun = []
    try:
        (scratch / COMPLETE).touch()
        _flush(scratch)
        for source, target in moves:
            begun.append((source, target))
            _move(source, target)
        _flush(folder)
    except BaseException:  # Ctrl-C too. If undoing fails, the mark stays, and so do the files.
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                _move(target, source)
        (scratch / COMPLETE).unlink(missing_ok=True)
        raise
    (scratch / COMPLETE).unlink()


def _move(source: Path, target: Path) -> None:
    _patiently(lambda: os.replace(source, target))


def _patiently(move: Callable[[], None]) -> None:
    """Windows cannot move an open file, and its virus scanners open each new one for a moment."""
    for pause in PAUSES:
        with suppress(PermissionError):
            return move()
        time.sleep(pause)
    move()


def _flush(path: Path) -> None:
    """A network drive may report only now that it is full."""
    # Opened as text, on Windows, a file would lose a last byte that happened to be Ctrl-Z.
    writing = os.O_RDWR | getattr(os, "O_BINARY", 0)
    try:
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else writing)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno in _DISK_FAULTS:  # Otherwise this system cannot flush such a thing.
            raise


@contextmanager
def locked(path: Path, seconds: float) -> Iterator[None]:
    """Raises `Timeout` if a live process holds the lock. The system frees a killed one's."""
    lock = FileLock(path, timeout=seconds)
    try:
        lock.acquire()
    except Timeout:
        raise
    except (OSError, NotImplementedError):  # Some network drives have no locks.
        pass
    try:
        yield
    finally:
        lock.release()


def _scratches(folder: Path) -> list[Path]:
    """Links are left out: in a folder from elsewhere, they could lead to any of a user's files."""
    with suppress(OSError, ValueError):
        found = folder.glob(f"{SCRATCH}*")
        return [p for p in found if p.is_dir() and not (p.is_symlink() or (p / NEW).is_symlink())]
    return []


def _sweep(folder: Path) -> None:
    for scratch in _scratches(folder):
        _finish(scratch, 0)


def _finish(scratch: Path, seconds: float) -> None:
    """What a killed process left: its files go into place if they are complete, or else away."""
    folder = scratch.parent
    try:
        with locked(scratch / LOCK, seconds):
            if os.path.isfile(scratch / COMPLETE):
                for name in os.listdir(scratch / NEW):
                    _move(scratch / NEW / name, folder / name)
                _flush(folder)
                (scratch / COMPLETE).unlink()
    except Timeout:
        return
    except OSError as error:
        raise InputError(
            f"Saving to {folder} was cut short, and cannot be finished: {error.strerror}. Close "
            "its files in other programs, or copy the whole folder to where you can write."
        ) from None
    shutil.rmtree(scratch, ignore_errors=True)


def _discard(scratch: Path) -> None:
    if not os.path.isfile(scratch / COMPLETE):
        shutil.rmtree(scratch, ignore_errors=True)
    for made in _in_hand.pop(scratch, ()):
        with suppress(OSError):  # Unless it holds something.
            made.rmdir()
