"""Fits the panel of real and simulated stocks with default settings, and times each fit.

    python benchmarks/panel.py SHARED [--earlier CHECKOUT] [--method laplace] [--again] [STOCK...]

SHARED is the folder that holds data/ and field-cases/. Each fit is the whole `fit` command, report
included, in a new process with an empty cache. Results go to benchmarks/results/panel.jsonl as they
come, and a stock that is already there is not fitted again, unless --again is given. With
--earlier, a checkout of release 225a3ff, times are also given in units of its fit to the O'Bear
trout.
"""

import argparse
import compileall
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import RESULTS, keep, run_process

import bioenergetics_jax as bj

ROOT = Path(__file__).resolve().parents[1]
TROUT, PERCH = {"hatch": 0.25, "L0": 22}, {"hatch": 0.4, "L0": 6}
# Monthly means that are about right for Chesapeake Bay. The croaker's own file has none.
BAY = [4.5, 4.5, 8, 13, 18.5, 23.5, 26.5, 26.5, 23.5, 18, 12.5, 7.5]


def trout(shared, stream, seasons=(1, 2, 3, 4)):
    folder = shared / "data/westbrook"
    fish = pd.read_csv(folder / f"captures_bkt_{stream}.csv", dtype=str)
    return {
        "captures": fish[fish["season"].astype(float).isin(seasons)],
        "temperature": pd.read_csv(folder / f"temperature_{stream}.csv"),
    }


def perch(shared, name, site):
    fish, water = (pd.read_csv(shared / f"data/perch/{n}.csv") for n in (name, "temperature"))
    return {"ages": fish[fish["site"] == site], "temperature": water[water["site"] == site]}


def croaker(shared):
    return {
        "ages": pd.read_csv(shared / "data/classic/FSAdata_Croaker2.csv"),
        "temperature": pd.DataFrame({"month": range(1, 13), "temperature": BAY}),
    }


def survey(shared, times=1):
    """Simulated. Further copies of its fish have their lengths moved by 2%."""
    folder = shared / "field-cases"
    fish = pd.concat([pd.read_csv(folder / "survey.csv")] * times, ignore_index=True)
    if times > 1:
        fish["length_mm"] *= np.random.default_rng(0).normal(1, 0.02, len(fish))
    return {"ages": fish.round(1), "temperature": pd.read_csv(folder / "survey-temperature.csv")}


