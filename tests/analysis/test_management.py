"""A manager's questions, on fits made by hand, against closed forms and simulated fish."""

import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.integrate import quad
from scipy.optimize import brentq
from studies import by_hand

import bioenergetics_jax as bj
from bioenergetics_jax.analysis.checks import weights
from bioenergetics_jax.tables.terminal import aligned

pytestmark = pytest.mark.filterwarnings("ignore::bioenergetics_jax.StudyWarning")
LINF, K, A, E = 600.0, 0.25, 1e-5, 0.6
CLASSIC = {"K": K, "L0": 0, "a": A, "b": 3, "e": E, "hatch": 0.25, "sigma_m": 0.01}
ROWS = [(f"{y}-09-15", age, sex) for y in (2001, 2002, 2003) for age in range(1, 9) for sex in "FM"]
SURVEY = pd.DataFrame(ROWS * 3, columns=["date", "age", "sex"])
SURVEY["length"] = LINF * -np.expm1(-K * (SURVEY["age"] + 0.454))
NUMBERS = pd.DataFrame({"age": [2, 3, 4], "number": [900, 500, 200]})


def classic(cv=0.0, draws=None, data=None, **more):
    model = bj.load_model("vonbertalanffy", set=CLASSIC | {"cv": cv} | more)
    method = "nuts" if draws else "map"
    return by_hand(model, data or bj.read(ages=SURVEY), draws or {"Linf": [LINF]}, method=method)


def weight(age, linf=LINF):
    return A * (linf * -np.expm1(-K * age)) ** 3


def ration(age, linf=LINF):
    """Von Bertalanffy's anabolism, over e."""
    return 3 * K * (A * linf**3) ** (1 / 3) * weight(age, linf) ** (2 / 3) / E


@pytest.fixture(scope="module")
def ca():
    months = np.arange(1, 13)
    water = pd.DataFrame(
        {"month": months, "temperature": 11 - 7 * np.cos((months - 1) * np.pi / 6)}
    )
    model = bj.load_model(
        "ca",
        set={"shared_variation": False, "L0": 10, "a": A, "spawn_loss": 0.1, "maturity_age": 3},
    )
    draws = {"H": np.linspace(6.8, 7.2, 40), "activity": np.linspace(1.2, 2, 40)}
    return by_hand(model, bj.read(ages=SURVEY, temperature=water), draws)


def test_yield_is_beverton_and_holts():
    M, found = (
        0.3,
        classic().scenario(
            natural_mortality=0.3,
            fishing_mortality=[0.1, 1.5],
            min_length=[250, 480],
            recruits=1000,
        ),
    )
    for row in found.to_dict("records"):
        F, tc = row["fishing_mortality"], -np.log(1 - row["min_length"] / LINF) / K
        terms = [u * np.exp(-n * K * tc) / (F + M + n * K) for n, u in enumerate((1, -3, 3, -1))]
        assert row["yield"] == pytest.approx(
            1000 * F * np.exp(-M * (tc - 1)) * A * LINF**3 * sum(terms), rel=0.01
        )
        assert row["age_at_limit"] == pytest.approx(tc, rel=0.002)
        assert row["mean_length"] == pytest.approx(
            LINF - (LINF - row["min_length"]) * (F + M) / (F + M + K), rel=0.005
        )


