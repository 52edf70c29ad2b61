"""Keeps compiled code, and the draws of unfinished fits, between runs."""

import os
import platform
import stat
from functools import cache
from pathlib import Path

import jax

VARIABLE = "BIOENERGETICS_CACHE"  # A folder, or "off".
LARGEST = 500_000_000  # bytes; the entries least recently used go first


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


@cache
def enable_cache() -> None:
    """Leaves alone a cache that the user has given JAX."""
    given = jax.config.jax_compilation_cache_dir  # type: ignore[attr-defined]
    if not given and (folder := cache_folder()):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_compilation_cache_max_size", LARGEST)
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)
