"""Summing over unknown ages against the papers' maximum, on the same simulated studies.

python benchmarks/unknown_ages.py
"""

import warnings

from measuring import RESULTS, keep

import bioenergetics_jax as bj

# Held at their true values. The papers hold cv too, as their likelihood cannot estimate it.
SETTINGS = {"n": 0.77, "Qm": 2.82, "cv": 0.1, "max_age": 15}
DESIGN = {"aged": 200, "tagged": 500, "replicates": 14, "draws": 400}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for way in ("sum", "maximum"):
        out, settings = RESULTS / f"unknown_ages_{way}", SETTINGS | {"unknown_ages": way}
        study = bj.study("pikeminnow", set=settings, out=out, **DESIGN)
        table = study.summary().set_index("quantity")[["bias_percent", "width_percent", "coverage"]]
        keep("unknown_ages", way=way, fits=repr(study), **table.round(2).to_dict("index"))
