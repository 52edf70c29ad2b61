"""Time to an answer: the whole `fit` command, beside the papers' MCMC and other tools.

    python benchmarks/speed.py [--data FOLDER] [--earlier CHECKOUT] [--peers PYTHON] [PART...]

Each run is a new process, one after another. Leave the machine otherwise idle. The table and
figure go to benchmarks/results/.
"""

import argparse
import compileall
import json
import os
import sys
import tempfile
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from measuring import RESULTS, keep, run_process

HERE = Path(__file__).resolve().parent
NAMES = ["H", "m", "d", "n", "Qc", "Qm"]
PARTS = ("pikeminnow", "tenfold", "obear", "pinfish", "plain")
STUDIES = {"study": (2621, 2032, 0), "next": (2400, 2250, 1), "tenfold": (26210, 20320, 0)}
LABELS = {
    "papers": "The papers' MCMC, to an ESS of 400",
    "cold": "fit, cold, to 1,000 and with its report",
    "next": "fit, for a next study",
}
ENOUGH = 400  # effective draws


def command(*arguments, cache="off", checkout=HERE.parent):
    # -P keeps the working folder, which may be another checkout, off the path.
    python = [sys.executable, "-P", "-m", "bioenergetics_jax"]
    return run_process([*python, *arguments], cache, PYTHONPATH=str(checkout))


def script(name, *arguments, python=sys.executable, **environment):
    measured = run_process([python, HERE / name, *arguments], "off", **environment)
    printed = json.loads(measured.pop("output"))
    return measured | printed


def fit(out, *arguments, names=None, **where):
    """`min_ess` is in the bulk of `names`, and `reported_ess` in the bulk or tails of anything."""
    measured = command("fit", *arguments, "--out", out, **where)
    del measured["output"]
    table = pd.read_csv(out / "summary.csv", index_col=0)
    run, named = json.loads((out / "run.json").read_text()), table.loc[names or table.index]
    return measured | {
        "min_ess": named["ess_bulk"].min(),
        "reported_ess": table[["ess_bulk", "ess_tail"]].min(axis=None),
        "max_rhat": table["r_hat"].max(),
        "gradients": run["gradients"],
        "sampling_seconds": run["timings"]["sampling"],
        "timings": run["timings"],
        "means": dict(named["mean"]),
        "sds": dict(named["sd"]),
    }


def measure(parts, work, arguments):
    def study(name):
        if not (work / name).exists():
            aged, tagged, seed = STUDIES[name]
            design = "--aged", aged, "--tagged", tagged, "--seed", seed
            command("simulate", "pikeminnow", *design, "--out", work / name)
        return work / name

    def pikeminnow(name, label, **where):
        files = "--ages", study(name) / "ages.csv", "--tags", study(name) / "tags.csv"
        return label, fit(work / f"fit {label}", "pikeminnow", *files, names=NAMES, **where)

    data, earlier, peers = arguments.data, arguments.earlier, arguments.peers
    if "pikeminnow" in parts:
        yield "papers", script("papers_mcmc.py", study("study"))
        yield pikeminnow("study", "cold", cache=work / "cache")  # It is empty.
        yield pikeminnow("next", "next", cache=work / "cache")
        if earlier:
            yield pikeminnow("study", "earlier", cache=work / "empty", checkout=earlier)
    if "tenfold" in parts:
        yield pikeminnow("tenfold", "tenfold")
    if "obear" in parts and data:
        trout = "ca", "--captures", data / "westbrook/captures_bkt_obear.csv"
        trout += "--temperature", data / "westbrook/temperature_obear.csv"
        trout += "--set", "hatch=0.25", "--set", "L0=22"
        yield "obear", fit(work / "obear", *trout, cache=work / "trout")
        if earlier:
            where = {"cache": work / "earlier trout", "checkout": earlier}
            yield "obear earlier", fit(work / "obear earlier", *trout, **where)
    if "pinfish" in parts and data:
        pinfish = "vonbertalanffy", "--ages", data / "classic/fishmethods_pinfish.csv"
        shared, out = ["Linf", "K", "L0", "cv", "sigma_m"], work / "pinfish cold"
        compiled = {"PYTENSOR_FLAGS": f"base_compiledir={work / 'pytensor'}"}
        for when in ("cold", "again"):
            ours = fit(work / f"pinfish {when}", *pinfish, names=shared, cache=work / "classic")
            yield f"pinfish {when}", ours
            if peers:
                yield f"pymc {when}", script("pymc_peer.py", out, python=peers, **compiled)
                yield f"stan {when}", script("stan_peer.py", out, work / "stan", python=peers)
    if "plain" in parts:
        yield "plain", script("plain_nuts.py", study("study"))


def report(results):
    shown = ["seconds", "sampling_seconds", "min_ess", "reported_ess", "max_rhat", "gradients"]
    table = pd.DataFrame(results).T.infer_objects().reindex(columns=[*shown, "peak_mb"])
    table["ess_per_second"] = table["min_ess"] / table["sampling_seconds"].fillna(table["seconds"])
    if "papers" in results:
        rate = table.loc["papers", "ess_per_second"]
        table.loc["papers", "seconds"] = ENOUGH / rate
        alike = table.reindex([*LABELS, "earlier"])
        table["time_ratio"] = alike["seconds"] / (ENOUGH / rate)
        table["rate_ratio"] = alike["ess_per_second"] / rate
        draw(table["seconds"][list(LABELS)].rename(LABELS)[::-1])
    table.to_csv(RESULTS / "speed.csv")
    print(table.round(3).to_string())


def draw(seconds):
    figure = Figure((7, 1.9), layout="constrained")
    ax = figure.subplots()
    ax.bar_label(ax.barh(seconds.index, seconds, 0.6, color="#0072b2"), fmt="%.0f", padding=3)
    ax.set(xlabel=f"Seconds (simulated study, {os.cpu_count()} cores)")
    ax.margins(x=0.08)
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(RESULTS / "speed.png", dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"default: {' '.join(PARTS)}")
    parser.add_argument("--data", type=Path, help="the public data, for obear and pinfish")
    parser.add_argument("--earlier", type=Path, help="a checkout of an earlier release")
    parser.add_argument("--peers", metavar="PYTHON", help="an interpreter with PyMC and CmdStanPy")
    arguments, results = parser.parse_args(), {}
    for checkout in filter(None, (HERE.parent, arguments.earlier)):  # As installing them would.
        compileall.compile_dir(checkout / "bioenergetics_jax", quiet=1)
    with tempfile.TemporaryDirectory() as work:
        for part, result in measure(arguments.parts or PARTS, Path(work), arguments):
            keep("speed", part=part, **result)
            results[part] = result
    report(results)
