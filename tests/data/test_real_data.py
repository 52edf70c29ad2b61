"""Public field data load as they stand, and agree with a direct reading by pandas."""

import pandas as pd
import pytest

from bioenergetics_jax.data import read

CM = {"length_unit": "cm"}


@pytest.mark.parametrize(
    ("name", "kind", "lengths", "mm", "options"),
    [
        ("reference/pikeminnow/ages.csv", "ages", ["length"], 1, {}),
        ("reference/pikeminnow/tags.csv", "tags", ["length1", "length2"], 1, {}),
        ("data/classic/FSAdata_AnchovetaChile.csv", "ages", ["tl.cm"], 10, {}),
        ("data/classic/FSAdata_Bonito.csv", "ages", ["fl"], 10, CM),
        ("data/classic/FSAdata_Croaker2.csv", "ages", ["tl"], 1, {}),
        ("data/classic/fishmethods_Kimura.csv", "ages", ["length"], 10, CM),
        ("data/classic/fishmethods_pinfish.csv", "ages", ["sl"], 1, {}),
        ("data/classic/fishmethods_rig.csv", "tags", ["L1", "L2"], 10, CM),
        ("data/classic/fishmethods_trout.csv", "tags", ["L1", "L2"], 1, {}),
        ("data/rations/polar_cod.csv", "tags", ["length_start_mm", "length_end_mm"], 1, {}),
    ],
)
def test_clean_files_lose_nothing_and_raise_no_warning(shared, name, kind, lengths, mm, options):
    data = read(**{kind: shared / name}, **options)
    expected = pd.read_csv(shared / name)[lengths].to_numpy().ravel() * mm
    assert data.fish["length"].tolist() == pytest.approx(expected.tolist())
    assert data.warnings == ()


def test_bonito_keeps_its_negative_increments(shared):
    path = shared / "data/classic/fishmethods_bonito.csv"
    increments = read(tags=path, **CM).fish.groupby("fish")["length"].diff()
    assert (increments < 0).sum() == len(pd.read_csv(path).query("L2 < L1 and T2 > T1")) >= 35


@pytest.mark.parametrize("stream", ["obear", "jimmy", "mainstem"])
def test_west_brook(shared, stream):
    captures = shared / f"data/westbrook/captures_bkt_{stream}.csv"
    temperature = shared / f"data/westbrook/temperature_{stream}.csv"
    data = read(captures=captures, temperature=temperature)
    raw = pd.read_csv(captures, dtype={"tag": str}).dropna(subset="observedLength")
    fish = data.fish.sort_values("row")
    assert fish["id"].tolist() == raw["tag"].fillna("").tolist()
    assert fish["length"].tolist() == raw["observedLength"].tolist()
    assert fish["fish"].nunique() == raw["tag"].nunique() + raw["tag"].isna().sum()
    assert fish["cohort"].count() == raw["cohort"].count()
    water = pd.read_csv(temperature).query("temperature >= -2.5")
    assert data.temperature.daily.tolist() == pytest.approx(water["temperature"].tolist())
    assert data.temperature.daily.index.strftime("%Y-%m-%d").tolist() == water["dateDate"].tolist()


def test_mack_creek(shared):
    path = shared / "data/mack-creek/cutthroat.csv"
    data = read(captures=path)
    raw = pd.read_csv(path).dropna(subset="length_1_mm")
    repeats = raw.dropna(subset="pitnumber").duplicated(["pitnumber", "sampledate"]).sum()
    assert (len(data.fish), data.repeat_pairs) == (len(raw) - repeats, repeats)


@pytest.mark.parametrize(
    ("name", "skip", "positions", "form"),
    [
        ("hobo_Charlies_Water.csv", 2, [0, 1], "%Y/%m/%d %H:%M:%S"),
        ("hobo_little_drisko_head.csv", 2, [1, 2], "%m/%d/%y %I:%M:%S %p"),
        ("hobo_U23-001_HOBOware_degF.csv", 2, [1, 2], "%m/%d/%y %I:%M:%S %p"),
        ("hobo_MX2301_HOBOmobile_degF.csv", 3, [0, 1], "%Y-%m-%d %H:%M:%S"),
        ("nwis_uv_03401385.rdb", 32, [2, 6], "%Y-%m-%d %H:%M"),
    ],
)
def test_loggers(shared, name, skip, positions, form):
    path = shared / "data/loggers" / name
    delimiter = "\t" if name.endswith("rdb") else ","
    raw = pd.read_csv(path, sep=delimiter, skiprows=skip, header=None, usecols=positions)
    value = pd.to_numeric(raw.iloc[:, 1], errors="coerce")
    value = (value - 32) / 1.8 if "degF" in name else value
    expected = value.groupby(pd.to_datetime(raw.iloc[:, 0], format=form).dt.date).mean()
    daily = read(temperature=path).temperature.daily
    assert daily.index.date.tolist() == expected.index.tolist()
    assert daily.tolist() == pytest.approx(expected.tolist())
