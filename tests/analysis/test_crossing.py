"""Each kind of data, alone, in groups and in waters, under each command: an answer or a refusal.

The fish are simulated, and fitted by their mode.
"""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from studies import by_hand

import bioenergetics_jax as bj
from bioenergetics_jax.analysis.checks import blocks
from bioenergetics_jax.components.populations import waters_of_rows

pytestmark = pytest.mark.filterwarnings("ignore::bioenergetics_jax.StudyWarning")
LINF, K, Z = {"<20m": 600, ">20m/deep": 400}, 0.3, np.log(1 / 0.03) / 9
KNOWN = {"K": K, "L0": 0, "hatch": 0.25, "a": 1e-5, "b": 3, "cv": 0.06, "sigma_m": 3, "max_age": 10}
KINDS = ("ages", "tags", "captures", "stratified", "weight_ages", "weight_tags", "frequencies")
PARTS = {"": {}, "groups": {"group": "zone", "separate": "Linf"}, "waters": {"population": "zone"}}


@cache
def table_of(kind, label):
    own = {"tags": (0, 250), "captures": (0, 250), "ages": (400, 0)}.get(kind)
    count = {"stratified": 1500, "frequencies": 4000}.get(kind, 300)
    aged, tagged = own or (0, 0)
    given = {"aged": aged, "tagged": tagged, "measurements": None if own else {kind: count}}
    study = bj.simulate(
        "vonbertalanffy", set=KNOWN | {"Linf": LINF[label]}, seed=LINF[label], **given
    )
    table = study.measurements[kind] if own is None else study.ages if aged else study.tags
    if kind == "captures":
        table = pd.concat(
            [
                table[["id", f"date{n}", f"length{n}"]].set_axis(["id", "date", "length"], axis=1)
                for n in "12"
            ]
        )
    return table.assign(zone=label, **({"id": table["id"] + label} if "id" in table else {}))


def length(label, age):
    return LINF[label] * -np.expm1(-K * age)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("parts", PARTS)
def test_each_kind_answers_each_command(kind, parts, tmp_path):
    labels = list(LINF)[: 1 + bool(parts)]
    table = pd.concat([table_of(kind, label) for label in labels], ignore_index=True)
    settings = KNOWN | PARTS[parts]
    settings |= {"recaptures": "histories"} if kind in ("tags", "captures") else {}
    fitting = partial(bj.fit, "vonbertalanffy", bj.read(**{kind: table}), set=settings)
    if parts and kind == "frequencies":
        with pytest.raises(bj.InputError, match=f"pool the {parts}"):
            fitting()
        return
    fitting(method="map", progress=False).save(tmp_path / "fit")
    fit = bj.load(tmp_path / "fit")
    for label in labels:
        own = {"groups": fit.group, "waters": fit.water}[parts](label) if parts else fit
        assert own.curve(3)["length"][0] == pytest.approx(length(label, 3), rel=0.04)
        grown = own.forecast(length=length(label, 2), days=365, by="run")
        assert grown["length"][0] == pytest.approx(length(label, 3), rel=0.03)
        if kind == "weight_tags":
            with pytest.raises(bj.InputError, match="catch curve needs"):
                own.mortality()
        else:
            right = {"weight_ages": 0, "frequencies": 0.7}.get(kind, Z)
            assert own.mortality(from_age=2)["Z"].iloc[-1] == pytest.approx(
                right, abs=0.3 if kind == "stratified" else 0.13
            )
    if parts:
        row = fit.contrast(3).iloc[0]
        assert [row["first"], row["second"]] == labels
        assert row["difference"] == pytest.approx(
            length(labels[0], 3) - length(labels[1], 3), rel=0.15
        )
    else:
        with pytest.raises(bj.InputError, match="no groups"):
            fit.contrast(3)
    if parts == "waters":
        rows = fit.waters(3)
        assert rows["length_3"].tolist() == pytest.approx([length(n, 3) for n in labels], rel=0.04)
        assert (rows["fish"] >= 250).all()
        if kind in ("ages", "stratified"):
            for label, ax in zip(labels, bj.figures.water_curves(fit).axes, strict=True):
                age, seen = ax.lines[0].get_data()
                assert np.median(seen / length(label, age)) == pytest.approx(1, abs=0.04)
        with pytest.raises(bj.InputError, match="is for one water"):
            fit.mortality()
        fit, labels = fit.water(labels[1]), labels[1:]
    weight = np.mean([1e-5 * length(label, 3) ** 3 for label in labels])
    assert fit.population(abundance=pd.DataFrame({"age": [3], "number": 1}))["biomass"][
        0
    ] == pytest.approx(weight, rel=0.12)
    by_age = fit.weight_at_age(2001, on="04-02").set_index("age")["weight"]
    assert by_age[3] == pytest.approx(weight, rel=0.15)
    limit = fit.scenario(natural_mortality=0.3, min_length=300)["age_at_limit"][0]
    assert limit == pytest.approx(
        np.mean([-np.log(1 - 300 / LINF[label]) / K for label in labels]), rel=0.08
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS[3:])
def test_each_design_alone_fits_default_ca(kind):
    known = {name: KNOWN[name] for name in ("hatch", "a", "b", "max_age")} | {"u": 0, "v": 0}
    fit = bj.fit("ca", bj.read(**{kind: table_of(kind, "<20m")}), set=known, method="map")
    grown = fit.forecast(length=length("<20m", 2), days=365, by="run")
    assert grown["length"][0] == pytest.approx(length("<20m", 3), rel=0.05)


