"""The command as a process of its own, with broken streams and with signals."""

import os
import signal
import subprocess
import sys
import time

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and a shell")

# The real `main`, with a command that imports little. Its arguments are a folder and some Python.
COMMAND = """
import argparse, hashlib, sys, time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from bioenergetics_jax.cli import main
from bioenergetics_jax.support.staging import staged

def native():
    "Minutes in one call that, like a compilation, frees Python's lock and ignores signals."
    print("busy", flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)

def run(arguments):
    with staged(Path(arguments.folder)) as scratch:
        (scratch / "result").write_text("new")
        exec(arguments.code)
    return 3

def build_parser():
    parser = argparse.ArgumentParser()
    parser.add_argument("folder"), parser.add_argument("code"), parser.set_defaults(run=run)
    return parser

main.build_parser = build_parser
sys.exit(main.main())
"""
AS_ON_MACOS = """
import multiprocessing
from bioenergetics_jax.support.progress import Progress
multiprocessing.set_start_method("spawn")
"""
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def command(folder, code):
    return [sys.executable, "-c", COMMAND, str(folder), code]


def redirected(redirection, arguments):
    if "/dev/full" in redirection and not os.path.exists("/dev/full"):
        pytest.skip("there is no /dev/full")
    return subprocess.run(["sh", "-c", f'exec "$@" {redirection}', "sh", *arguments], **PIPES)


@pytest.mark.parametrize(
    ("number", "code"),
    [
        (signal.SIGTERM, "native()"),
        (signal.SIGINT, "with ThreadPoolExecutor() as pool: pool.submit(native).result()"),
        (signal.SIGTERM, "ThreadPoolExecutor().submit(native); time.sleep(99)"),
        (signal.SIGINT, "try: print('busy', flush=True); time.sleep(99)\nfinally: 1 / 0"),
        (signal.SIGINT, AS_ON_MACOS + "Progress(False).bar('x', 1); native()"),
    ],
    ids=["in native code", "awaiting a thread", "with a thread left", "as another error", "a bar"],
)
def test_a_signal_ends_the_command_within_seconds(tmp_path, number, code):
    (tmp_path / "result").write_text("earlier")
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    with subprocess.Popen(command(tmp_path, code), **PIPES) as process:
        signal.signal(signal.SIGINT, usual)
        try:
            assert process.stdout.readline() == "busy\n"
            time.sleep(0.2)
            process.send_signal(number)
            assert process.wait(8) == 130
        finally:
            process.kill()
        assert process.stderr.read().strip() == "Interrupted. Nothing is left half written."
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"result": "earlier"}


@pytest.mark.parametrize("redirection", [">/dev/full", ">&-"])
@pytest.mark.parametrize("size", [1, 100_000])
def test_lost_output_is_reported_once_the_results_are_saved(tmp_path, redirection, size):
    done = redirected(redirection, command(tmp_path, f"print('x' * {size})"))
    assert done.returncode == 1
    assert done.stderr.startswith("error: Standard output cannot be written")
    assert done.stderr.count("\n") == 1
    assert os.listdir(tmp_path) == ["result"]


@pytest.mark.parametrize("redirection", ["2>/dev/full", "2>&-"])
def test_lost_messages_cost_nothing(tmp_path, redirection):
    code = "from bioenergetics_jax.support.progress import Progress as P; P().say('x')\n"
    done = redirected(redirection, command(tmp_path, code + "P().bar('x', 1).update()"))
    assert (done.returncode, done.stdout, os.listdir(tmp_path)) == (3, "", ["result"])


def test_a_reader_that_leaves_changes_no_status(tmp_path):
    with subprocess.Popen(command(tmp_path, "print('x' * 10**6)"), **PIPES) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 3)


def test_running_out_of_memory_is_a_short_message(tmp_path):
    done = subprocess.run(command(tmp_path, "bytes(2**60)"), **PIPES)
    assert (done.returncode, done.stderr.count("\n"), os.listdir(tmp_path)) == (1, 1, [])
    assert "not enough memory" in done.stderr
