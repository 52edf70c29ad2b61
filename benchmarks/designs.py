"""Coverage and bias of each sampling design, on simulated von Bertalanffy fish.

    python benchmarks/designs.py stratified --replicates 60 --out results.csv
    python benchmarks/designs.py --report --out results.csv

The fish are drawn here, one by one, with none of the package's code. Each replicate is read as a
user's file is, and fitted by NUTS under the priors that a pilot study sets. Results are appended
as they come, and a run goes on from where the last one stopped.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

import bioenergetics_jax as bj
from bioenergetics_jax.batch.padding import Padding
from bioenergetics_jax.fitting.sampling import Settings, sample_posterior
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.observations.lengths.layout import lay_out
from bioenergetics_jax.support.progress import Progress

TRUTH = {"Linf": 500.0, "K": 0.4, "L0": 15.0, "cv": 0.08, "Z": 0.7}
TUNA = {"Linf": 800.0, "K": 0.6, "L0": 250.0, "cv": 0.04}
MEASURING, WEIGHING = 4.0, 0.03  # sd in mm, and of log weight
PILOT = 10**6  # The seed of the study that sets the priors, which is not scored.


def mean_length(age, p=TRUTH):
    return p["Linf"] - (p["Linf"] - p["L0"]) * np.exp(-p["K"] * age)


def measured(rng, age):
    factor = rng.normal(1, TRUTH["cv"], len(age))
    return factor * mean_length(age) + rng.normal(0, MEASURING, len(age))


def weighed(rng, length):
    return 1e-5 * length**3 * rng.lognormal(0, WEIGHING, len(length))


def weight_ages(rng):
    age = rng.integers(1, 9, 150)
    length = rng.normal(1, TRUTH["cv"], 150) * mean_length(age)
    return {"ages": pd.DataFrame({"age": age, "weight (g)": weighed(rng, length)})}


def weight_tags(rng):
    """Fish are stocked by size, so that a fish's first weight says nothing of its R."""
    first, dt = rng.uniform(120, 400, 150), rng.uniform(0.3, 2, 150)
    own = TRUTH["Linf"] * rng.normal(1, TRUTH["cv"], 150)
    second = own - (own - first) * np.exp(-TRUTH["K"] * dt)
    weights = {"weight1": weighed(rng, first), "weight2": weighed(rng, second)}
    return {"tags": pd.DataFrame(weights | {"dt": dt})}


