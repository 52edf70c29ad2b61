"""Do the answers for West Brook brook trout replicate?

    python benchmarks/replication.py FOLDER [TASK:STREAM ...]

FOLDER is as for held_out.py. The tasks `ca` and `srsa` fit a whole stream with default settings,
and give its food and the curve's misses. `cohort`, `period` and `year` validate the `ca` fit.
"""

import argparse
import time
import warnings
from pathlib import Path

from field_data import BROOK, stream
from held_out import STREAMS
from measuring import RESULTS, health, keep

import bioenergetics_jax as bj

OUT = RESULTS / "replication"
MODELS, SPLITS = ("ca", "srsa"), ("cohort", "period", "year")


def whole(folder: Path, model: str, name: str) -> dict:
    data = bj.read(**{kind: folder / Path(path).name for kind, path in stream(name).items()})
    fit = bj.fit(model, data, set=BROOK, progress=False)
    fit.save(OUT / f"{model}-{name}")
    food, warmed = fit.curve(3).iloc[0], fit.project(2, warming=2).iloc[0]
    spreads = fit.summary().set_index("parameter")["mean"].filter(regex="sigma_(season|cohort)")
    return health(fit) | {
        "food_by_3": food.filter(regex="^consumed").round().tolist(),
        "warming": warmed.filter(regex="^length_change").round(1).tolist(),
        **spreads.round(3),
        "verdict": fit.verdict(),
    }


def validated(by: str, name: str) -> dict:
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        table = bj.load(OUT / f"ca-{name}").validate(by, at=2, progress=False).round(3)
    rows = {f"{r.check} {r.statistic}": [r.fit, r.seasonal_curve] for r in table.itertuples()}
    return rows | {"problems": [str(w.message) for w in heard if w.category is bj.StudyWarning]}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    runs = [f"{task}:{name}" for name in STREAMS for task in (*MODELS, *SPLITS)]
    parser.add_argument("runs", nargs="*", default=runs, metavar="TASK:STREAM")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for run in arguments.runs:
        (task, name), start = run.split(":"), time.perf_counter()
        found = whole(arguments.folder, task, name) if task in MODELS else validated(task, name)
        keep(
            "replication",
            task=task,
            stream=name,
            seconds=round(time.perf_counter() - start),
            **found,
        )