def old_records(_):
    """Simulated: 40 years with gaps, 700 fish of any month, and no sign of an asymptote."""
    rng = np.random.default_rng(0)
    months = pd.date_range("1948-01-01", "1999-12-01", freq="MS") + pd.Timedelta(days=14)
    warmth = rng.normal(0, 0.7, 52).repeat(12) + rng.normal(0, 0.6, len(months))
    water = np.maximum(9 - 8 * np.cos(2 * np.pi * (months.month - 1.3) / 12) + warmth, 0.5)
    growth = np.cumsum(water * rng.lognormal(0, 0.15, 52).repeat(12)) * 0.55  # mm
    years = rng.choice(np.arange(12, 52), 27, replace=False)
    caught, age = 12 * rng.choice(years, 700) + rng.integers(12, size=700), rng.poisson(3, 700) + 1
    age = np.minimum(age, 11)
    growth = np.asarray(growth)
    length = 40 + growth[caught] - growth[12 * (caught // 12 - age) + 4]
    fish = {"date": months[caught], "age": age, "length": length * rng.normal(1, 0.11, 700)}
    return {
        "ages": pd.DataFrame(fish).round({"length": 0}),
        "temperature": pd.DataFrame({"date": months, "temperature": np.round(water, 1)}),
    }


def mack_creek(shared):
    return {"captures": pd.read_csv(shared / "data/mack-creek/cutthroat.csv", dtype=str)}


def pikeminnow(_):
    study = bj.simulate("pikeminnow")
    return {"ages": study.ages, "tags": study.tags}


# By name: the model, what is set, and a function of SHARED and further arguments that gives tables.
STOCKS = {
    "obear": ("ca", TROUT, trout, "obear"),
    "jimmy": ("ca", TROUT, trout, "jimmy"),
    "mainstem": ("ca", TROUT, trout, "mainstem"),
    "obear-srsa": ("srsa", TROUT, trout, "obear"),
    "obear-twice": ("ca", TROUT, trout, "obear", (1, 3)),
    "mainstem-twice": ("ca", TROUT, trout, "mainstem", (1, 3)),
    "kvadofjarden": ("ca", PERCH, perch, "survey", "Kvadofjarden"),
    "forsmark": ("ca", PERCH, perch, "survey", "Forsmark"),
    "kvadofjarden-srsa": ("srsa", PERCH, perch, "survey", "Kvadofjarden"),
    "forsmark-srsa": ("srsa", PERCH, perch, "survey", "Forsmark"),
    "forsmark-annuli": ("ca", PERCH, perch, "fish", "Forsmark"),
    "biotest-annuli": ("ca", PERCH, perch, "fish", "Biotest"),
    "raneaa-annuli": ("ca", PERCH, perch, "fish", "Raneaa"),
    "croaker": ("ca", {}, croaker),
    "survey": ("ca", {"hatch": 0.3}, survey),
    "old-records": ("ca", {}, old_records),
    "mack-creek": ("fabens", {}, mack_creek),
    "pikeminnow": ("pikeminnow", {}, pikeminnow),
}
# Measured beside the panel, and left out of its median.
BESIDES = {"survey-tenfold": ("ca", {"hatch": 0.3}, survey, 10)}


def fit(shared, stock, out, limit, method="auto", checkout=ROOT):
    model, settings, tables, *more = (STOCKS | BESIDES)[stock]
    with tempfile.TemporaryDirectory() as work:
        # -P keeps the working folder, which may be another checkout, off the path.
        command = [sys.executable, "-P", "-m", "bioenergetics_jax", "fit", model, "--out", out]
        for kind, table in tables(shared, *more).items():
            table.to_csv(path := Path(work) / f"{kind}.csv", index=False)
            command += [f"--{kind}", path]
        command += [f"--set={name}={value}" for name, value in settings.items()]
        command += ["--method", method]
        measured = run_process(command, Path(work) / "cache", limit, PYTHONPATH=str(checkout))
    del measured["output"]
    if measured["exit"] not in (0, 3):
        return measured | {"converged": False}
    run, table = json.loads((out / "run.json").read_text()), pd.read_csv(out / "summary.csv")
    shown = ("converged", "gradients", "timings", "pareto_k")
    worst = {"r_hat": table["r_hat"].max(), "ess": table["ess_bulk"].min()}
    return measured | {name: run.get(name) for name in shown} | worst


def results():
    path = RESULTS / "panel.jsonl"
    rows = map(json.loads, path.read_text().splitlines() if path.exists() else [])
    return {(row["stock"], row["method"]): row for row in rows}


def report(method):
    found = results()
    table = pd.DataFrame([row for (_, m), row in found.items() if m == method]).set_index("stock")
    shown = ["converged", "seconds", "cpu_seconds", "peak_mb", "gradients", "r_hat", "ess"]
    table = table.reindex(columns=[*shown, "pareto_k"]).dropna(axis=1, how="all")
    if unit := found.get(("obear", "earlier")):
        table["units"] = table["seconds"] / unit["seconds"]
    print(table.round(3).to_string())
    panel = table.loc[table.index.isin(STOCKS)].filter(["seconds", "units", "peak_mb"])
    print(panel.agg(["median", "max"]).round(2).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path)
    parser.add_argument("stocks", nargs="*", metavar="STOCK", help=" ".join(STOCKS | BESIDES))
    parser.add_argument("--earlier", type=Path, help="a checkout of release 225a3ff")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--again", action="store_true", help="even if there is a result")
    parser.add_argument("--limit", type=float, default=600, help="seconds for one fit")
    given = parser.parse_intermixed_args()
    runs = [("obear", "earlier")] * bool(given.earlier)
    runs += [(stock, given.method) for stock in given.stocks or STOCKS | BESIDES]
    for checkout in filter(None, (ROOT, given.earlier)):  # As installing them would.
        compileall.compile_dir(checkout / "bioenergetics_jax", quiet=1)
    for stock, method in runs:
        if given.again or (stock, method) not in results():
            where = {"checkout": given.earlier} if method == "earlier" else {"method": method}
            out = RESULTS / "panel" / method / stock
            out.parent.mkdir(parents=True, exist_ok=True)
            measured = fit(given.shared, stock, out, given.limit, **where)
            keep("panel", stock=stock, method=method, **measured)
    report(given.method)