@pytest.mark.parametrize(
    "rule",
    [
        {"min_length": 380},
        {"min_length": 560},
        {"min_length": 300, "slot": (400, 520), "release_mortality": 0.2, "catchable_length": 200},
        {"min_length": 350, "max_length": 500, "release_mortality": 0.1},
    ],
)
def test_a_scenario_matches_fish_simulated_one_by_one(rule):
    rng, F, step = np.random.default_rng(0), 0.6, 0.02
    M = pd.DataFrame({"age": [1, 2, 3], "m": [0.5, 0.3, 0.2]})
    found = (
        classic(0.1)
        .scenario(natural_mortality=M, fishing_mortality=F, maturity_length=400, **rule)
        .iloc[0]
    )
    linf = LINF * rng.normal(1, 0.1, 20_000)
    alive, unfished, total = np.ones(len(linf)), 1.0, np.zeros(5)
    for age in np.arange(1 + step / 2, 45, step):
        length, grams, natural = (
            linf * -np.expm1(-K * age),
            weight(age, linf),
            M["m"][min(int(age), 3) - 1],
        )
        low, high = rule.get("slot", (0, 0))
        kept = (
            (length > rule["min_length"])
            & (length < rule.get("max_length", 1e9))
            & ~((length > low) & (length < high))
        )
        released = rule.get("release_mortality", 0) * (
            ~kept & (length > rule.get("catchable_length", 0))
        )
        left = np.exp(-step / 2 * (natural + F * (kept + released)))
        alive, unfished = alive * left, unfished * np.exp(-step / 2 * natural)
        mature = grams * (length > 400)
        each = (
            alive * F * kept * grams,
            alive * grams,
            alive * ration(age, linf),
            alive * mature,
            unfished * mature,
        )
        total += step * np.mean(each, axis=1)
        alive, unfished = alive * left, unfished * np.exp(-step / 2 * natural)
    assert found[["yield", "biomass", "food", "spr"]].tolist() == pytest.approx(
        [*total[:3], total[3] / total[4]], rel=0.02
    )


def test_stocking_slows_growth_until_the_two_agree():
    crowd = pd.DataFrame({"year": range(1990, 2005), "crowd": np.linspace(1, 3, 15)})
    data = bj.read(ages=SURVEY, covariates=crowd)
    fit = classic(data=data, competitors="crowd", crowding=0.4)
    found = fit.scenario(natural_mortality=0.3, recruits=[1000, 3000])
    # Lengths go as H, so competitors go as recruits times its square.
    factor = brentq(lambda f: f - 1 / (1 + 0.4 * (3 * f**2 - 1)), 0.1, 1)
    assert found["biomass"][1] / found["biomass"][0] == pytest.approx(3 * factor**3, rel=0.005)


def test_a_change_is_surer_than_the_food_itself(ca):
    found = ca.scenario(natural_mortality=0.3, fishing_mortality=0.3, warming=[0, 2]).iloc[1]
    assert found["food_change_upper"] - found["food_change_lower"] < 10 < found["food_change"]
    assert found["food_upper"] / found["food_lower"] > 1.25


def test_a_limit_that_no_fish_reaches_is_refused():
    with pytest.raises(bj.InputError, match="No fish reaches a limit of 900 mm"):
        classic(0.1).scenario(natural_mortality=0.3, min_length=[300, 900])


def test_a_stocks_prey_by_age_and_month():
    rates = pd.DataFrame({"age": [2, 3, 4], "z": [0.2, 0.5, 1.0]})
    seasons = ["spring", "summer", "autumn", "winter"]
    diet = pd.DataFrame(
        {"age": [0] * 4 + [4] * 4, "season": seasons * 2, "bugs": [1] * 5 + [0, 1, 1]}
    )
    given = {
        "abundance": NUMBERS,
        "mortality": rates,
        "diet": diet.assign(fish=1 - diet["bugs"]),
        "unit": "kg",
    }
    found, monthly = (classic().population(**given, by=by) for by in (None, "month"))
    right = [
        n * quad(lambda t, a=a, z=z: np.exp(-z * t) * ration(a + t), 0, 1)[0] / 1000
        for (a, n), z in zip(NUMBERS.values, rates["z"], strict=True)
    ]
    assert found["age"].tolist() == [2, 3, 4, "total"]
    assert found["food"].tolist() == pytest.approx([*right, sum(right)], rel=0.002)
    assert found["food_fish"][:2].tolist() == [0, 0]
    assert monthly["month"][monthly["food_fish"] > 0].tolist() == [6, 7, 8, "total"]
    assert monthly.iloc[-1]["food_fish"] == pytest.approx(found["food_fish"][2])


def test_the_total_is_the_same_however_it_is_divided(ca):
    totals = [
        ca.population(abundance=NUMBERS, mortality=0.4, by=by)
        for by in ("age", "month", "age,month")
    ]
    for table in totals:
        assert table["food"][:-1].sum() == pytest.approx(totals[0]["food"].iloc[-1])