def stratified(rng):
    """1,500 fish measured, and 200 aged: as nearly as can be, equally many from each 25 mm."""
    ages = np.arange(1, 11)
    numbers = np.exp(-0.45 * ages) * rng.lognormal(0, 0.5, len(ages))
    age = rng.choice(ages, 1500, p=numbers / numbers.sum())
    fish = pd.DataFrame({"length (mm)": measured(rng, age).round(), "age": age})
    turn = fish.groupby(fish["length (mm)"] // 25).cumcount().rank(method="first")
    return {"stratified": fish.assign(age=fish["age"].where(turn <= 200))}


def naive(rng):
    """The same aged fish, fitted as a random sample."""
    return {"ages": stratified(rng)["stratified"].dropna()}


def frequencies(rng):
    """8 quarterly samples of 300 fish, which are caught in schools of one cohort and length."""
    dates = pd.date_range("2001-01-01", periods=8, freq="3MS") + pd.Timedelta(days=45)
    cohorts, edges = np.arange(1980, 2003), np.arange(40, 661, 20)
    recruits, samples = rng.lognormal(0, 0.6, len(cohorts)), {}
    for date in dates:
        age = date.year + (date.day_of_year - 1) / 365 - cohorts
        numbers = (age > 0) * recruits * np.exp(-TRUTH["Z"] * age)
        length = measured(rng, rng.choice(age, 5000, p=numbers / numbers.sum()))
        length = length[rng.random(5000) < ndtr((length - 110) / 25)]
        caught = np.repeat(length, rng.geometric(0.6, len(length)))[:300]
        samples[f"{date:%Y-%m-%d}"] = np.histogram(caught, edges)[0]
    return {"frequencies": pd.DataFrame({"length (mm)": edges[:-1] + 10, **samples})}


def undated_tags(rng):
    """A tuna: 30 otoliths under a year old, and 150 tags with neither age nor date."""
    age, tagged = rng.uniform(0.25, 0.8, 30), rng.lognormal(0, 0.25, 150)
    dt = rng.uniform(0.2, 1.2, 150).round(1)

    def lengths(*ages):
        factor = rng.normal(1, TUNA["cv"], len(ages[0]))
        return [factor * mean_length(a, TUNA) + rng.normal(0, 10, len(a)) for a in ages]

    first, second = lengths(tagged, tagged + dt)
    return {
        "ages": pd.DataFrame({"age": age, "length": lengths(age)[0]}),
        "tags": pd.DataFrame({"length1": first, "length2": second, "dt": dt}),
    }


# Each is a way to draw a study, the model's options, and the parameters to score.
DESIGNS = {
    "weight_ages": (weight_ages, {}, "Linf K cv"),
    "weight_tags": (weight_tags, {}, "Linf K cv"),
    "stratified": (stratified, {"max_age": 10}, "Linf K cv"),
    "naive": (naive, {"max_age": 10}, "Linf K cv"),
    "frequencies": (frequencies, {}, "Linf K cv Z"),
    "undated_tags": (undated_tags, {}, "Linf K"),
    "whole_years": (undated_tags, {"age_step": 1}, "Linf K"),
}


def run(name: str, replicates: int, method: str, out: Path) -> None:
    draw, options, scored = DESIGNS[name]
    truth = TUNA if draw is undated_tags else TRUTH
    pilot = bj.read(**draw(np.random.default_rng(PILOT)))
    model = adapt(bj.load_model("vonbertalanffy", set=options), pilot)
    padding = Padding.around(lay_out(pilot.fish, model, pilot.surroundings), 15, 2)
    done = int((pd.read_csv(out)["design"] == name).sum()) if out.exists() else 0
    for seed in range(done // len(scored.split()), replicates):
        start = time.process_time()
        data = bj.read(**draw(np.random.default_rng(seed)), keep_outliers=True)
        settings = Settings(method, chains=2, draws=250, seed=seed)
        found = sample_posterior(model, data, settings, Progress(False), padding.pad)
        values = found.density.values(found.draws.vectors.reshape(-1, found.density.size))
        rows = [
            (name, seed, each, truth[each], *np.quantile(values[each], [0.5, 0.05, 0.95]))
            for each in scored.split()
        ]
        columns = ["design", "seed", "parameter", "truth", "median", "lower", "upper"]
        table = pd.DataFrame(rows, columns=columns).assign(seconds=time.process_time() - start)
        table.to_csv(out, mode="a", header=not out.exists(), index=False)


def report(out: Path) -> None:
    table = pd.read_csv(out)
    table["covered"] = 100 * table["truth"].between(table["lower"], table["upper"])
    table["bias"] = 100 * (table["median"] / table["truth"] - 1)
    table["width"] = 100 * (table["upper"] - table["lower"]) / table["truth"]
    each = table.groupby(["design", "parameter"], sort=False)
    summary = each[["covered", "bias", "width", "seconds"]].mean()
    summary = summary.assign(bias_se=each["bias"].sem(), replicates=each.size())
    print(
        "In percent, for 90% credible intervals and posterior medians:", summary.round(1), sep="\n"
    )
    print(table.groupby("design", sort=False)["covered"].mean().round(1).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("designs", nargs="*", metavar="DESIGN", help=", ".join(DESIGNS))
    parser.add_argument("--replicates", type=int, default=60)
    parser.add_argument("--method", default="nuts", choices=["nuts", "map"])
    parser.add_argument("--out", type=Path, required=True, help="a CSV file, which is added to")
    parser.add_argument("--report", action="store_true", help="only summarise that file")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bj.StudyWarning)
    for design in () if arguments.report else arguments.designs or DESIGNS:
        run(design, arguments.replicates, arguments.method, arguments.out)
    report(arguments.out)
