"""Time and memory of `read`, from the size of the West Brook study to a million captures.

    python benchmarks/reading.py CAPTURES.csv

CAPTURES.csv is West Brook's mainstem file (a `tag` column is all that this script needs of it).
Larger files repeat its rows under new tags. The logger files are simulated. Each read runs in a
fresh process, on Linux or macOS.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from bioenergetics_jax.data import read


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage starts from the parent's peak.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(kind: str, path: str) -> None:
    warnings.simplefilter("ignore")
    memory, start = peak_megabytes(), time.process_time()
    rows = read(**{kind: path}).files[kind].rows
    print(json.dumps([rows, time.process_time() - start, peak_megabytes() - memory]))


def report(kind: str, path: Path) -> None:
    command = [sys.executable, __file__, str(path), "--measure", kind]
    rows, seconds, megabytes = json.loads(subprocess.check_output(command))
    print(
        f"{kind:12}{rows:>10,}{seconds:8.2f}{megabytes:7.0f}"
        f"{1e6 * seconds / rows:10.1f}{1e3 * megabytes / rows:9.2f}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("captures")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        return measure(arguments.measure, arguments.captures)

    study = pd.read_csv(arguments.captures, dtype=str)
    print(f"{'file':12}{'rows':>10}{'CPU s':>8}{'MB':>7}{'us a row':>10}{'kB a row':>9}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for copies in (1, 10, 40):
            parts = (study.assign(tag=study["tag"] + f"-{n}") for n in range(copies))
            pd.concat(parts).to_csv(path, index=False)
            report("captures", path)
        for years in (1, 10):
            times = pd.date_range("2001-01-01", periods=years * 365 * 96, freq="15min")
            celsius = np.round(9 - 8 * np.cos(2 * np.pi * times.day_of_year / 365), 2)
            stamps = times.strftime("%m/%d/%y %I:%M:%S %p")
            pd.DataFrame({"Date Time": stamps, "Temp": celsius}).to_csv(path, index=False)
            report("temperature", path)

        study.head(100).to_csv(path, index=False)
        command = [sys.executable, "-m", "bioenergetics_jax", "check", "--captures", str(path)]
        seconds = []
        for _ in range(5):
            start = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            seconds.append(time.perf_counter() - start)
        print(f"`bioenergetics check` on 100 rows: {np.median(seconds):.2f} s (median of 5)")


if __name__ == "__main__":
    main()
