"""Does NUTS converge, with default settings, on each public data set?

    python benchmarks/field_data.py DATA_FOLDER [CASE...]

Each fit is kept under benchmarks/results/field_data/, beside a line of results.
"""

import argparse
import json
import time
import warnings
from pathlib import Path

import bioenergetics_jax as bj

OUT = Path(__file__).parent / "results" / "field_data"
CM = {"length_unit": "cm"}
RIG = {"small_length": 70, "large_length": 100}
BROOK = {"hatch": 0.25}


def classic(kind, name, **reading):
    return {kind: f"classic/{name}.csv", **reading}


def stream(name):
    files = {"captures": "captures_bkt", "temperature": "temperature"}
    return {kind: f"westbrook/{stem}_{name}.csv" for kind, stem in files.items()}


CASES = {
    "bonito": ("vonbertalanffy", classic("ages", "FSAdata_Bonito", **CM), {}),
    "bonito-somers": ("somers", classic("ages", "FSAdata_Bonito", **CM), {}),
    "hake": ("vonbertalanffy", classic("ages", "fishmethods_Kimura", **CM), {"group": "sex"}),
    "croaker": ("vonbertalanffy", classic("ages", "FSAdata_Croaker2"), {"group": "sex"}),
    "anchoveta": ("somers", classic("ages", "FSAdata_AnchovetaChile"), {}),
    "anchoveta-cohorts": (
        "vonbertalanffy",
        classic("ages", "FSAdata_AnchovetaChile"),
        {"group": "cohort", "pooled": "Linf,K"},
    ),
    "pinfish": (
        "vonbertalanffy",
        classic("ages", "fishmethods_pinfish"),
        {"group": "sex", "unknown_group": "0"},
    ),
    "rig-female": ("fabens", classic("tags", "fishmethods_rig", where={"Sex": "F"}, **CM), RIG),
    "rig-male": ("fabens", classic("tags", "fishmethods_rig", where={"Sex": "M"}, **CM), RIG),
    "trout": ("fabens", classic("tags", "fishmethods_trout"), {}),
    "bonito-tags": ("fabens-seasonal", classic("tags", "fishmethods_bonito", **CM), {}),
    "polar-cod": ("fabens", {"tags": "rations/polar_cod.csv"}, {}),
    "mack-creek": (
        "fabens",
        {"captures": "mack-creek/cutthroat.csv", "columns": {"length": "length_1_mm"}},
        {},
    ),
    **{
        f"obear-{model}": (model, stream("obear"), BROOK | {"sigma_g": "auto"})
        for model in ("vonbertalanffy", "somers", "ca", "srsa")
    },
    "jimmy": ("somers", stream("jimmy"), BROOK | {"sigma_g": "auto"}),
    "mainstem": ("somers", stream("mainstem"), BROOK | {"sigma_g": "auto"}),
}


def run(case, folder):
    model, reading, settings = CASES[case]
    kinds = reading.keys() & {"ages", "tags", "captures", "temperature"}
    data = bj.read(**reading | {kind: folder / reading[kind] for kind in kinds})
    start = time.process_time()
    fit = bj.fit(model, data, set=settings, progress=False)
    seconds = time.process_time() - start
    fit.save(OUT / case)
    summary = fit.summary().set_index("parameter")
    return {
        "case": case,
        "converged": fit.converged,
        "r_hat": round(summary["r_hat"].max(), 3),
        "ess": round(summary["ess_bulk"].min()),
        "cpu_seconds": round(seconds),
        "problems": fit.problems,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    OUT.mkdir(parents=True, exist_ok=True)
    for case in arguments.cases or CASES:
        line = json.dumps(run(case, arguments.folder))
        (OUT / f"{case}.json").write_text(line + "\n")
        print(line, flush=True)
    if len(trout := [path for path in sorted(OUT.glob("obear-*")) if path.is_dir()]) > 1:
        print(bj.compare({path.name: path for path in trout}).round(2).to_string(index=False))


if __name__ == "__main__":
    main()
