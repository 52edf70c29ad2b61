"""A fit to simulated lakes, and every kind of answer from it."""

import io

import numpy as np
import pandas as pd
import pytest
from lakes import SDS, SLOPE, length_at, simulate_lakes

import bioenergetics_jax as bj
from bioenergetics_jax.cli.main import main

pytestmark = pytest.mark.slow
FISH, LAKES = simulate_lakes(61, 12)
UNSAMPLED, TWIN, ODD = "Lake 0060", "Twin of 0", "<i>A/B $1$"
LAKES.loc[1, ["lake", "degree_days"]] = ODD, np.nan
FISH = FISH.replace("Lake 0001", ODD).query("lake != @UNSAMPLED").drop(range(25, 36))
FISH = pd.concat([FISH, FISH[:12].assign(lake=TWIN)], ignore_index=True)
LAKES = pd.concat([LAKES, LAKES[:1].assign(lake=TWIN)], ignore_index=True)
MODEL = "vonbertalanffy"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    work = tmp_path_factory.mktemp("lakes")
    FISH.to_csv(work / "fish.csv", index=False)
    LAKES[["lake", "degree_days"]].to_csv(work / "lakes.csv", index=False)
    files = "--ages", work / "fish.csv", "--populations", work / "lakes.csv"
    assert (
        main(
            list(
                map(str, ["fit", MODEL, *files, "--set", "population=lake", "--out", work / "fit"])
            )
        )
        == 0
    )
    return work / "fit"


@pytest.fixture(scope="module")
def fit(folder):
    return bj.load(folder)


def printed(capsys, *words):
    assert main(list(map(str, words))) == 0
    return pd.read_csv(io.StringIO(capsys.readouterr().out))


def test_the_spreads_the_slope_and_the_lakes_are_recovered(fit):
    summary = fit.summary().set_index("parameter")
    truth = {
        "population_sd[Linf]": SDS[0],
        "population_sd[K]": SDS[1],
        "slope[K,degree_days]": SLOPE,
    }
    for name, value in truth.items():
        assert abs(summary["mean"][name] - value) < 3 * summary["sd"][name]
    table = fit.waters(3).merge(LAKES, left_on="population", right_on="lake")
    assert len(table) == 61
    assert (
        length_at(table, 3).between(table["length_3_lower"], table["length_3_upper"]).mean() > 0.78
    )
    assert table["rank"].corr(table["length_3"], method="spearman") < -0.99


def test_the_table_has_each_waters_own_curve_and_food(fit, folder, capsys):
    row = printed(capsys, "waters", folder, "--at", "1,3").set_index("population").loc[ODD]
    curve = printed(capsys, "curve", folder, "--at", 3, "--population", ODD).iloc[0]
    assert row["length_3_lower"] == pytest.approx(curve["length_lower"], rel=1e-5)
    assert row["food"] == pytest.approx(curve["consumed"], rel=1e-3)
    draws = fit.idata.posterior.sel(population=ODD)
    p = {name: draws[f"{name}_by_population"] for name in ("Linf", "K")}
    exact = p["Linf"] - (p["Linf"] - draws["L0"]) * np.exp(-3 * p["K"])
    assert curve["length"] == pytest.approx(float(exact.median()), abs=0.2 * float(exact.std()))
    assert len(pd.read_csv(folder / "populations.csv")) == 61
    assert "<i>" not in (folder / "report.html").read_text()


def test_twins_agree_and_the_order_of_waters_changes_nothing(fit):
    gap = fit.contrast(3, among=["Lake 0000", TWIN]).iloc[0]
    assert abs(gap["difference"]) < 0.08 * (gap["difference_upper"] - gap["difference_lower"])
    backwards = FISH.assign(lake=FISH["lake"].str[::-1])[::-1]
    data = bj.read(
        ages=backwards, populations=LAKES[["degree_days"]].assign(lake=LAKES["lake"].str[::-1])
    )
    other = bj.fit(MODEL, data, set={"population": "lake"}, progress=False).waters(3)
    both = fit.waters(3).merge(
        other.assign(population=other["population"].str[::-1]), on="population"
    )
    width = both["length_3_upper_x"] - both["length_3_lower_x"]
    assert ((both["length_3_x"] - both["length_3_y"]).abs() < 0.12 * width).all()


