"""Marginalising unknown ages against the papers' maximum, on the same simulated studies.

python benchmarks/unknown_ages.py [ml] [nuts]

Maximum likelihood shows each likelihood's own bias, with no pull from the priors. NUTS adds
intervals.
"""

import argparse
import warnings

from measuring import RESULTS, keep

import bioenergetics_jax as bj

# Fixed at their true values. The papers fix cv too, as their likelihood cannot estimate it.
SETTINGS = {"n": 0.77, "Qm": 2.82, "cv": 0.1, "max_age": 15}
DESIGNS = {
    "ml": {"aged": 200, "tagged": 2032, "replicates": 50},
    "nuts": {"aged": 200, "tagged": 2032, "replicates": 30},
}
# The maximum puts corners in the likelihood, where NUTS takes minutes. So its runs are cut short.
DRAWS = {("nuts", "maximum"): 125}
SCORED = ["H", "m", "d", "length_at_15", "consumed_by_15"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("methods", nargs="*", default=list(DESIGNS), help=", ".join(DESIGNS))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for method in arguments.methods:
        for way in ("sum", "maximum"):
            study = bj.study(
                "pikeminnow",
                set=SETTINGS | {"unknown_ages": way},
                method=method,
                draws=DRAWS.get((method, way)),
                out=RESULTS / f"unknown_ages_{method}_{way}",
                **DESIGNS[method],
            )
            table = study.replicates().set_index("quantity").loc[SCORED]
            table["error"] = 100 * (table["estimate"] / table["truth"] - 1)
            table["covered"] = table["truth"].between(table["lower"], table["upper"])
            for name, each in table.groupby("quantity", sort=False):
                keep(
                    "unknown_ages",
                    method=method,
                    way=way,
                    quantity=name,
                    converged=int((each["status"] == "converged").sum()),
                    error_quartiles=each["error"].quantile([0.25, 0.5, 0.75]).round(1).tolist(),
                    covered=int(each["covered"].sum()) if method == "nuts" else None,
                )
