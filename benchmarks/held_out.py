"""Predicts the next length of West Brook brook trout that the fit never saw.

    python benchmarks/held_out.py FOLDER [MODEL:STREAM ...] [--twice-yearly]

FOLDER holds captures_bkt_<stream>.csv and temperature_<stream>.csv (Ben Letcher and the Ecology
Section, USGS Conte Laboratory). A fish is held out if the CRC-32 of its tag is divisible by 4.
The MODEL `independent` is ca without shared variation, and `falling` is ca with a best temperature
that falls with size.
"""

import argparse
import time
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import health, keep

import bioenergetics_jax as bj

STREAMS = ("obear", "jimmy", "mainstem")
RUNS = [
    f"{model}:{s}" for s in STREAMS for model in ("ca", "independent", "fabens", "fabens-seasonal")
]
FEWEST_DAYS = 14
VARIANTS = {
    "independent": {"shared_variation": False},
    "falling": {"feeding_response": "falling_optimum"},
}


def pairs(captures: pd.DataFrame) -> pd.DataFrame:
    """Consecutive captures of one fish, with no cohort."""
    fish = captures.dropna(subset="observedLength").sort_values(["tag", "detectionDate"])
    later = fish.groupby("tag").shift(-1)
    table = pd.DataFrame(
        {
            "date1": pd.to_datetime(fish["detectionDate"]),
            "length1": fish["observedLength"],
            "date2": pd.to_datetime(later["detectionDate"]),
            "length2": later["observedLength"],
        }
    )
    return table[table["date2"] - table["date1"] > pd.Timedelta(days=FEWEST_DAYS)]


def predict(folder: Path, model: str, stream: str, twice_yearly: bool) -> None:
    captures = pd.read_csv(folder / f"captures_bkt_{stream}.csv", dtype={"tag": str, "sex": str})
    if twice_yearly:
        captures = captures[captures["season"].isin([1, 3])]
    held = captures["tag"].map(lambda tag: pd.notna(tag) and zlib.crc32(tag.encode()) % 4 == 0)
    data = bj.read(captures=captures[~held], temperature=folder / f"temperature_{stream}.csv")
    start = time.perf_counter()
    known = {"hatch": 0.25, "L0": 22} | VARIANTS.get(model, {})
    options = {"draws": 500} if model.startswith("fabens") else {"set": known}
    fit = bj.fit("ca" if model in VARIANTS else model, data, **options, progress=False)
    seconds = round(time.perf_counter() - start)
    unseen = pairs(captures[held])
    predicted, actual = fit.predict(unseen.drop(columns="length2")), unseen["length2"].to_numpy()
    keep(
        "held_out",
        model=model,
        stream=stream,
        twice_yearly=twice_yearly,
        seconds=seconds,
        **health(fit),
        pairs=len(unseen),
        rmse=round(np.sqrt(np.mean((predicted["length2"].to_numpy() - actual) ** 2)), 2),
        coverage=round(((predicted["lower"] <= actual) & (actual <= predicted["upper"])).mean(), 3),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("runs", nargs="*", default=RUNS, metavar="MODEL:STREAM")
    parser.add_argument("--twice-yearly", action="store_true", help="only spring and autumn")
    arguments = parser.parse_args()
    for run in arguments.runs:
        predict(arguments.folder, *run.split(":"), arguments.twice_yearly)
