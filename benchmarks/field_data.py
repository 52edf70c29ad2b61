"""Does NUTS converge, with default settings, on each public data set?

    python benchmarks/field_data.py DATA_FOLDER [CASE...]

Each fit is kept under benchmarks/results/field_data/.
"""

import argparse
import time
import warnings
from pathlib import Path

from measuring import RESULTS, health, keep

import bioenergetics_jax as bj

OUT = RESULTS / "field_data"
CM = {"length_unit": "cm"}
RIG = {"small_length": 70, "large_length": 100}
BROOK = {"hatch": 0.25, "L0": 22}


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
        f"obear-{model}": (model, stream("obear"), {"hatch": 0.25, "sigma_g": "auto"})
        for model in ("vonbertalanffy", "somers")
    },
    "obear-ca": ("ca", stream("obear"), BROOK),
    "obear-srsa": ("srsa", stream("obear"), BROOK),
    "jimmy-ca": ("ca", stream("jimmy"), BROOK),
    "mainstem-ca": ("ca", stream("mainstem"), BROOK),
}


def run(case, folder):
    model, reading, settings = CASES[case]
    kinds = reading.keys() & {"ages", "tags", "captures", "temperature"}
    data = bj.read(**reading | {kind: folder / reading[kind] for kind in kinds})
    start = time.process_time()
    fit = bj.fit(model, data, set=settings, progress=False)
    seconds = time.process_time() - start
    fit.save(OUT / case)
    rates = fit.summary().query("parameter.str.startswith('growth_at')").round(2)
    growth = {row.parameter: [row.mean, row.lower, row.upper] for row in rates.itertuples()}
    keep("field_data", case=case, cpu_seconds=round(seconds), **health(fit), **growth)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for case in arguments.cases or CASES:
        run(case, arguments.folder)
    if len(trout := [path for path in sorted(OUT.glob("obear-*")) if path.is_dir()]) > 1:
        print(bj.compare({path.name: path for path in trout}).round(2).to_string(index=False))


if __name__ == "__main__":
    main()
