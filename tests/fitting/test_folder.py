"""A fit's folder is never trusted if edited, and a fit is never lost for want of room."""

import errno
import hashlib
import json
import pickle
import re
import shutil
import signal
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from commands import run

import bioenergetics_jax as bj
from bioenergetics_jax.fitting.folder import read_record, write_record
from bioenergetics_jax.inference.checkpoint import checkpointing, keeping

FORMATS = Path(__file__).parents[1] / "formats"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    write_record(read_record(FORMATS / "2"), folder := tmp_path_factory.mktemp("fit"))
    return folder


@pytest.fixture
def saved(original, tmp_path):
    return shutil.copytree(original, tmp_path / "fit")


@contextmanager
def room_for(size):
    """The system refuses to write any file past this size."""
    resource = pytest.importorskip("resource", reason="Windows cannot limit a file's size")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    assert signal.getsignal(signal.SIGXFSZ) == signal.SIG_IGN
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def test_the_hashes_are_plain_sha256(saved):
    for name, stored in json.loads((saved / "run.json").read_text())["sha256"].items():
        content = (saved / name).read_bytes()
        content = content if name.endswith(".nc") else content.replace(b"\r\n", b"\n")
        assert hashlib.sha256(content).hexdigest() == stored


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [("model.toml", b"\nb = 3", b"\nb = 2"), ("data.json", b'"length":[', b'"length":[1')],
)
def test_an_edited_file_is_refused(saved, name, before, after):
    content = (saved / name).read_bytes()
    assert before in content
    (saved / name).write_bytes(content.replace(before, after, 1))
    with pytest.raises(bj.InputError, match=f"{name} was edited"):
        bj.load(saved)


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("data.json", r'"length":\[', '"length":[1'),
        ("model.toml", r"\nH = .*", "\nH = 5"),
        ("model.toml", r"\nb = .*", '\nb = { prior = "uniform(2, 4)" }'),
    ],
)
def test_an_edit_is_found_in_a_folder_from_before_hashes(tmp_path, name, before, after):
    folder = shutil.copytree(FORMATS.with_name("released") / "ca", tmp_path / "fit")
    read_record(folder)
    text, edits = re.subn(before, after, (folder / name).read_text(encoding="utf-8"), count=1)
    assert edits
    (folder / name).write_text(text, encoding="utf-8")
    with pytest.raises(bj.InputError, match=f"{name} was edited"):
        bj.load(folder)


def test_the_draws_of_another_fit_are_refused(saved):
    shutil.copy(FORMATS / "1/posterior.nc", saved)
    with pytest.raises(bj.InputError, match=r"posterior\.nc was edited"):
        bj.load(saved)


def test_windows_line_endings_are_no_edit(saved):
    for name in ("model.toml", "data.json", "run.json"):
        text = (saved / name).read_text(encoding="utf-8")
        (saved / name).write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert bj.load(saved).model == bj.load(FORMATS / "2").model


def test_a_full_disk_is_an_error_that_leaves_the_earlier_fit(saved):
    fit, before = bj.load(saved), {path: path.read_bytes() for path in saved.iterdir()}
    import bioenergetics_jax.report.page  # noqa: F401  It may write matplotlib's list of fonts.

    with pytest.raises(bj.InputError, match="Make room"), room_for(20_000):
        fit.save(saved)
    assert {path: path.read_bytes() for path in saved.iterdir()} == before


def sample(folder):
    """Whether it resumed."""
    with checkpointing(folder, "a run") as checkpoint:
        resumes = checkpoint.resumes
        checkpoint.recall(np.zeros(1), lambda: np.ones(1))
    return resumes


def test_a_checkpoint_outlives_a_failed_save_and_no_more(tmp_path):
    with keeping() as kept:
        sample(tmp_path)
    assert not sample(tmp_path)  # A repeat, with the first result in hand.
    with pytest.raises(OSError), kept.until_saved():
        raise OSError
    del kept
    with keeping() as kept:
        assert sample(tmp_path)
    with pickle.loads(pickle.dumps(kept.until_saved))():
        assert list(tmp_path.iterdir())
    assert not list(tmp_path.iterdir())


def test_a_fit_that_is_never_saved_leaves_no_checkpoint(tmp_path):
    with keeping() as kept:
        sample(tmp_path)
    del kept
    assert not list(tmp_path.iterdir())


def test_a_checkpoint_catches_up_once_there_is_room(tmp_path):
    with pytest.raises(KeyboardInterrupt), checkpointing(tmp_path, "a run") as checkpoint:
        checkpoint.recall(1, lambda: np.ones(9000))
        with room_for(1000):
            checkpoint.save()
        checkpoint.recall(2, lambda: np.ones(2))
        raise KeyboardInterrupt
    with checkpointing(tmp_path, "a run") as checkpoint:
        assert [len(checkpoint.recall(key, list)) for key in (1, 2)] == [9000, 2]


@pytest.mark.slow
def test_a_fit_that_met_a_full_disk_resumes(tmp_path, monkeypatch, capsys):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    bj.simulate("vonbertalanffy", aged=60, tagged=0).ages.to_csv(tmp_path / "ages.csv")
    command = ["fit", "vonbertalanffy", "--ages", tmp_path / "ages.csv", "--out", tmp_path / "fit"]
    command += ["--method", "metropolis", "--chains", 1, "--draws", 50]
    monkeypatch.setattr("bioenergetics_jax.report.page.write_report", full)
    assert run(*command) == 1
    assert "No space left" in capsys.readouterr().err
    assert not (tmp_path / "fit").exists()

    monkeypatch.setattr("bioenergetics_jax.report.page.write_report", lambda *_: None)
    for resumes in (True, False):
        assert run(*command) == 3
        assert ("Resuming" in capsys.readouterr().err) == resumes