def test_the_less_is_known_of_a_water_the_wider_its_interval(fit):
    widths = []
    for label in ("Lake 0003", "Lake 0002", UNSAMPLED, "new"):  # 12 fish, 1, a covariate, nothing
        row = fit.water(label).curve(3).iloc[0]
        widths.append(np.log(row["length_upper"] / row["length_lower"]))
    assert widths == sorted(widths)
    spread = np.log(length_at(LAKES, 3)).std()
    assert widths[-1] == pytest.approx(2 * 1.645 * spread, rel=0.2)


def test_predictions_and_a_stocks_food_follow_each_rows_water(fit):
    labels = ["Lake 0003", "lake 0004"]
    tags = pd.DataFrame({"lake": [*labels, "Nowhere"], "length1": 150.0, "age1": 2.5, "dt": 1.0})
    together = fit.predict(tags)
    for i, label in enumerate(labels):
        assert together["length2"][i] == pytest.approx(fit.water(label).predict(tags)["length2"][0])
    assert "not fitted" in together["problem"][2]
    counts = pd.DataFrame({"lake": labels, "age": [2, 4], "number": [1000, 50]})
    food = fit.population(abundance=counts, mortality=0.3)["food"]
    alone = [
        fit.water(n).population(abundance=counts, mortality=0.3)["food"].iloc[-1] for n in labels
    ]
    np.testing.assert_allclose(food[:2], alone, rtol=1e-6)


def test_an_answer_that_needs_one_water_says_so(fit):
    with pytest.warns(bj.StudyWarning, match="a typical one of the fit's 61 waters"):
        fit.curve(3)
    for ask in (fit.mortality, fit.weight_at_age, fit.population):
        with pytest.raises(bj.InputError, match="is for one water"):
            ask()
    with pytest.raises(bj.InputError, match="was not sampled"):
        fit.water("new").mortality()
    with pytest.raises(bj.InputError, match="Lake 0003"):
        fit.water("Lake 0003x")


def test_left_out_waters_fall_in_their_intervals(folder, capsys):
    table = printed(capsys, "validate", folder, "--by", "population")
    found = table[table["check"] == "lengths at age"].set_index("statistic")
    assert found["fit"]["occasions"] == 60 and found["fit"]["occasion_coverage"] > 0.78
    assert found["seasonal_curve"]["occasion_coverage"] < 0.6  # One curve knows of no spread.
    twin = table[table["check"] == f"mean length in {TWIN}"].set_index("statistic")["fit"]
    assert twin["observed"] == pytest.approx(FISH["length"][:12].mean())


def test_a_water_that_is_warmer_eats_more_for_the_same_growth(tmp_path):
    days, fish, degrees = pd.date_range("1995-01-01", "2006-12-31", freq="SMS"), [], []
    for seed, (label, warmth) in enumerate({"cool": 0, "warm": 5}.items()):
        own = pd.DataFrame(
            {"date": days, "temperature": 8 + warmth - 6 * np.cos(days.day_of_year / 58.1)}
        )
        ages = bj.simulate(
            "ca", set={"max_age": 3}, aged=150, tagged=0, months=[8], years=5, seed=seed
        ).ages
        fish.append(ages.assign(site=label))
        degrees.append(own.assign(site=label))
    data = bj.read(ages=pd.concat(fish), temperature=pd.concat(degrees))
    fit = bj.fit("ca", data, set={"population": "site"}, method="laplace", progress=False)
    fit.save(tmp_path / "fit")
    fit = bj.load(tmp_path / "fit")
    table = fit.waters(2).set_index("population")
    assert table["food"]["warm"] > 1.1 * table["food"]["cool"]
    for label, row in table.iterrows():
        curve = fit.water(label).curve(2).iloc[0]
        assert [row["length_2"], row["food"]] == pytest.approx(
            [curve["length"], curve["consumed"]], rel=0.005
        )
    warm = fit.water("warm")
    assert warm.project(2, warming=1)["baseline_length"][0] == pytest.approx(
        table["length_2"]["warm"], rel=0.005
    )
    assert (
        warm.weight_at_age()["weight"].gt(0).all() and warm.sensitivity()["prior_share"].le(1).all()
    )