def test_uncertain_numbers_widen_the_total():
    fit = classic(draws={"Linf": np.full(400, LINF)})
    total = fit.population(abundance=NUMBERS.assign(cv=0.3), level=0.95).iloc[-1]
    assert total["food_upper"] / total["food"] == pytest.approx(
        np.exp(1.96 * np.log(1.09) ** 0.5), rel=0.02
    )


def test_groups_are_summed_and_contrasted():
    shift = np.linspace(-30, 30, 41)
    model = bj.load_model(
        "vonbertalanffy", set=CLASSIC | {"cv": 0, "group": "sex", "separate": "Linf"}
    )
    fit = by_hand(model, bj.read(ages=SURVEY), {"Linf[F]": 700 + shift, "Linf[M]": 400 + shift})
    each = {sex: quad(ration, 2, 3, (linf,))[0] for sex, linf in (("F", 700), ("M", 400))}
    split = pd.DataFrame({"age": 2, "sex": ["F", "M"], "number": [10, 90]})
    assert fit.population(abundance=split)["food"][0] == pytest.approx(
        10 * each["F"] + 90 * each["M"], rel=0.002
    )
    for found in (
        fit.population(abundance=NUMBERS[:1])["food"],
        fit.population(numbers=[900], from_age=2)["median"],
    ):
        assert found[0] == pytest.approx(450 * sum(each.values()), rel=0.002)
    row = fit.contrast(3).iloc[0]
    assert (row["first"], row["second"]) == ("F", "M")
    assert row.filter(like="difference").tolist() == pytest.approx([300 * -np.expm1(-3 * K)] * 3)


@pytest.mark.parametrize(
    ("given", "fault"),
    [
        ({"abundance": NUMBERS.assign(age=[2, 3, 5])}, "row 4: .*age 4 is missing"),
        ({"abundance": NUMBERS.assign(age=[2, 3, 3])}, "row 4.*second time"),
        ({"abundance": NUMBERS.assign(number=[9, -1, 2])}, "row 3"),
        (
            {"abundance": NUMBERS, "mortality": pd.DataFrame({"age": [2, 3], "z": 1})},
            "no z for age 4",
        ),
        ({"abundance": NUMBERS, "by": "year"}, "no column of years"),
        ({"by": "month"}, "need --abundance"),
    ],
)
def test_a_bad_table_of_numbers_is_named(given, fault):
    with pytest.raises(bj.InputError, match=fault):
        classic().population(**given)


def test_a_fish_with_no_target_follows_the_curve(ca):
    for fit, first in ((classic(), 2), (ca, 1), (ca, 4)):
        curve = fit.curve([first + 0.1, first + 2.1])
        found = fit.forecast(weight=curve["weight"][0], start="2001-05-08", days=730).iloc[-1]
        assert found["weight"] == pytest.approx(curve["weight"][1], rel=0.01 if first > 1 else 0.03)
        assert found["consumed"] == pytest.approx(curve["consumed"].diff()[1], rel=0.02)


def test_less_intake_and_other_water_change_a_forecast(ca):
    given = {"length": 200, "start": "2001-05-01", "days": 100, "by": "run"}
    usual, same, less, cold = (
        ca.forecast(**given, **more)["weight"][0]
        for more in ({}, {"p": 1}, {"p": 0.8}, {"temperature": 5})
    )
    assert same == pytest.approx(usual) and cold < less < usual


def test_gonads_cost_food_and_leave_length_alone(ca):
    shed = ca.consumption()["spawning"].to_numpy()
    before, after = ca.curve([3.999, 4.001]).to_dict("records")
    assert after["weight"] / before["weight"] == pytest.approx(0.9, abs=0.003)
    assert after["length"] >= before["length"]
    assert shed[:2].sum() == 0 and shed[3] == pytest.approx(0.1 * before["weight"], rel=0.01)


