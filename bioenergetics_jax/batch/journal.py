"""The record of a batch's finished fits, from which it resumes."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import Timeout

from bioenergetics_jax import __version__
from bioenergetics_jax.support import plugins
from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.support.staging import check_destination, locked, unwritable

LOCK = ".lock"


def fingerprint(*parts: Any) -> str:
    """Of all that a result depends on, so that a resumed batch never mixes two kinds."""
    text = json.dumps(
        [__version__, *parts, *sorted(filter(None, plugins.SOURCES.values()))], default=str
    )
    return hashlib.sha256(text.encode()).hexdigest()[:20]


class Journal(dict[str, Any]):
    """Results by name. Each is a line of the file, beside those from any other settings."""

    def __init__(self, path: Path | None, key: str) -> None:
        self.path, self.key = path, key
        for line in path.read_bytes().splitlines() if path else ():
            with suppress(ValueError, KeyError, TypeError):  # A kill may cut a line short.
                if (entry := json.loads(line))["key"] == key:
                    self[entry["name"]] = entry["result"]

    def keep(self, name: str, result: Any) -> None:
        line = json.dumps({"key": self.key, "name": name, "result": result})
        self[name] = json.loads(line)["result"]  # Just as a resumed run will see it.
        if self.path is None:
            return
        try:
            with self.path.open("a+b") as file:
                file.seek(max(file.tell() - 1, 0))
                file.write(b"\n" * (file.read(1) not in b"\n") + line.encode() + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            remedy = "Mend that, and run the command again to go on from here."
            raise unwritable(self.path, error, remedy) from None


def check_folder(folder: Path, journal: str, files: Iterable[str]) -> None:
    """The journal's file marks the folder as holding an earlier batch of this kind."""
    check_destination(folder, [journal, *files], marks=[journal])


@contextmanager
def opened(folder: Path | None, name: str, key: str) -> Iterator[Journal]:
    """Holds the folder against a second run. Without a folder, nothing is saved."""
    if folder is None:
        yield Journal(None, key)
        return
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            held.enter_context(locked(folder / LOCK, 0))
            (folder / name).touch()
            journal = Journal(folder / name, key)
        except Timeout:
            raise InputError(
                f"Another run is writing to {folder}. Wait for it, or choose another folder."
            ) from None
        except OSError as error:
            raise unwritable(folder, error, "Choose another folder.") from None
        yield journal
