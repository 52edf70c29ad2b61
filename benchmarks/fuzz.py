"""Feeds the parsers damaged input. Each must give a sound result or an `InputError`.

    python benchmarks/fuzz.py FOLDER --minutes 30    # saves the inputs that fail in FOLDER
    python benchmarks/fuzz.py FOLDER --replay        # tries those again

Inputs run in a child process, on Linux, with caps on memory and on each one's CPU time, so a crash
or a hang is a finding like any other. A table takes tens of milliseconds to read, which is too slow
for coverage to guide the search: inputs are instead valid files of every layout, then damaged.
"""

import argparse
import itertools
import multiprocessing
import os
import pickle
import random
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Each thread's buffer would count against the cap.

from fuzzing import attempts, inputs

MEMORY_CAP = 2 * 2**30
CPU_SECONDS_EACH = 5
SAVED_PER_FAULT = 5


def outcome(case):
    """Either "read" or "refused", or the name of a fault."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        try:
            return "read" if attempts.is_read(case, Path(folder)) else "refused"
        except BaseException as error:  # A panic in Rust is no Exception.
            frames = traceback.extract_tb(error.__traceback__)
            own = [f for f in frames if "bioenergetics_jax" in Path(f.filename).parts] or frames
            return f"{type(error).__name__} in {Path(own[-1].filename).name}:{own[-1].lineno}"


def serve(pipe):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    while (case := pipe.recv()) is not None:
        # SIGPROF has no handler, so it also ends a loop in compiled code.
        signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS_EACH)
        pipe.send(outcome(case))


def outcomes(cases):
    """Each case with its outcome. A child that dies is replaced."""
    cases, context = iter(cases), multiprocessing.get_context("fork")
    while True:
        pipe, other_end = context.Pipe()
        child = context.Process(target=serve, args=(other_end,), daemon=True)
        child.start()
        other_end.close()
        try:
            for case in cases:
                pipe.send(case)
                yield case, pipe.recv()
        except EOFError:
            child.join()
            hung = child.exitcode == -signal.SIGPROF
            yield case, f"{'hang' if hung else f'crash {child.exitcode}'} in {case.parser}"
        else:
            pipe.send(None)
            child.join()
            return


def summary(tally):
    ends = ("read", "refused", "failed")
    return "\n".join(
        f"{name}: " + ", ".join(f"{tally[name, end]:,} {end}" for end in ends)
        for name in sorted({name for name, _ in tally})
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--replay", action="store_true")
    parser.add_argument("--only", choices=inputs.MAKERS, help="one kind of input")
    parser.add_argument("--samples", type=Path, nargs="*", default=[], help="more files to damage")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    attempts.warm_up()
    inputs.SAMPLES.extend(attempts.readable(args.samples))

    start = time.monotonic()
    if args.replay:
        cases = (pickle.loads(path.read_bytes()) for path in sorted(args.folder.glob("*.pickle")))
    else:
        rng, end = random.Random(args.seed), start + 60 * args.minutes
        endless = (inputs.random_case(rng, args.only) for _ in itertools.count())
        cases = itertools.takewhile(lambda _: time.monotonic() < end, endless)
    tally, faults = Counter(), Counter()
    for number, (case, result) in enumerate(outcomes(cases)):
        sound = result in ("read", "refused")
        tally[case.parser, result if sound else "failed"] += 1
        faults[result] += not sound
        if not sound and faults[result] <= SAVED_PER_FAULT:
            name = f"{args.seed}-{number}.pickle"
            if args.replay:
                name = sorted(args.folder.glob("*.pickle"))[number].name
            else:
                (args.folder / name).write_bytes(pickle.dumps(case))
            print(f"{name}: {result}", flush=True)
        if number % 500 == 0:
            (args.folder / "tally.txt").write_text(summary(tally), encoding="utf-8")

    (args.folder / "tally.txt").write_text(summary(tally), encoding="utf-8")
    print(summary(tally))
    minutes, cpu = (time.monotonic() - start) / 60, sum(os.times()[:4]) / 60
    print(f"{tally.total():,} inputs in {minutes:.1f} minutes, and {cpu:.1f} of CPU time")
    return 1 if faults.total() else 0


if __name__ == "__main__":
    sys.exit(main())
