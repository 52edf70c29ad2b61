"""Whatever fails while files are replaced, the earlier set or the new one is whole."""

import errno
import itertools
import os
import shutil
import stat
import sys

import pytest

from bioenergetics_jax import InputError
from bioenergetics_jax.batch import journal
from bioenergetics_jax.support import staging
from bioenergetics_jax.support.errors import DiskError

EARLIER = {"a": "earlier", "c": "earlier", "notes": "the user's"}
NEW = EARLIER | dict.fromkeys("abc", "new")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX modes and links")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(staging, "PAUSES", (0, 0))
    (folder := tmp_path / "results").mkdir()
    for name, text in EARLIER.items():
        (folder / name).write_text(text)
    return folder


def save(folder):
    with staging.staged(folder) as scratch:
        for name in "abc":
            (scratch / name).write_text("new")


def files(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


def fail_at(monkeypatch, name, failures, error):
    real, calls = getattr(os, name), itertools.count()

    def failing(*arguments):
        if next(calls) in failures:
            raise error
        return real(*arguments)

    monkeypatch.setattr(os, name, failing)


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
@pytest.mark.parametrize("move", range(5))
def test_a_failed_move_is_undone(folder, monkeypatch, error, move):
    fail_at(monkeypatch, "replace", [move], error)
    with pytest.raises((KeyboardInterrupt, InputError)):
        save(folder)
    assert files(folder) == EARLIER
    assert sorted(os.listdir(folder)) == sorted(EARLIER)


@pytest.mark.parametrize("failures", [[], [3]], ids=["while saving", "while undoing"])
def test_a_kill_at_any_step_leaves_one_whole_set(folder, monkeypatch, failures):
    """A copy made before each step is what a kill there would leave."""
    left = []

    def copying(real):
        def step(*arguments, **keywords):
            left.append(copy := folder.with_name(f"killed{len(left)}"))
            shutil.copytree(folder, copy, ignore=shutil.ignore_patterns("lock"))
            return real(*arguments, **keywords)

        return step

    with monkeypatch.context() as patch:
        fail_at(patch, "replace", failures, OSError)
        for name in ("replace", "unlink", "rmdir", "fsync"):
            patch.setattr(os, name, copying(getattr(os, name)))
        try:
            save(folder)
        except InputError:
            assert failures
    outcomes = []
    for copy in left:
        assert not {"new", "earlier"} <= set(files(copy).values())
        assert staging.holds(copy, "ac")
        outcomes.append(files(copy))
        save(copy)
        assert sorted(os.listdir(copy)) == sorted(NEW)
    assert {str(sorted(each.items())) for each in outcomes} == {
        str(sorted(each.items())) for each in (EARLIER, NEW)
    }


def test_nothing_is_deleted_if_undoing_fails_too(folder, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(InputError):
        fail_at(patch, "replace", range(3, 99), OSError)
        save(folder)
    assert staging.holds(folder, "abc")
    assert files(folder) == NEW


def test_a_disk_that_is_found_full_on_flushing_costs_nothing(folder, monkeypatch):
    fail_at(monkeypatch, "fsync", range(99), OSError(errno.ENOSPC, "No space left on device"))
    for each in (folder, folder / "first"):
        with pytest.raises(DiskError, match="No space"):
            save(each)
    assert files(folder) == EARLIER
    assert sorted(os.listdir(folder)) == sorted(EARLIER)


def test_a_file_that_is_open_for_a_moment_is_waited_for(folder, monkeypatch):
    """Windows refuses to move it."""
    fail_at(monkeypatch, "replace", [2, 3], PermissionError(errno.EACCES, "Access is denied"))
    save(folder)
    assert files(folder) == NEW


def test_a_save_that_is_under_way_is_not_swept_by_another(folder):
    with staging.staged(folder) as scratch:
        (scratch / "d").write_text("slow")
        save(folder)
    assert files(folder) == NEW | {"d": "slow"}


@pytest.mark.parametrize("error", [OSError(errno.ENOLCK, "No locks"), NotImplementedError()])
def test_a_drive_without_locks_will_do(folder, monkeypatch, error):
    def refuse(*_):
        raise error

    monkeypatch.setattr(staging.FileLock, "acquire", refuse)
    save(folder)
    assert files(folder) == NEW
    with journal.opened(folder, "journal", "key") as finished:
        finished.keep("first", 1)
    assert journal.Journal(folder / "journal", "key") == {"first": 1}


def test_a_file_left_open_in_a_spreadsheet_is_found_before_any_work(folder, monkeypatch):
    staging.check_destination(folder, "abc", "a")
    fail_at(monkeypatch, "rename", range(1, 99), PermissionError(errno.EACCES, "In use"))
    with pytest.raises(InputError, match="c is open in another program"):
        staging.check_destination(folder, "abc", "a")
    assert files(folder) == EARLIER


@posix
def test_a_last_byte_of_ctrl_z_is_kept(folder, monkeypatch):
    """Windows' C library cuts it from a file that is opened to update, unless as binary."""
    real, binary = os.open, 1 << 30

    def as_on_windows(path, flags, *more, **keywords):
        if flags & os.O_RDWR and not flags & binary and os.path.basename(path) == "a":
            path.write_bytes(path.read_bytes().removesuffix(b"\x1a"))
        return real(path, flags & ~binary, *more, **keywords)

    monkeypatch.setattr(os, "O_BINARY", binary, raising=False)
    monkeypatch.setattr(os, "open", as_on_windows)
    with staging.staged(folder) as scratch:
        (scratch / "a").write_bytes(b"draws\x1a")
    assert (folder / "a").read_bytes() == b"draws\x1a"


@posix
def test_a_path_is_refused_at_once_exactly_if_it_is_too_long_to_save_to(tmp_path):
    """Windows' limit is 260 characters, which a folder in a shared drive soon reaches."""
    limit, name, outcomes = os.pathconf(tmp_path, "PC_PATH_MAX"), "consumption.csv", set()
    deep = tmp_path.joinpath(*["d" * 99] * ((limit - len(str(tmp_path))) // 100 - 1))
    deep.mkdir(parents=True)

    def works(attempt, *arguments):
        try:
            attempt(*arguments)
        except InputError:
            return False
        return True

    def write(folder):
        with staging.staged(folder) as scratch:
            (scratch / name).touch()

    for spare in range(36, 48):
        folder = deep / ("f" * (limit - len(str(deep)) - spare))
        outcomes.add((works(staging.check_destination, folder, [name], []), works(write, folder)))
    assert outcomes == {(True, True), (False, False)}


@posix
def test_files_are_written_under_their_destinations_permissions(folder):
    """On Windows a folder made with mode 700 gets a private access list, which its files keep."""
    with staging.staged(folder) as scratch:
        modes = {stat.S_IMODE(each.stat().st_mode) for each in (scratch, scratch.parent, folder)}
    assert len(modes) == 1


@posix
def test_a_link_among_the_leftovers_is_not_followed(folder, tmp_path):
    (scratch := tmp_path / "received" / ".unfinished-1").mkdir(parents=True)
    (scratch / "new").symlink_to(folder)
    (scratch / "complete").touch()
    assert not staging.holds(scratch.parent, "a")
    assert files(folder) == EARLIER


def test_a_name_that_the_system_refuses_is_found_before_any_work(tmp_path):
    """As `aux` and `what?` are on Windows."""
    staging.check_destination(tmp_path / "new" / "deep", "a", "a")
    with pytest.raises(InputError, match="Choose another folder"):
        staging.check_destination(tmp_path / "new" / ("x" * 300), "a", "a")
    assert not os.listdir(tmp_path)
