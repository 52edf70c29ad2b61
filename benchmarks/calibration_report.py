"""Coverage and rank plots, from what calibration.py has saved.

python benchmarks/calibration_report.py
"""

import argparse

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from measuring import RESULTS
from scipy import stats

from bioenergetics_jax.batch.scoring import chance_range

BINS, ACROSS = 10, 5

if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__.splitlines()[0]).parse_args()
    runs = pd.read_json(RESULTS / "calibration.jsonl", lines=True)
    runs["case"] = runs["case"].replace(["yearly", "twice", "thrice"], "default")
    for case, fits in runs.groupby("case"):
        count, scores = len(fits), pd.DataFrame(fits["scores"].sum())
        print(
            f"\n{case}: {fits['converged'].sum()} of {count} converged; {fits['screened'].sum()} "
            f"more were screened out; chance coverage {chance_range(count)}"
        )
        by_name = scores.groupby("quantity", sort=False)
        down = -(-len(by_name) // ACROSS)
        figure = Figure((8, 1.3 * down + 0.6), layout="constrained")
        for i, (name, each) in enumerate(by_name):
            covered = each["truth"].between(each["lower"], each["upper"]).mean()
            uniform = stats.kstest(each["rank"], "uniform").pvalue
            print(f"{name:20} covered {covered:.2f}   Kolmogorov-Smirnov p {uniform:.3f}")
            ax = figure.add_subplot(down, ACROSS, i + 1, xticks=[0, 1], ylim=(0, 0.25 * count))
            ax.axhspan(*stats.binom.interval(0.95, count, 1 / BINS), color="0.88")
            ax.hist(each["rank"], np.linspace(0, 1, BINS + 1), color="#0072b2", rwidth=0.8)
            ax.set_title(name, fontsize=9)
            ax.tick_params(labelsize=8, labelleft=i % ACROSS == 0)
        figure.supxlabel(f"Rank of the true value: {case}, {count} simulated studies", fontsize=9)
        figure.supylabel("Studies", fontsize=9)
        figure.savefig(RESULTS / f"calibration-{case}.png", dpi=100)
