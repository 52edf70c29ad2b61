"""Does a default fit recover the values that a simulated study was drawn from?

python benchmarks/recovery.py [CASE ...]
"""

import argparse
import time

from measuring import health, keep

import bioenergetics_jax as bj

SMALL = {"aged": 300, "tagged": 300}
# case: (model, true values that differ from its starts, settings of the fit too, design)
CASES = {
    "pikeminnow": ("pikeminnow", {}, {}, {}),
    "fast": ("pikeminnow", {"H": 5, "m": 2.2, "d": 0.7, "n": 0.85, "Qc": 3, "Qm": 2}, {}, {}),
    "slow": ("pikeminnow", {"H": 0.8, "m": 0.4, "d": 0.8, "n": 0.9, "Qc": 12, "Qm": 5}, {}, {}),
    "corner": ("pikeminnow", {"H": 3, "m": 1, "d": 0.52, "n": 0.95, "Qc": 5, "Qm": 1.5}, {}, {}),
    "variable": ("pikeminnow", {"H": 2.5, "m": 1.5, "d": 0.6, "n": 0.7, "cv": 0.2}, {}, {}),
    "tag-limit": ("pikeminnow", {}, {"min_tag_length": 100}, {"aged": 200}),
    "thirty": ("pikeminnow", {}, {}, {"aged": 30, "tagged": 0}),
    "as-printed": ("pikeminnow-as-printed", {}, {}, SMALL),
    "ca": ("ca", {"u": 0.4}, {"T_mean": 10, "T_max": 19}, SMALL),
    "srsa": ("srsa", {"u": 0.4}, {"T_mean": 10, "T_max": 19, "maturity_age": 3}, SMALL),
    "tropical": ("ca", {"H": 12, "L0": 5}, {"temperature": 28}, SMALL),
    "tags-only": ("ca", {}, {"L0": 20}, {"aged": 0, "tagged": 400}),
}


def recover(case: str, seed: int) -> None:
    model, values, settings, design = CASES[case]
    study = bj.simulate(model, set=values | settings, seed=seed, **design)
    tables = {"ages": study.ages, "tags": study.tags}
    data = bj.read(**{kind: table for kind, table in tables.items() if len(table)})
    start = time.perf_counter()
    fit = bj.fit(model, data, set=settings, seed=seed, progress=False)
    seconds = round(time.perf_counter() - start)
    age = min(15, study.truth.options["max_age"])
    length = fit.curve(age)["length"][0] / bj.curve(study.truth, age)["length"][0]
    # The share of the posterior below the true value: near 0 or 1 is a miss.
    ranks = {
        name: round(float((fit.idata.posterior[name] < study.truth.fixed[name]).mean()), 3)
        for name in fit.model.priors
        if name != "e"
    }
    error = round(length - 1, 4)
    keep(
        "recovery",
        case=case,
        seed=seed,
        seconds=seconds,
        **health(fit),
        length_error=error,
        ranks=ranks,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    for case in arguments.cases:
        recover(case, arguments.seed)
