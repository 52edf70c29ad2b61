"""Does a default fit recover the values that a simulated study was drawn from?

python benchmarks/recovery.py [CASE ...]
"""

import argparse
import time
import warnings

import pandas as pd
from measuring import health, keep

import bioenergetics_jax as bj
from bioenergetics_jax.analysis.checks.sensitivity import resting
from bioenergetics_jax.energetics.metabolism_choice import ASSUMPTIONS
from bioenergetics_jax.random_effects.shared_variation import HARMONIC, SPREADS

VB = "vonbertalanffy"
FORMULAS = (
    VB,
    "generalised",
    "somers",
    "pauly",
    "biphasic",
    "gompertz",
    "logistic",
    "schnute-richards",
)
SMALL, AGED = {"aged": 300, "tagged": 300}, {"aged": 600, "tagged": 0}
ALL_YEAR = SMALL | {"months": range(1, 13)}
YEARLY = {"year": range(1996, 2006), "flow": [5, 7, 4, 9, 6, 3, 8, 5, 9, 4]}
YEARLY["rivals"] = [60, 90, 150, 40, 110, 170, 70, 130, 50, 120]
DRIVEN = SMALL | {"around": {"covariates": pd.DataFrame(YEARLY)}}
SHIFTED = SMALL | {"around": {"temperature2": pd.DataFrame({"day": [1, 200], "temp": [8, 11]})}}
BY_FLOW, BY_YEAR = {"H_covariates": "flow", "m_covariates": "flow"}, {"year_effects": "H"}
PLAIN = {"u": 0, "v": 0, "L0": 20, "sigma_g": 0, "sigma_m": 2}
FATTENING = (
    PLAIN
    | {"theta": 0.2}
    | {"fattening": True, "W_inf": "lognormal(7, 0.5)", "d": 0.67, "maturity_age": 3}
)
LAKES = {f"K[{lake}]": K for lake, K in zip("abcde", (0.25, 0.28, 0.3, 0.33, 0.36), strict=True)}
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
    "no-asymptote": (VB, {"Linf": 20_000, "K": 0.003}, {}, AGED),
    "three-ages": (VB, {}, {"max_age": 3}, {"aged": 30, "tagged": 0}),
    **{model: (model, {}, {}, ALL_YEAR) for model in FORMULAS},
    **{model: (model, {}, {}, ALL_YEAR | {"aged": 0}) for model in ("fabens", "fabens-seasonal")},
    "increments": ("ca", {}, {"recaptures": "increments", "L0": 20}, {"aged": 0, "tagged": 400}),
    "covariates": (VB, {"H_effect[flow]": 0.1, "m_effect[flow]": -0.1}, BY_FLOW, DRIVEN),
    "year-effects": (VB, {"H_year[2000]": 0.15, "H_year[2003]": -0.1}, BY_YEAR, ALL_YEAR),
    "arena": (VB, {"crowding": 0.5}, {"competitors": "rivals", "prey": "flow"}, DRIVEN),
    "walters-post": ("ca", {}, {"competitors": "rivals", "density": "linear"}, DRIVEN),
    "habitat-shift": (
        "ca",
        {"shift_length": 150},
        PLAIN | {"T_mean": 16, "T_max": 24, "Tm": 30},
        SHIFTED,
    ),
    "weights": (
        "srsa",
        {"a": 1.2e-5, "b": 2.95},
        PLAIN | {"weights": True, "maturity_age": 3},
        SMALL,
    ),
    "fattening": ("srsa", {"W_inf": 900}, FATTENING, SMALL),
    "ogive": (VB, {"gear_length": 220, "gear_width": 40}, {"selectivity": "ogive"}, ALL_YEAR),
    "dome": (VB, {"gear_length": 300, "gear_width": 100}, {"selectivity": "dome"}, ALL_YEAR),
    "age-error": (VB, {}, {"age_error": 0.1}, AGED),
    "outliers": (VB, {"outliers": 0.04}, {"outliers": "beta(1, 20)"}, ALL_YEAR),
    "separate": (VB, {"Linf[F]": 560, "Linf[M]": 450}, {"group": "sex", "separate": "Linf"}, AGED),
    "pooled": (VB, LAKES, {"group": "lake", "pooled": "K"}, AGED),
}


def recover(case: str, seed: int) -> None:
    model, values, settings, design = CASES[case]
    around, design = design.get("around", {}), {k: v for k, v in design.items() if k != "around"}
    surroundings = bj.read(**around) if around else None
    study = bj.simulate(
        model, set=settings | values, seed=seed, surroundings=surroundings, **design
    )
    tables = {kind: table for kind in ("ages", "tags") if len(table := getattr(study, kind))}
    data = bj.read(**tables, **around, keep_outliers=True)
    start = time.perf_counter()
    fit = bj.fit(model, data, set=settings, seed=seed, progress=False)
    seconds = round(time.perf_counter() - start)
    age = min(15, study.truth.options["max_age"])
    length = (
        fit.curve(age)["length"] / bj.curve(study.truth, age, surroundings=surroundings)["length"]
    )
    # The share of the posterior below the true value: near 0 or 1 is a miss.
    ranks = {
        name: round(float((fit.idata.posterior[name] < study.truth.starts[name]).mean()), 3)
        for name in fit.model.priors
        if name in study.truth.starts
        and name not in ("e", *ASSUMPTIONS, *SPREADS, *HARMONIC, *fit.model.varied)
        and "spread" not in name
    }
    error = round(length[0] - 1, 4)
    keep(
        "recovery",
        case=case,
        seed=seed,
        seconds=seconds,
        **health(fit),
        length_error=error,
        ranks=ranks,
        resting_on_priors=resting(fit.sensitivity()),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for case in arguments.cases:
        recover(case, arguments.seed)
