"""Fits of many waters: their time, memory and accuracy.

python benchmarks/waters.py FOLDER [CASE...]

FOLDER holds the public data. `left-out` reads the fit that `perch-laplace` saved.
"""

import argparse
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import RESULTS, keep, run_process

import bioenergetics_jax as bj
from bioenergetics_jax.analysis.curves import solve_sizes

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from lakes import length_at, simulate_climates, simulate_lakes

FITS, HATCH, SHOWN = RESULTS / "waters", 0.4, 10
LAKES = {"population": "lake", "population_covariates": "degree_days"}


def timed(case: str, *words: object) -> "bj.Fit":
    """The whole command, with an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-m", "bioenergetics_jax", "fit", *words, "--out", FITS / case]
        found = run_process(command, cache)
    fit, sizes = bj.load(FITS / case), {f.name: f.stat().st_size for f in (FITS / case).iterdir()}
    run = {name: fit._record.run.get(name) for name in ("gradients", "timings", "pareto_k")}
    sizes = {"report_mb": sizes["report.html"] / 1e6, "folder_mb": sum(sizes.values()) / 1e6}
    keep("waters", case=case, **found | {"output": None}, **run, **sizes)
    return fit


def settings(**values: object) -> list[str]:
    return [word for name, value in values.items() for word in ("--set", f"{name}={value}")]


def perch(data: Path, method: str = "nuts") -> None:
    files = "--ages", data / "perch/fish.csv", "--temperature", data / "perch/temperature.csv"
    chosen = settings(population="site", hatch=HATCH, L0=6)
    fit = timed(f"perch-{method}", "ca", *files, *chosen, "--method", method)
    seen = pd.read_csv(files[1]).groupby(["site", "cohort"])["L3"].mean().groupby("site").mean()
    fitted = fit.waters(3 - HATCH).set_index("population")[f"length_{3 - HATCH:g}"]
    keep("waters", case=f"perch-{method} at 3", **(100 * (fitted / seen - 1)).round(1))
    # The average year spans all the temperatures, so here are the cohorts that were caught.
    sampled = pd.read_csv(files[1]).dropna(subset="L3").groupby("site")["cohort"].unique()
    lived = {
        site: np.mean(
            solve_sizes(own.model, own.draws(50), 0 * years + 3 - HATCH, around, years)[0]
        )
        for site, years in sampled.items()
        for own in [fit.water(site)._record]
        for around in [own.data.surroundings]
    }
    errors = (100 * (pd.Series(lived) / seen - 1)).round(1)
    keep("waters", case=f"perch-{method} at 3, by cohort", **errors)


def left_out(data: Path, method: str = "laplace") -> None:
    table = bj.load(FITS / f"perch-{method}").validate("population", folds=10)
    for check, rows in table.set_index("statistic").groupby("check", sort=False):
        keep("waters", case="left-out", check=check, **rows["fit"].round(3))


def bluegill(data: Path) -> None:
    files = "--ages", data / "bluegill/ages.csv", "--populations", data / "bluegill/lakes.csv"
    timed("bluegill", "vonbertalanffy", *files, *settings(**LAKES))


def hidden(data: Path) -> None:
    """Ten fish of each lake are fitted: pooled, by one curve, and lake by lake."""
    whole = bj.read(ages=data / "bluegill/ages.csv")
    fish = whole.fish.assign(lake=whole.attributes["lake"], length=whole.fish["length"] / 25.4)
    fish = fish.assign(age=fish["age"] + fish["time"] % 1)[["lake", "age", "length"]]
    shown = fish.sample(frac=1, random_state=0).groupby("lake").head(SHOWN)
    others = fish.drop(shown.index)
    given = bj.read(ages=shown, populations=data / "bluegill/lakes.csv", length_unit="in")

    def predicted(Linf: np.ndarray, K: np.ndarray, L0: np.ndarray, age: np.ndarray) -> np.ndarray:
        return Linf - (Linf - L0) * np.exp(-K * age)

    def means(fit: "bj.Fit", rows: pd.DataFrame, lake: str | None = None) -> pd.Series:
        draws = fit.idata.posterior if lake is None else fit.idata.posterior.sel(population=lake)
        names = ["Linf", "K"] if lake is None else ["Linf_by_population", "K_by_population"]
        p = (draws[name].to_numpy().reshape(-1, 1)[::10] for name in (*names, "L0"))
        return pd.Series(predicted(*p, rows["age"].to_numpy()).mean(axis=0), rows.index)

    pooled = bj.fit("vonbertalanffy", given, set=LAKES, progress=False)
    single = bj.fit("vonbertalanffy", bj.read(ages=shown, length_unit="in"), progress=False)
    found = {"single": means(single, others)}
    found["pooled"] = pd.concat(means(pooled, rows, lake) for lake, rows in others.groupby("lake"))
    # What --by does in each lake, for a sample of them: all would take an hour.
    alone = []
    for lake in np.random.default_rng(0).choice(others["lake"].unique(), 40, replace=False):
        own = bj.read(ages=shown[shown["lake"] == lake], length_unit="in")
        alone.append(
            means(bj.fit("vonbertalanffy", own, progress=False), others[others["lake"] == lake])
        )
    errors = pd.DataFrame(found | {"by": pd.concat(alone)}).sub(others["length"], axis=0) * 25.4
    for name, rows in {"all": errors.drop(columns="by"), "sample": errors.dropna()}.items():
        keep("waters", case=f"hidden, {name}", fish=len(rows), **((rows**2).mean() ** 0.5).round(2))


def scale(data: Path) -> None:
    for count in (100, 1000):
        fish, lakes = simulate_lakes(count, 20)
        with tempfile.TemporaryDirectory() as work:
            fish.to_csv(ages := Path(work, "ages.csv"), index=False)
            lakes[["lake", "degree_days"]].to_csv(table := Path(work, "lakes.csv"), index=False)
            files = "--ages", ages, "--populations", table
            fit = timed(f"lakes-{count}", "vonbertalanffy", *files, *settings(**LAKES))
        found = fit.waters([1, 3, 6])
        ends = {
            age: [found[f"length_{age}_{end}"] for end in ("lower", "upper")] for age in (1, 3, 6)
        }
        covered = {f"age {a}": length_at(lakes, a).between(*e).mean() for a, e in ends.items()}
        keep("waters", case=f"lakes-{count} covered", **covered)


def shares(data: Path) -> None:
    """Simulated lakes, in which a known share of the response to temperature lasts."""
    for share in (0, 0.5, 1):
        fish, water = simulate_climates(20, 30, share)
        chosen = {"population": "lake", "hatch": 0, "L0": 10}
        fit = bj.fit("ca", bj.read(ages=fish, temperature=water), set=chosen, progress=False)
        found = np.quantile(fit.idata.posterior["lasting"], [0.5, 0.05, 0.95]).round(2)
        keep("waters", case=f"share {share}", converged=fit.converged, found=found.tolist())


CASES = {
    "perch": perch,
    "perch-laplace": lambda data: perch(data, "laplace"),
    "left-out": left_out,
    "bluegill": bluegill,
    "hidden": hidden,
    "scale": scale,
    "shares": shares,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bj.StudyWarning)
    FITS.mkdir(parents=True, exist_ok=True)
    for case in arguments.cases:
        CASES[case](arguments.folder / "data")
