"""Writes a set of files so that an earlier set survives any failure, and no other file is lost."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bioenergetics_jax.support.errors import InputError


def check_destination(folder: Path, names: Iterable[str], ours: bool) -> None:
    """`ours` says that the folder holds an earlier result, whose files may be replaced."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so results cannot go in {folder}. Choose a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} cannot be written to. Choose another folder.")
    for path in (folder / name for name in names):
        if os.path.isdir(path) or (os.path.lexists(path) and not ours):
            raise InputError(
                f"{path} already exists, and is not from an earlier run, so it will not be "
                "overwritten. Move it, or choose another folder."
            )


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yields a scratch folder, whose files replace those of `folder` once all are written."""
    created, scratch = not os.path.lexists(folder), None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
        (scratch / "new").mkdir()
        yield scratch / "new"
        _swap(scratch, folder)
        created = False
    except OSError as error:
        raise InputError(
            f"The results cannot be written to {folder}: {error.strerror or error}. If one of "
            "its files is open in another program, close it."
        ) from None
    finally:
        if scratch:
            shutil.rmtree(folder if created else scratch, ignore_errors=True)


def _swap(scratch: Path, folder: Path) -> None:
    names = [path.name for path in (scratch / "new").iterdir()]
    old = scratch / "old"
    old.mkdir()
    try:
        for name in names:
            if os.path.lexists(folder / name):
                os.replace(folder / name, old / name)
            os.replace(scratch / "new" / name, folder / name)
    except BaseException:  # Ctrl-C too.
        for name in names:
            if os.path.lexists(old / name):
                os.replace(old / name, folder / name)
            elif not (scratch / "new" / name).exists():
                (folder / name).unlink()
        raise
