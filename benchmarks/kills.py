"""Kills a small fit of simulated fish at random moments, and checks that nothing is lost.

    python benchmarks/kills.py [ROUNDS]

The fit is replacing an earlier one. After each kill, the folder must hold the earlier fit or the
new one, whole; and if sampling had ended, the draws must be there or in the checkpoint. The same
command is then run again. After a round of five kills it is left to finish, and must give the draws
of an undisturbed run. It needs Linux or macOS.
"""

import json
import multiprocessing
import os
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from measuring import keep

import bioenergetics_jax as bj
from bioenergetics_jax.cli.main import main as command
from bioenergetics_jax.fitting.folder import FILES, is_fit
from bioenergetics_jax.inference import checkpoint
from bioenergetics_jax.support.netcdf import read_groups

WEIGHTS = {"starting": 1, "sampling": 4, "summarising": 1, "writing": 2, "moving": 3}
IN_A_ROW = 5
SAVE_EVERY = 0.05  # seconds, so that even this short run has many checkpoints to be killed among
PRELOADED = ["__main__", "bioenergetics_jax.fitting.pipeline", "bioenergetics_jax.report.page"]
FILE_EVENTS = ("open", "os.mkdir", "os.rename", "os.remove", "os.rmdir")


def fit(work: Path, out: str, seed: int, phase: str | None, delay: float) -> None:
    """In a process of its own, which dies `delay` into `phase` with no chance to tidy up.

    The delay is in CPU seconds; or, while files are moved, in operations on files.
    """
    os.dup2(log := os.open(work / "log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 1)
    os.dup2(log, 2)
    os.environ["BIOENERGETICS_CACHE"] = str(work / "cache")
    checkpoint.SAVE_EVERY, current, operations = SAVE_EVERY, "", 0

    def enter(name: str) -> None:
        nonlocal current
        current, clock = name, time.process_time()
        os.write(log, f"\nPHASE {json.dumps([name, clock, operations])}\n".encode())
        if name == phase != "moving":
            signal.setitimer(signal.ITIMER_PROF, delay + 1e-6)  # Unhandled, it acts as SIGKILL.

    def watch(event: str, arguments: tuple) -> None:
        nonlocal operations
        if event not in FILE_EVENTS:
            return
        path = Path(str(arguments[0]))
        locking = path.suffix == ".lock" and path.parent.name == "draws"
        if current == "starting" and locking:
            enter("sampling")
        elif current == "sampling" and locking and event == "os.remove":
            enter("summarising")
        elif current == "summarising" and path.name.startswith(".unfinished-"):
            enter("writing")
        elif current == "writing" and path.name == "complete":
            enter("moving")
        elif current == "moving":
            operations += 1
            if phase == "moving" and operations > delay:
                os.kill(os.getpid(), signal.SIGKILL)

    enter("starting")
    sys.addaudithook(watch)
    arguments = ["fit", "vonbertalanffy", "--ages", work / "ages.csv", "--out", work / out]
    status = command(list(map(str, [*arguments, "--chains", 2, "--draws", 1000, "--seed", seed])))
    enter("finished")
    os._exit(status)


def run(work: Path, out: str, seed: int, phase: str | None = None, delay: float = 0) -> dict:
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(PRELOADED)
    process = context.Process(target=fit, args=(work, out, seed, phase, delay))
    process.start()
    process.join()
    log = (work / "log").read_text(encoding="utf-8", errors="replace")
    assert process.exitcode in (0, 3, -signal.SIGKILL, -signal.SIGPROF), log
    phases = [json.loads(line[6:]) for line in log.splitlines() if line.startswith("PHASE ")]
    return {"phases": phases, "last": phases[-1][0], "resumed": "Resuming" in log}


def contents(folder: Path) -> dict[str, bytes]:
    return {name: (folder / name).read_bytes() for name in FILES}


def has_checkpoint(work: Path) -> bool:
    return any(path.stat().st_size for path in work.glob("cache/draws/*.draws"))


def holding(work: Path) -> str:
    """Which fit the folder has. Anything but one of them, whole, is an error."""
    assert is_fit(work / "fit")
    if (found := contents(work / "fit")) == contents(work / "earlier"):
        return "earlier"
    bj.load(work / "fit")  # Which checks the hashes.
    ours, theirs = (read_groups(work / out / "posterior.nc") for out in ("fit", "undisturbed"))
    assert all(ours[group].equals(theirs[group]) for group in theirs)
    expected = contents(work / "undisturbed")
    assert all(found[name] == expected[name] for name in FILES if name.endswith(".csv"))
    assert found["report.html"].rstrip().endswith(b"</html>")
    return "new"


def round_of_kills(work: Path, spans: dict[str, float], seed: int) -> Counter:
    """In the order of the phases, since a run that resumes has little sampling left to do."""
    rng, counts, held = random.Random(seed), Counter(), "new"

    def attempt(phase: str | None, delay: float = 0) -> bool:
        """Whether it was killed."""
        nonlocal held
        if held == "new":
            shutil.copytree(work / "earlier", work / "fit", dirs_exist_ok=True)
        resumable = has_checkpoint(work)
        done = run(work, "fit", 2, phase, delay)
        held, last, saved = holding(work), done["last"], has_checkpoint(work)
        unsampled = last in ("starting", "sampling")
        assert unsampled or done["resumed"] == resumable
        print(f"Round {seed}: {last}, holding the {held} fit", file=sys.stderr, flush=True)
        if last == "finished":
            assert held == "new" and not saved and set(os.listdir(work / "fit")) == set(FILES)
            counts.update(finished=1, finished_by_resuming=int(done["resumed"]))
            return False
        assert held == "new" or saved or unsampled
        counts.update(["kills", f"while_{last}", f"left_the_{held}_fit"])
        return True

    phases = rng.choices(list(WEIGHTS), list(WEIGHTS.values()), k=IN_A_ROW)
    for phase in sorted(phases, key=list(WEIGHTS).index):
        shares = phases.count(phase) if phase == "sampling" else 1
        while not attempt(phase, rng.uniform(0, spans[phase] / shares)):
            pass
    attempt(None)
    return counts


def main(scratch: Path, rounds: int) -> None:
    (first := scratch / "first").mkdir()
    bj.simulate("vonbertalanffy", aged=150, tagged=0).ages.to_csv(first / "ages.csv", index=False)
    run(first, "earlier", 1)
    names, clocks, operations = zip(*run(first, "undisturbed", 2)["phases"], strict=True)
    assert names == (*WEIGHTS, "finished"), names
    spans = {name: clocks[i + 1] - clocks[i] for i, name in enumerate(WEIGHTS)}
    spans["moving"] = operations[-1]

    def one(seed: int) -> Counter:
        return round_of_kills(shutil.copytree(first, scratch / str(seed)), spans, seed)

    with ThreadPoolExecutor(2) as pool:
        keep("kills", **dict(sorted(sum(pool.map(one, range(rounds)), Counter()).items())))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 10)