def test_weight_at_age_follows_the_samples_and_carries_them_forward(tmp_path):
    rng = np.random.default_rng(0)
    fish = pd.concat([SURVEY] * 5, ignore_index=True)
    fish["weight"] = (
        A * fish["length"] ** 3 * np.where(fish["age"] > 4, 1.2, 1) * rng.normal(1, 0.05, len(fish))
    )
    fit = classic(draws={"Linf": rng.normal(LINF, 2, 50)}, data=bj.read(ages=fish))
    found = fit.weight_at_age(
        [2003, 2005], wtatage=tmp_path / "wtatage.ss", maturity=[0, 0, 0.5, 1]
    ).set_index(["year", "age"])
    seen = fish.groupby("age")["weight"].mean()
    assert (found["weight"][2003][seen.index] / seen).tolist() == pytest.approx([1] * 8, abs=0.02)
    assert seen.between(
        *(found[f"weight_{end}"][2005][seen.index] for end in ("lower", "upper"))
    ).all()
    lines = [
        line.split("#")[0].split() for line in (tmp_path / "wtatage.ss").read_text().splitlines()
    ]
    (oldest,), *rows, last = filter(None, lines)
    table = (
        pd.DataFrame(rows, dtype=float)
        .set_index([5, 0])
        .iloc[:, 4:]
        .set_axis(range(int(oldest) + 1), axis=1)
    )
    assert last[0] == "-9999" and len(last) == len(rows[0])
    assert 1000 * table.loc[1, 2005].to_numpy() == pytest.approx(
        found["weight"][2005].to_numpy(), rel=0.02
    )
    assert (table.loc[-2, 2003] / table.loc[0, 2003])[1:5].tolist() == pytest.approx(
        [0, 0.5, 1, 1], rel=1e-4
    )


def test_b_comes_from_the_weights_and_a_wrong_one_is_in_the_verdict():
    data = bj.read(ages=pd.concat([SURVEY] * 3).assign(weight=lambda f: 1e-6 * f["length"] ** 3.38))
    free, fixed = (
        by_hand(bj.load_model("vonbertalanffy", set=s), data, {"Linf": [LINF]})
        for s in ({}, {"b": 3})
    )
    assert free.model.starts["b"] == pytest.approx(3.38, abs=0.01)
    assert not weights.misses(free._record)
    assert "too heavy at age 1 (by 17 g, 38%" in weights.misses(fixed._record)[0]


def test_a_figure_has_its_stated_size(tmp_path):
    fit = classic(0.1)
    for suffix in ("png", "svg", "pdf"):
        fit.figure("length", tmp_path / f"a.{suffix}", width=127, height=76.2, dpi=100)
    assert Image.open(tmp_path / "a.png").size == (500, 300)
    assert 'width="360pt" height="216pt"' in (tmp_path / "a.svg").read_text()
    assert re.search(rb"MediaBox \[ 0 0 360 216 \]", (tmp_path / "a.pdf").read_bytes())
    with pytest.raises(bj.InputError, match="Did you mean 'length_at_age'"):
        fit.figure("lenth_at_age")


def test_a_level_sets_the_interval():
    fit = classic(draws={"Linf": np.linspace(500, 700, 400)})
    for level in (0.5, 0.99):
        row = fit.curve(100, level=level).iloc[0]
        assert row["length_upper"] - row["length_lower"] == pytest.approx(200 * level)
    assert fit.summary(level=0.5)["upper"][0] == pytest.approx(650) != fit.summary()["upper"][0]


def test_a_terminal_gets_rounded_columns():
    table = pd.DataFrame(
        {"id": ["a\x1b", "b"], "food": [157887503037.8294, np.nan], "p": [0.49163, 0.2]}
    )
    assert aligned(table, 80).splitlines() == [
        "   id             food       p",
        "a\\x1b  157,887,503,038  0.4916",
        "    b                   0.2000",
    ]
    wide = table.assign(food_lower=1, food_upper=2e11, p_lower=0.1, p_upper=0.625)
    blocks = aligned(wide, 50).split("\n\n")
    assert blocks[1].splitlines()[0].split() == ["id", "p", "lower", "upper"]


def test_a_decimal_comma_in_any_column_makes_the_points_thousands(tmp_path):
    (tmp_path / "n.csv").write_text("age;number;cv\n2;900.000;0,3\n3;500.000;0,2\n")
    plain = pd.DataFrame({"age": [2, 3], "number": [9e5, 5e5], "cv": [0.3, 0.2]})
    found, expected = (classic().population(abundance=n) for n in (tmp_path / "n.csv", plain))
    pd.testing.assert_frame_equal(found, expected)