def test_validate_leaves_a_designs_rows_out_with_their_year():
    fish = pd.DataFrame(
        [(f"{y}-09-01", a, 100 * a) for y in (2001, 2002) for a in (1, 2, 3)],
        columns=["date", "age", "length"],
    )
    data = bj.read(ages=fish, weight_ages=fish.rename(columns={"length": "weight"}))
    record = by_hand(bj.load_model("vonbertalanffy"), data, {"K": [K]})._record
    for by, left in (
        ("year", [(2002, 1), (2002, 2), (2002, 3)]),
        ("cohort", [(2001, 2), (2002, 1), (2002, 3)]),
    ):
        rows = blocks.without(record, blocks.folds_of(record, by, 2) == 0, by).measurements[
            "weight_ages"
        ]
        assert list(zip(rows["date"] // 1, rows["age"], strict=True)) == left


def test_validate_leaves_a_designs_rows_out_with_their_water():
    fish = pd.DataFrame(
        [(lake, "2001-09-01", a, 100 * a) for lake in "ABC" for a in (1, 2, 3)],
        columns=["lake", "date", "age", "length"],
    )
    data = bj.read(ages=fish, weight_ages=fish[::-1].rename(columns={"length": "weight"}))
    model = bj.load_model("vonbertalanffy", set={"population": "lake"})
    record = by_hand(model, data, {"K": [K]})._record
    left = blocks.without(record, blocks.folds_of(record, "population", 3) == 0, "population")
    assert waters_of_rows(left, record.model)["weight_ages"].tolist() == list("CCCBBB")


def test_a_designs_rows_share_the_good_and_bad_years():
    settings = {"sigma_season": 0.5, "cv": 0.01, "sigma_g": 0, "sigma_m": 0.1, "max_age": 3}
    study = bj.simulate(
        "ca",
        set=settings,
        aged=300,
        tagged=0,
        months=[9],
        years=1,
        measurements={"weight_ages": 300},
    )
    weighed = study.measurements["weight_ages"].groupby("age").mean(numeric_only=True).iloc[:, 0]
    measured = study.ages.groupby("age")["length"].mean()
    assert ((weighed / 1e-5) ** (1 / 3)).tolist() == pytest.approx(measured.tolist(), rel=0.06)


@pytest.mark.slow
def test_a_plus_group_is_fitted_as_censored_ages():
    rng = np.random.default_rng(0)
    age = rng.geometric(0.25, 1500).clip(max=16)
    fish = pd.DataFrame({"length": rng.normal(1, 0.06, 1500) * length("<20m", age), "age": age})
    data = bj.read(stratified=fish.assign(age=np.where(age < 4, age.astype(str), "4+")))
    fit = bj.fit("vonbertalanffy", data, set={"max_age": 16}, method="map", progress=False)
    assert fit.mortality(from_age=1)["Z"][0] == pytest.approx(-np.log(0.75), abs=0.08)
    assert fit.curve([4, 8])["length"].tolist() == pytest.approx(
        length("<20m", np.array([4, 8])), rel=0.04
    )


def test_annuli_count_at_the_age_of_capture():
    ages = np.repeat(np.arange(2, 8), np.round(400 * np.exp(-0.5 * np.arange(6))).astype(int))
    rows = [(n, age, k, 60 * k) for n, age in enumerate(ages) for k in (age - 1, age)]
    data = bj.read(ages=pd.DataFrame(rows, columns=["id", "age", "BC.Age", "BC.Len"]))
    found = by_hand(bj.load_model("vonbertalanffy"), data, {"K": [K]}).mortality(from_age=2)
    assert found[["Z", "to_age"]].iloc[0].tolist() == pytest.approx([0.5, 7], abs=0.01)


def test_late_hatching_and_a_single_age_are_warned_of():
    fish = pd.DataFrame({"date": "2001-06-01", "age": 2, "length": np.linspace(200, 240, 30)})
    with pytest.warns(bj.StudyWarning, match="birthday=hatch"):
        by_hand(bj.load_model("vonbertalanffy", set={"hatch": 0.9}), bj.read(ages=fish), {"K": [K]})
    with pytest.warns(bj.StudyWarning, match="only weakly, as the fish are of 1 age"):
        bj.fit("vonbertalanffy", bj.read(ages=fish), method="map", progress=False)
