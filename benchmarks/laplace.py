"""Sets `--method laplace` beside NUTS, on the stocks that panel.py has fitted both ways.

    python benchmarks/laplace.py

A gap is the largest, over ages, between the two medians, in NUTS's posterior standard deviations.
"""

import argparse
import warnings

import pandas as pd
from measuring import RESULTS
from panel import results
from scipy.stats import norm

import bioenergetics_jax as bj

COMPARED = {"length_gap": "baseline_length", "warming_gap": "length_change"}


def gaps(stock):
    fits = (bj.load(RESULTS / "panel" / method / stock) for method in ("auto", "laplace"))
    nuts, laplace = (fit.project(warming=2) for fit in fits)
    for name, column in COMPARED.items():
        sd = (nuts[f"{column}_upper"] - nuts[f"{column}_lower"]) / (2 * norm.ppf(0.95))
        yield name, ((laplace[column] - nuts[column]).abs() / sd).max()


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__.splitlines()[0]).parse_args()
    warnings.simplefilter("ignore")
    found = results()
    rows = {
        stock: {
            "seconds": row["seconds"],
            "speed_up": found[stock, "auto"]["seconds"] / row["seconds"],
        }
        | {"pareto_k": row["pareto_k"], "warned": not row["converged"], **dict(gaps(stock))}
        for (stock, method), row in found.items()
        if method == "laplace" and (stock, "auto") in found
    }
    print(pd.DataFrame(rows).T.infer_objects().round(2).to_string())
