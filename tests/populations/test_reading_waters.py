"""Temperatures and covariates by water, and the messages for those that do not match the fish."""

import numpy as np
import pandas as pd
import pytest

import bioenergetics_jax as bj
from bioenergetics_jax.components.groups import captures_of, membership
from bioenergetics_jax.data import load_data, save_data
from bioenergetics_jax.model.adapt import adapt

WARMTH = {"Long Lake": 0.0, "Mud/Pond": 3.0, "<b>Tarn": -2.0}
DAYS = pd.date_range("2000-01-15", "2012-12-15", freq="SMS")
FISH = pd.DataFrame(
    {"lake": lake, "date": "2010-08-01", "age": age, "length": 60 * age + extra}
    for lake in WARMTH
    for age in (1, 2, 3)
    for extra in (0, 7)
)
WIDE = pd.DataFrame(
    {"date": DAYS} | {n: 10 + w - 7 * np.cos(DAYS.day_of_year / 58.1) for n, w in WARMTH.items()}
)
LONG = WIDE.melt("date", var_name="lake", value_name="temperature")


def adapted(name="ca", set=(), **files):
    return adapt(bj.load_model(name, set={"population": "lake", **dict(set)}), bj.read(**files))


@pytest.mark.parametrize("table", [WIDE, LONG, LONG.rename(columns={"lake": "station"})])
def test_each_water_gets_its_own_series_and_keeps_it_in_a_folder(table, tmp_path):
    save_data(bj.read(ages=FISH, temperature=table), tmp_path)
    for label, series in (found := load_data(tmp_path).temperatures).items():
        np.testing.assert_allclose(series.daily, WIDE[label])
    assert found.keys() == WARMTH.keys()


@pytest.mark.parametrize("kept", [["Long Lake"], ["Long Lake", "<b>Tarn"]])
def test_a_water_with_no_temperatures_is_named(kept):
    with pytest.raises(bj.InputError, match=r"no temperatures for .*'Mud/Pond'"):
        adapted(ages=FISH, temperature=LONG[LONG["lake"].isin(kept)])


def test_a_label_that_differs_in_case_or_spacing_is_named():
    with pytest.warns(bj.StudyWarning, match="'Long Lake' is 'LONGLAKE'"):
        adapted(ages=FISH, temperature=LONG.replace("Long Lake", "LONGLAKE"))


def test_no_series_is_lent_or_averaged_in_silence():
    with pytest.warns(bj.StudyWarning, match="all the waters are given the same"):
        adapted(ages=FISH, temperature=LONG[LONG["lake"] == "Long Lake"].drop(columns="lake"))
    with pytest.warns(bj.StudyWarning, match="were averaged together"):
        adapt(bj.load_model("ca"), bj.read(ages=FISH, temperature=LONG))
    with pytest.warns(bj.StudyWarning, match=r"have no temperature: 'Mud/Pond'\."):
        adapted(ages=FISH, temperature=LONG.query("lake != 'Mud/Pond' or date < '2003-01-01'"))


def test_covariates_are_matched_by_label_and_kept_in_a_folder(tmp_path):
    fish = pd.concat([FISH, FISH[:6].assign(lake="Deep")])
    table = pd.DataFrame({"depth": [5, 9, 2, None, 40], "name": [*WARMTH, "Deep", "No fish"]})
    save_data(bj.read(ages=fish, populations=table[::-1]), tmp_path)
    with pytest.warns(bj.StudyWarning, match="lack a covariate .* 'Deep'"):
        model = adapt(
            bj.load_model("vonbertalanffy", set={"population": "lake"}), load_data(tmp_path)
        )
    (tmp_path / "model.toml").write_text(str(model))
    found = bj.load_model(tmp_path / "model.toml").options["population_table"]
    assert found == {"Deep": {}} | {n: {"depth": d} for n, d in zip(WARMTH, (5, 9, 2), strict=True)}


@pytest.mark.parametrize(
    ("fish", "set", "message"),
    [
        (FISH.assign(lake="One"), {}, "names 1 water"),
        (FISH.replace("Long Lake", ""), {}, "'lake' is blank for 6 fish"),
        (FISH, {"population": "pond"}, "pond"),
        (FISH, {"by_population": "cv"}, "by_population takes positive parameters of growth"),
        (FISH, {"population_covariates": "depth"}, "Give them with --populations"),
        (FISH, {"slope[K,depth]": 0}, r"slope\[K,depth\]"),
        (FISH, {"year_effects": "H"}, "cannot be fitted together with a classic curve's year"),
        (FISH.sample(2001, replace=True, random_state=0).assign(lake=range(2001)), {}, "2,000"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(fish, set, message):
    with pytest.raises(bj.InputError, match=message):
        adapted("vonbertalanffy", set, ages=fish)


def test_a_tag_in_two_waters_is_two_fish():
    rows = pd.DataFrame(
        {
            "id": f"tag-A{n}x",
            "lake": lake,
            "date": f"{year}-06-01",
            "length": 20 * (year - 2000) + n,
        }
        for n in range(3)
        for lake, years in (("A", (2005, 2006)), ("B", (2007, 2008)))
        for year in years
    )
    assert bj.read(captures=rows, population="lake").fish["fish"].nunique() == 6
    with pytest.raises(bj.InputError, match="more than one 'lake'"):
        adapted("vonbertalanffy", captures=rows)


def test_a_fish_of_crossed_groups_counts_towards_those_that_it_may_be():
    sex, gear = ["F"] * 9 + ["M"] * 6 + ["U", "F", ""], ["net", "net", "trap"] * 5 + ["net", "", ""]
    data = bj.read(ages=FISH.assign(sex=sex, gear=gear))
    model = adapt(bj.load_model("vonbertalanffy", set={"group": "sex,gear"}), data)
    assert list(model.groups) == ["F,net", "F,trap", "M,net", "M,trap"]
    chances = membership(captures_of(data, model), model).T
    expected = [[0, 0, 0, 1], [0.6, 0, 0.4, 0], [2 / 3, 1 / 3, 0, 0], np.array([6, 3, 4, 2]) / 15]
    np.testing.assert_allclose(chances[-4:], expected, atol=1e-5)


def test_there_may_be_over_sixty_groups():
    fish = FISH.sample(400, replace=True, random_state=0).assign(cage=np.arange(400) % 80)
    model = bj.load_model("vonbertalanffy", set={"group": "cage", "pooled": "Linf"})
    assert len(adapt(model, bj.read(ages=fish)).groups) == 80
