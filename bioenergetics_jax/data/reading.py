"""Reads plainly laid out CSV files into `Data`."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.data.records import (
    FISH_COLUMNS,
    SET_ASIDE_COLUMNS,
    Data,
    FileReport,
    typed_frame,
)
from bioenergetics_jax.data.temperature import Temperature, daily_series
from bioenergetics_jax.data.units import MM_PER_UNIT
from bioenergetics_jax.data.years import decimal_year

NAMES = {"tag": "id", "detectionDate": "date", "observedLength": "length", "L1": "length1"}
NAMES |= {"observedWeight": "weight", "L2": "length2", "tl": "length", "fl": "length"}


def plain_table(source: Any, columns: Any = None) -> pd.DataFrame:
    frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source, dtype={"tag": str})
    frame = frame.rename(columns=NAMES | {v: k for k, v in (columns or {}).items()})
    frame = frame.reset_index(drop=True).assign(row=np.arange(len(frame)) + 2)
    for end in ("", "1", "2"):
        dated = "date" + end in frame
        frame["time" + end] = decimal_year(frame["date" + end]) if dated else np.nan
        for name in ("age", "weight", "cohort"):
            frame[name + end] = frame.get(name + end, np.nan)
    frame["dt"] = frame.get("dt", frame["time2"] - frame["time1"])
    frame["id"] = frame["id"].fillna("").astype(str) if "id" in frame else ""
    return frame


def read(
    *,
    ages: Any = None,
    tags: Any = None,
    captures: Any = None,
    temperature: Any = None,
    columns: Any = None,
    where: Any = None,
    length_unit: str | None = None,
) -> Data:
    parts, files, series = [], {}, None
    given = {"ages": ages, "tags": tags, "captures": captures, "temperature": temperature}
    for kind, source in given.items():
        if source is None:
            continue
        frame = plain_table(source, columns)
        rows, digest = len(frame), hashlib.sha256(frame.to_csv().encode()).hexdigest()
        for header, value in (where or {}).items():
            if header in frame:
                frame = frame[frame[header].astype(str).isin(np.atleast_1d(value).astype(str))]
        needed = {"temperature": ["temperature"], "tags": ["length1", "length2"]}
        frame = frame.dropna(subset=needed.get(kind, ["length"]))
        name = "DataFrame" if isinstance(source, pd.DataFrame) else Path(source).name
        files[kind] = FileReport(name, digest, rows, len(frame))
        if kind == "temperature":
            daily = frame.groupby(frame["date"].astype(str).str[:10])["temperature"].mean()
            series = Temperature(daily_series(np.array(daily.index, "M8[D]"), daily.to_numpy()))
            continue
        if kind == "tags":
            frame["id"] = frame["id"].where(frame["id"] != "", "row " + frame["row"].astype(str))
            frame = pd.concat(
                frame.assign(
                    elapsed=frame["dt"] * (end == "2"),
                    **{n: frame[n + end] for n in ("time", "length", "age", "weight")},
                )
                for end in "12"
            )
        own = frame["id"].where(frame["id"] != "", "row " + frame["row"].astype(str))
        frame = frame.assign(fish=kind + own, source=kind, tagged=frame["id"] != "")
        frame = frame[~frame.duplicated(["fish", "time"]) | frame["time"].isna()]
        since = frame["time"] - frame.groupby("fish")["time"].transform("min")
        frame["elapsed"] = (
            since.fillna(0.0) if kind != "tags" else np.where(since.isna(), frame["elapsed"], since)
        )
        frame["whole_age"] = frame["age"].notna() & bool((frame["age"].dropna() % 1 == 0).all())
        parts.append(frame)
    fish = pd.concat(parts) if parts else typed_frame({}, FISH_COLUMNS)
    fish["fish"] = pd.factorize(fish["fish"])[0]
    fish["length"] *= MM_PER_UNIT[length_unit or "mm"]
    fish = fish.sort_values(["fish", "elapsed"]).reset_index(drop=True)
    other = fish[[name for name in ("sex", "river") if name in fish]].fillna("").astype(str)
    nothing = typed_frame({}, SET_ASIDE_COLUMNS)
    return Data(
        typed_frame(fish, FISH_COLUMNS),
        other,
        series,
        length_unit or "mm",
        None,
        0,
        files,
        nothing,
        (),
    )
