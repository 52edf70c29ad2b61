"""Effective draws a second: the papers' MCMC, plain NUTS, and `bioenergetics fit`.

    python benchmarks/speed.py [--device gpu] [--data FOLDER] [--pymc PYTHON] [PART...]

Each runs in a new process, one after another, on one simulated study of Taylor & Walters' size.
Leave the machine otherwise idle. The table and figure go to benchmarks/results/.
"""

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from measuring import RESULTS, keep, run_process

HERE = Path(__file__).parent
NAMES = ["H", "m", "d", "n", "Qc", "Qm"]
PARTS = ("papers", "plain", "default", "repeated", "tenfold", "obear", "pymc")
LABELS = {
    "papers": "The papers' MCMC",
    "plain": "Plain NUTS on diffeqsolve",
    "default": "bioenergetics fit, cold",
    "repeated": "bioenergetics fit, repeated",
}
ENOUGH = 400  # effective draws


def command(*arguments, cache="off"):
    return run_process([sys.executable, "-m", "bioenergetics_jax", *arguments], cache)


def script(name, *arguments, python=sys.executable, **environment):
    measured = run_process([python, HERE / name, *arguments], "off", **environment)
    printed = json.loads(measured.pop("output"))
    return measured | printed


def fit(out, *arguments, names=None, cache="off"):
    measured = command("fit", *arguments, "--out", out, cache=cache)
    del measured["output"]
    table, run = (
        pd.read_csv(out / "summary.csv", index_col=0),
        json.loads((out / "run.json").read_text()),
    )
    table = table.loc[names] if names else table.drop("e")
    return measured | {
        "min_ess": table["ess_bulk"].min(),
        "max_rhat": table["r_hat"].max(),
        "gradients": run["gradients"],
        "compile_seconds": run["timings"]["compiling"],
        "timings": run["timings"],
        "means": dict(table["mean"]),
    }


def measure(parts, work, arguments):
    def pikeminnow(name, times=1, cache="off"):
        study = work / f"study{times}"
        if not study.exists():
            command(
                "simulate",
                "pikeminnow",
                "--aged",
                2621 * times,
                "--tagged",
                2032 * times,
                "--out",
                study,
            )
        files = "--ages", study / "ages.csv", "--tags", study / "tags.csv"
        return name and fit(work / name, "pikeminnow", *files, *device, names=NAMES, cache=cache)

    device, data = ("--device", arguments.device), arguments.data
    pikeminnow(None)
    if "papers" in parts:
        yield "papers", script("papers_mcmc.py", work / "study1")
    if "plain" in parts:
        yield "plain", script("plain_nuts.py", work / "study1")
    if "default" in parts or "repeated" in parts:
        yield "default", pikeminnow("default", cache=work / "cache")  # It is empty.
    if "repeated" in parts:
        yield "repeated", pikeminnow("repeated", cache=work / "cache")
    if "tenfold" in parts:
        yield "tenfold", pikeminnow("tenfold", 10)
    if "obear" in parts and data:
        files = "--captures", data / "westbrook/captures_bkt_obear.csv"
        files += "--temperature", data / "westbrook/temperature_obear.csv"
        yield (
            "obear",
            fit(work / "obear", "ca", *files, "--set", "hatch=0.25", "--set", "L0=22", *device),
        )
    if "pymc" in parts and data and arguments.pymc:
        pinfish = "vonbertalanffy", "--ages", data / "classic/fishmethods_pinfish.csv"
        shared = ["Linf", "K", "L0", "cv", "sigma_m"]
        yield "pinfish", fit(work / "pinfish", *pinfish, *device, names=shared)
        cold = {"PYTENSOR_FLAGS": f"base_compiledir={work / 'pytensor'}"}
        yield "pymc", script("pymc_peer.py", work / "pinfish", python=arguments.pymc, **cold)


def report(results):
    table = pd.DataFrame(results).T.infer_objects()
    table["ess_per_second"] = table["min_ess"] / table["seconds"]
    # Ours is the whole command. The papers' is worked out from its rate, if it converges.
    waited = table["seconds"].where(~table.index.isin(["papers"]), ENOUGH / table["ess_per_second"])
    converged = (table["max_rhat"] <= 1.01) & (table["min_ess"] >= ENOUGH)
    table["seconds_to_converge"] = waited.where(converged)
    shown = ["seconds", "min_ess", "ess_per_second", "max_rhat", "seconds_to_converge"]
    table = table.reindex(columns=[*shown, "gradients", "compile_seconds", "peak_mb"])
    table.to_csv(RESULTS / "speed.csv")
    print(table.round(3).to_string())

    rates = table["ess_per_second"].reindex(list(LABELS)).dropna().rename(LABELS)[::-1]
    figure = Figure((7, 2.2), layout="constrained")
    ax = figure.subplots()
    ax.plot(rates, rates.index, "o", color="#0072b2")
    for label, rate in rates.items():
        ax.annotate(f"{rate:.3g}", (rate, label), (7, -3.5), textcoords="offset points")
    ax.set(
        xscale="log", xlabel=f"Effective draws a second (simulated study, {os.cpu_count()} cores)"
    )
    ax.margins(0.15, 0.2)
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(RESULTS / "speed.png", dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"default: {' '.join(PARTS)}")
    parser.add_argument("--device", default="cpu", choices=("cpu", "gpu"), help="for our fits")
    parser.add_argument("--data", type=Path, help="the public data, for obear and pymc")
    parser.add_argument("--pymc", metavar="PYTHON", help="an interpreter that has PyMC")
    arguments, results = parser.parse_args(), {}
    with tempfile.TemporaryDirectory() as work:
        for part, result in measure(arguments.parts or PARTS, Path(work), arguments):
            keep("speed", part=part, device=arguments.device, **result)
            results[part] = result
    report(results)
