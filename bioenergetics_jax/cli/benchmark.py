"""`bioenergetics benchmark`. Each run has a process of its own, so none finds another's work."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from bioenergetics_jax import InputError
from bioenergetics_jax.cli.arguments import NOT_TO_BE_TRUSTED, add_command, show_table, tell
from bioenergetics_jax.support.errors import check_count

NAMES = ["H", "m", "d", "n", "Qc", "Qm"]  # Those that the papers' MCMC estimates.
PAPERS_ESS = 400
ROUGH_ESS = 100  # A smaller ESS is too poorly known to give a time.
OURS = "-m", "bioenergetics_jax"
FISH_A_WATER = 60
FIND_CARD = "import jax; print(jax.devices('gpu')[0].device_kind)"

Row = dict[str, Any]


def register(commands: Any) -> None:
    purpose = "time a simulated pikeminnow fit on the CPU, on a GPU and by the papers' MCMC"
    parser = add_command(commands, "benchmark", purpose, run)
    parser.set_defaults(device="all")  # The card must stay in sight of the processes it starts.
    for flag, default, meaning in (
        ("--aged", 2621, "fish aged"),
        ("--tagged", 2032, "fish recaptured"),
        ("--chains", 32, "on the GPU"),
        ("--steps", 500_000, "of each of the papers' four chains"),
        ("--seed", 0, "of the study and the fits"),
    ):
        parser.add_argument(
            flag, type=int, default=default, metavar="N", help=f"{meaning}; default {default}"
        )
    parser.add_argument(
        "--waters", type=int, metavar="N", help="time `ca` on so many simulated waters instead"
    )


def run(arguments: argparse.Namespace) -> int:
    import pandas as pd

    from bioenergetics_jax.fitting.sampling import LIMITS
    from bioenergetics_jax.tables.limits import MAX_GROUPS

    check_count("aged", arguments.aged, 1, 10**6)
    check_count("tagged", arguments.tagged, 1, 10**6)
    check_count("chains", arguments.chains, *LIMITS["chains"])
    check_count("steps", arguments.steps, 1000, 10**7)
    if arguments.waters is not None:
        check_count("waters", arguments.waters, 2, MAX_GROUPS)
    with tempfile.TemporaryDirectory() as work:
        table = pd.DataFrame(_measure(arguments, Path(work)))
    papers = table["run"] == "papers"
    table["ratio"] = table["seconds"] / table["seconds"][papers].max()
    columns = [
        "run",
        "hardware",
        "seconds",
        "ratio",
        "ess",
        "r_hat",
        "converged",
        "ess_per_second",
        "shift",
    ]
    digits = {"seconds": 1, "ratio": 3, "ess": 0, "r_hat": 3, "ess_per_second": 1, "shift": 2}
    show_table(table.reindex(columns=columns).round(digits))
    return 0 if table["converged"][~papers].all() else NOT_TO_BE_TRUSTED


def _measure(arguments: argparse.Namespace, work: Path) -> Iterator[Row]:
    from bioenergetics_jax.support.runtime import cores

    seed, study, cpu = ("--seed", arguments.seed), work / "study", f"{cores()} CPU threads"
    tell("Simulating a study. Leave the machine otherwise idle for a few minutes.")
    if arguments.waters:
        fitted = _simulate_waters(arguments.waters, arguments.seed, study)
    else:
        sizes = "--aged", arguments.aged, "--tagged", arguments.tagged
        _python(*OURS, "simulate", "pikeminnow", *sizes, *seed, "--out", study)
        fitted = "pikeminnow", "--ages", study / "ages.csv", "--tags", study / "tags.csv"
    devices: dict[str, tuple[str, tuple]] = {"cpu": (cpu, ())}
    try:
        devices["gpu"] = _python("-c", FIND_CARD).strip(), ("--chains", arguments.chains)
    except ChildProcessError:
        tell('JAX finds no GPU, so none is timed. For an NVIDIA card: pip install "jax[cuda13]".')
    first = None
    for device, (hardware, flags) in devices.items():
        for turn in ("cold", "repeated"):
            tell(f"Fitting on the {device.upper()}, {turn}...")
            row, summary = _fit(work / device, turn, *fitted, "--device", device, *seed, *flags)
            first = summary if first is None else first
            shift = (abs(summary["mean"] - first["mean"]) / first["sd"]).max()
            yield row | {"run": f"{device} {turn}", "hardware": hardware, "shift": shift}
    if arguments.waters:  # The papers' MCMC fits one water.
        return
    if find_spec("numba") is None:
        tell("The papers' MCMC is not timed, since it needs Numba: pip install numba.")
        return
    tell("Running the papers' MCMC...")
    yield _papers(study, "--steps", arguments.steps, *seed) | {"hardware": cpu}


def _simulate_waters(count: int, seed: int, study: Path) -> tuple[object, ...]:
    """One survey's fish, dealt among waters that differ in size and warmth; and how to fit them."""
    import numpy as np
    import pandas as pd

    design = "--aged", count * FISH_A_WATER, "--tagged", 0, "--months", 8, "--years", 3
    _python(*OURS, "simulate", "ca", "--set", "max_age=4", *design, "--seed", seed, "--out", study)
    fish, rng = pd.read_csv(ages := study / "ages.csv"), np.random.default_rng(seed)
    labels, water = np.array([f"lake {n}" for n in range(count)]), np.arange(len(fish)) % count
    length = fish["length"] * rng.lognormal(0, 0.1, count)[water]
    fish.assign(lake=labels[water], length=length).to_csv(ages, index=False)
    years = pd.to_datetime(fish["date"]).dt.year
    days = pd.date_range(
        f"{years.min() - 5}-01-01", f"{years.max()}-12-31", freq="SMS", name="date"
    )
    cycle = 10 - 6 * np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365)
    degrees = pd.DataFrame(cycle[:, None] + rng.uniform(-2, 2, count), days, labels)
    degrees.to_csv(temperature := study / "temperature.csv")
    return "ca", "--ages", ages, "--temperature", temperature, "--set", "population=lake"


