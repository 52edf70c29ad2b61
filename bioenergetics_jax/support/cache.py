"""Keeps compiled code, and the draws of unfinished fits, between runs."""

import hashlib
import os
import platform
import stat
import zlib
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

VARIABLE = "BIOENERGETICS_CACHE"  # A folder, or "off".
LARGEST = 500_000_000  # bytes; the entries least recently used go first
CHECKSUM = 32  # bytes, at the start of an entry


def cache_folder(kind: str = "compiled") -> Path | None:
    """A folder that only this user can write to, since what it holds is executed. Else None."""
    chosen = os.environ.get(VARIABLE, "")
    if chosen.lower() == "off":
        return None
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        root = Path(chosen or Path(home or Path.home() / ".cache") / "bioenergetics-jax")
        # Machines that share a home folder may not share an instruction set.
        folder = root / (f"{kind}-{platform.node()}" if kind == "compiled" else kind)
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not _private(root):
            return None
        folder.mkdir(mode=0o700, exist_ok=True)
        return folder if _private(folder) and os.access(folder, os.W_OK) else None
    except (OSError, RuntimeError):
        return None


def _private(folder: Path) -> bool:
    if not hasattr(os, "getuid"):  # Windows keeps a user's folders private by itself.
        return True
    status = folder.stat()
    return status.st_uid == os.getuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def read_entry(name: str) -> bytes | None:
    """None if it is missing or damaged. It is then made again, and replaced."""
    if not (folder := cache_folder()):
        return None
    try:
        stored = (folder / name).read_bytes()
        os.utime(folder / name)
    except OSError:
        return None
    checksum, packed = stored[:CHECKSUM], stored[CHECKSUM:]
    return zlib.decompress(packed) if hashlib.sha256(packed).digest() == checksum else None


def write_entry(name: str, contents: bytes) -> None:
    """A cache that cannot be written costs only time."""
    if not (folder := cache_folder()):
        return
    packed, partial = zlib.compress(contents, 1), folder / f"{name}.{uuid4().hex}"
    with suppress(OSError):
        try:
            partial.write_bytes(hashlib.sha256(packed).digest() + packed)
            partial.replace(folder / name)
        finally:
            partial.unlink(missing_ok=True)
        _prune(folder)


def _prune(folder: Path) -> None:
    """The cap is on all hosts together, as a container may have a new name at each start."""
    entries = [(path.stat(), path) for path in folder.parent.glob("compiled-*/*")]
    size = 0
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        size += status.st_size
        if size > LARGEST:
            os.unlink(path)
