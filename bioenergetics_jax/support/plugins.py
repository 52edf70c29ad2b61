"""Users' own files of components, which every process that works on a fit has to run."""

import hashlib
import os
import sys
import traceback
from pathlib import Path
from types import ModuleType

from bioenergetics_jax.support.errors import InputError

VARIABLE = "BIOENERGETICS_PLUGINS"  # Files, separated as in PATH.

# The source of each file that has registered something; None if it cannot be run again, as a
# notebook or the user's main script cannot.
SOURCES: dict[str, str | None] = {}


def load_plugin(path: str | os.PathLike) -> None:
    """Runs a Python file that calls `register`, unless it has run already."""
    try:
        source = Path(path).read_text(encoding="utf-8-sig")
    except (OSError, UnicodeDecodeError) as error:
        cause = getattr(error, "strerror", None) or "it is not UTF-8 text"
        raise InputError(f"The plugin {path} cannot be read: {cause}.") from None
    run_plugin(os.path.abspath(path), source)


def load_named_plugins() -> None:
    for path in filter(None, os.environ.get(VARIABLE, "").split(os.pathsep)):
        if os.path.abspath(path) not in SOURCES:
            load_plugin(path)


def run_plugin(path: str, source: str) -> None:
    if SOURCES.get(path) == source:
        return
    module = ModuleType(f"bioenergetics_plugin_{hashlib.sha256(path.encode()).hexdigest()[:8]}")
    module.__file__, SOURCES[path], sys.modules[module.__name__] = path, source, module
    try:
        exec(compile(source, path, "exec"), vars(module))
    except Exception as error:
        del SOURCES[path]
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
        where = f" at line {lines[-1]}" if lines else ""
        raise InputError(
            f"The plugin {path} failed{where} ({type(error).__name__}: {error})."
        ) from error


def note_origin(namespace: dict) -> None:
    """Records the module with these globals as one that has registered something."""
    path = namespace.get("__file__")
    if path in SOURCES:
        return
    if namespace.get("__name__") == "__main__" or not (path and os.path.isfile(path)):
        SOURCES["__main__"] = None
    else:
        SOURCES[path] = Path(path).read_text(encoding="utf-8-sig")