def _fit(folder: Path, turn: str, *words: object) -> tuple[Row, Any]:
    import pandas as pd

    out, began = folder / turn, time.perf_counter()
    _python(*OURS, "fit", *words, "--out", out, cache=folder / "cache")
    seconds = time.perf_counter() - began
    summary = pd.read_csv(out / "summary.csv", index_col=0).filter(NAMES, axis=0)
    record = json.loads((out / "run.json").read_text(encoding="utf-8"))
    return {
        "seconds": seconds,
        "ess": summary["ess_bulk"].min(),
        "r_hat": summary["r_hat"].max(),
        "converged": record["converged"],
        "ess_per_second": summary["ess_bulk"].min() / record["timings"]["sampling"],
    }, summary


def _papers(study: Path, *flags: object) -> Row:
    from bioenergetics_jax.inference.draws import HIGHEST_R_HAT

    script = Path(__file__).with_name("papers_mcmc.py")  # Once built. Or else, in a checkout:
    if not script.exists():
        script = Path(__file__).parents[2] / "benchmarks" / script.name
    found = json.loads(_python("-P", script, study, *flags))
    if rough := found["min_ess"] < ROUGH_ESS:
        tell("The papers' MCMC mixed too little to be timed. Give it more --steps.")
    return {
        "run": "papers",
        "seconds": float("nan") if rough else PAPERS_ESS / found["ess_per_second"],
        "ess": found["min_ess"],
        "r_hat": found["max_rhat"],
        "converged": found["max_rhat"] <= HIGHEST_R_HAT and found["min_ess"] >= PAPERS_ESS,
        "ess_per_second": found["ess_per_second"],
    }


def _python(*arguments: object, cache: Path | str = "off") -> str:
    """What a new process prints."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=os.environ | {"BIOENERGETICS_CACHE": str(cache)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode in (0, NOT_TO_BE_TRUSTED):
        return done.stdout
    last = done.stderr.strip().rpartition("\n")[2].removeprefix("error: ").rstrip(".")
    if done.returncode == 2:
        raise InputError(f"{last}.")
    raise ChildProcessError(f"A run ended with status {done.returncode}: {last}")
