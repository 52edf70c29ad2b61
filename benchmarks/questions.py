"""The time of `curve`, `consumption` and `predict` on a saved fit, beside an earlier release's.

    git worktree add ../earlier 9347f2b
    python benchmarks/questions.py ../earlier [--fit FOLDER] [--repeats 3]

Both releases answer from one folder, by default the earlier one's `fit pikeminnow` of a simulated
study of Taylor & Walters' size. Each question is asked first with an empty cache of compiled code,
and then again. The releases take turns, and their answers must agree.
"""

import argparse
import compileall
import io
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import keep, run_process

NOW = Path(__file__).resolve().parents[1]
RELEASES = "length1,date1,date2\n" + "".join(
    f"{length},2001-06-01,2002-08-01\n" for length in range(50, 250, 2)
)


def command(checkout, cache, *arguments):
    # -P keeps the working folder, which may be a checkout too, off the path.
    python = [sys.executable, "-P", "-m", "bioenergetics_jax"]
    measured = run_process([*python, *arguments], cache, PYTHONPATH=str(checkout))
    if measured["exit"]:
        sys.exit(f"{arguments[0]} failed under {checkout}.")
    return measured


def fitted(checkout, work):
    command(checkout, "off", "simulate", "pikeminnow", "--out", work / "study")
    files = "--ages", work / "study/ages.csv", "--tags", work / "study/tags.csv"
    command(checkout, "off", "fit", "pikeminnow", *files, "--out", work / "fit")
    return work / "fit"


def measure(checkouts, fit, work, repeats):
    (tags := work / "releases.csv").write_text(RELEASES)
    questions = {"curve": ["--at", "1,5,10"], "consumption": [], "predict": ["--tags", tags]}
    for question, options in questions.items():
        for asked in ["first", *["again"] * repeats]:
            answers = []
            for release, checkout in checkouts.items():
                measured = command(checkout, work / (release + question), question, fit, *options)
                answers.append(pd.read_csv(io.StringIO(measured.pop("output"))))
                yield {"question": question, "asked": asked, "release": release, **measured}
            earlier, now = answers
            np.testing.assert_allclose(now[list(earlier)], earlier, rtol=1e-6, err_msg=question)


def report(results):
    times = ["seconds", "cpu_seconds"]
    table = pd.DataFrame(results).pivot_table(times, ["asked", "question"], "release", "median")
    for time in times:
        table[time, "ratio"] = table[time, "now"] / table[time, "earlier"]
    print(table.sort_index(axis=1).round(2).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("earlier", type=Path, help="a checkout of the earlier release")
    parser.add_argument("--fit", type=Path, help="a fit that both open, of dated fish, in mm")
    parser.add_argument("--repeats", type=int, default=3, help="of a question, after the first")
    arguments, results = parser.parse_args(), []
    checkouts = {"earlier": arguments.earlier.resolve(), "now": NOW}
    for checkout in checkouts.values():  # As installing them would.
        if not (checkout / "bioenergetics_jax").is_dir():
            parser.error(f"{checkout} is not a checkout of this project")
        compileall.compile_dir(checkout / "bioenergetics_jax", quiet=1)
    with tempfile.TemporaryDirectory() as work:
        fit = arguments.fit or fitted(checkouts["earlier"], Path(work))
        for result in measure(checkouts, fit, Path(work), arguments.repeats):
            keep("questions", **result)
            results.append(result)
    report(results)
