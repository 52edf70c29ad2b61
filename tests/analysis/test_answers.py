"""Consumption, projections, ages and the report, from one fit of a simulated study.

The fit is a few parameters wide, so that SciPy can follow its draws.
"""

import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy_growth
from commands import printed_table, run
from matplotlib.figure import Figure
from scipy.integrate import trapezoid

import bioenergetics_jax as bj
from bioenergetics_jax.analysis.checks.misfit import misses
from bioenergetics_jax.analysis.simulation import RAREST_CLASS

HELD = {name: scipy_growth.PIKEMINNOW[name] for name in ("d", "n", "Qc", "Qm")} | {"max_age": 8}
TRUE_Z = -np.log(RAREST_CLASS) / 7
HOSTILE = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def study():
    return bj.simulate("pikeminnow", set=HELD, aged=900, tagged=600)


@pytest.fixture(scope="module")
def folder(study, tmp_path_factory):
    """Moved away from where it was written, and with its inputs gone."""
    home = tmp_path_factory.mktemp("home")
    tags = study.tags.assign(age1=study.true_ages["age"].where(study.tags.index % 4 == 0))
    tags.loc[0, "id"] = "=1+1"
    study.ages.to_csv(home / "ages.csv", index=False)
    data = bj.read(ages=home / "ages.csv", tags=tags)
    model = replace(bj.load_model("pikeminnow", set=HELD), name=HOSTILE)
    bj.fit(model, data, progress=False).save(home / "fit")
    moved = shutil.copytree(home / "fit", tmp_path_factory.mktemp("elsewhere") / "fit")
    shutil.rmtree(home)
    return moved


@pytest.fixture(scope="module")
def fit(folder):
    return bj.load(folder)


@pytest.fixture(scope="module")
def single(fit):
    """One draw of the fit as a single estimate, and that draw's values."""
    record = fit._record
    groups = record.groups | {"posterior": record.groups["posterior"].isel(chain=[0], draw=[0])}
    values = {name: groups["posterior"][name].item() for name in ("H", "m", "e")}
    del groups["posterior_predictive"]
    one = bj.Fit(replace(record, groups=groups, run=record.run | {"method": "map"}))
    return one, scipy_growth.PIKEMINNOW | values


@pytest.mark.parametrize("by", ["age", "season", "day", "life"])
def test_the_energy_balance_closes(single, by):
    fit, p = single
    table = fit.consumption(by, prey_energy=4000)
    spent = table[["growth", "metabolism", "spawning"]].sum(axis=1)
    np.testing.assert_allclose(p["e"] * table["food"], spent, rtol=0.005)
    np.testing.assert_allclose(table["joules"], 4000 * table["food"])
    table = table[:-1] if by == "day" else table  # The last ends within hours of a spawning.
    exact = scipy_growth.solve(p, table["age"].iloc[-1])
    totals = table[["food", "metabolism", "spawning"]].sum()
    expected = [exact[name][0] for name in ("consumed", "respired", "spawned")]
    np.testing.assert_allclose(totals, expected, rtol=0.005)


def test_percent_a_day_and_q_over_b_match_integrals_by_scipy(single):
    fit, p = single
    ages = np.linspace(2, 3, 49)
    exact = scipy_growth.solve(p, ages)
    food, weight = np.ptp(exact["consumed"]), trapezoid(exact["weight"], ages)
    row = fit.consumption().set_index("age").loc[3]
    assert row["percent_per_day"] == pytest.approx(100 * food / 365.25 / weight, rel=0.005)
    found = fit.population(numbers=[0, 0, 1000])["median"]
    np.testing.assert_allclose(found, [1000 * food, 1000 * weight, food / weight], rtol=0.005)

    ages = np.linspace(1, 9, 769)
    exact, alive = scipy_growth.solve(p, ages), np.exp(-1.2 * (ages - 1))
    expected = [trapezoid(alive * exact[name], ages) for name in ("ration", "weight")]
    found = fit.population(mortality=1.2, from_age=1)["median"]
    np.testing.assert_allclose(found[:2], expected, rtol=0.005)


def test_projections_match_scipy(single):
    fit, p = single
    ages, names = [2.3, 7.6], ["length", "weight", "consumed"]
    days = pd.DataFrame({"day": np.arange(1, 366)})
    days["temperature"] = 9 + 6 * np.sin(2 * np.pi * ((days["day"] - 0.5) / 365 - 0.3))
    for change, expected in [
        ({"warming": 2}, scipy_growth.solve(p, ages, warming=2)),
        ({"food": 0.8}, scipy_growth.solve(p | {"H": 0.8 * p["H"]}, ages)),
        (
            {"temperature": days},
            scipy_growth.solve(
                p, ages, temperature=lambda t: 9 + 6 * np.sin(2 * np.pi * (t - 0.3))
            ),
        ),
    ]:
        found = fit.project(ages, **change)
        np.testing.assert_allclose(found[names], pd.DataFrame(expected)[names], rtol=0.005)
    baseline = scipy_growth.solve(p, ages)["length"]
    np.testing.assert_allclose(found["baseline_length"], baseline, rtol=0.005)
    with pytest.warns(bj.StudyWarning, match="outside the temperatures that the fit saw"):
        fit.project(ages, warming=2)


def test_each_fishs_ration_follows_its_own_growth(single, study):
    fit, p = single
    fish = fit.consumption("fish").join(study.true_ages["age"])
    fish = fish[fish["days"] > 300]
    start = fish["age"] + pd.to_datetime(fish["date1"]).dt.day_of_year / 365 - 0.5
    grid = np.linspace(0, 11, 265)
    eaten = scipy_growth.solve(p, grid)["consumed"]
    usual = np.interp(start + fish["days"] / 365.25, grid, eaten) - np.interp(start, grid, eaten)
    assert np.median(fish["food"] / usual) == pytest.approx(1, abs=0.1)

    captures = fit.data.fish
    weighed = captures.assign(weight=8.0)
    steady = bj.Fit(replace(fit._record, data=replace(fit.data, fish=weighed))).consumption("fish")
    young = steady[study.true_ages["age"] == 1].iloc[0]  # Too young to spawn.
    days = pd.Timestamp(young["date1"]).day_of_year - 0.5 + np.arange(round(young["days"]))
    celsius = np.maximum(3.2, 4.8 + 13.7 * np.sin(2 * np.pi * (days / 365 + 0.67)))
    upkeep = p["m"] * 8**0.77 * np.sum(2.82 ** ((celsius - 10) / 10)) / 365
    assert young["food"] == pytest.approx(upkeep / p["e"], rel=0.005)


def test_uncertainty_in_e_widens_consumption(fit):
    record = fit._record
    posterior = record.groups["posterior"]
    known = posterior.assign({name: posterior[name] * 0 + posterior[name][0, 0] for name in "Hm"})
    row = bj.Fit(replace(record, groups=record.groups | {"posterior": known})).consumption("life")
    assert (row["food_upper"] / row["food_lower"]).item() == pytest.approx(0.69 / 0.51, rel=0.02)


def test_z_is_recovered_from_both_samples(fit):
    table = fit.mortality().set_index("sample")
    assert list(table.index) == ["aged", "reconstructed"]
    width = table["upper"] - table["lower"]
    assert (abs(table["Z"] - TRUE_Z) < width).all()
    assert (width < 0.4 * TRUE_Z).all()


def test_reconstructed_age_ranges_hold_the_true_ages(fit, study):
    ages = fit.ages()
    assert study.true_ages["age"].between(ages["lower"], ages["upper"]).mean() > 0.88
    np.testing.assert_allclose(ages.filter(like="p_").sum(axis=1), 1, atol=1e-5)


def test_sensitivity_tells_the_prior_from_the_data(fit):
    table = fit.sensitivity().set_index("quantity")
    assert table["prior_share"]["e"] > 0.9
    assert table["prior_share"]["cv"] < 0.05
    assert table["confounded_with"]["H"] == "m"
    assert "H from m" in " ".join(fit.advice())


@pytest.mark.parametrize(
    ("command", "column"),
    [
        (["curve", "--at", "3"], "length_upper"),
        (["project", "--warming", "2", "--at", "5,8"], "baseline_length"),
        (["consumption", "--by", "season", "--prey-energy", "4000"], "joules_lower"),
        (["consumption", "--by", "fish"], "percent_per_day_upper"),
        (["population"], "upper"),
        (["ages"], "p_3"),
        (["mortality", "--from-age", "2"], "Z"),
        (["sensitivity"], "prior_share"),
    ],
)
def test_a_moved_folder_serves_every_command(folder, capsys, command, column):
    assert run(command[0], folder, *command[1:]) == 0
    assert np.isfinite(printed_table(capsys)[column]).all()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (["project", "--warming", "nan"], "warming must be"),
        (["consumption", "--prey-energy", "4.2"], "joules a gram"),
        (["population", "--numbers", "5,-1"], "fish of each age"),
        (["curve", "--at", "1e9"], "from 0 to 500"),
        (["exponent"], "generalised"),
    ],
)
def test_a_bad_question_exits_2(folder, capsys, command, message):
    assert run(command[0], folder, *command[1:]) == 2
    assert message in capsys.readouterr().err


def test_the_report_is_whole_small_offline_and_safe(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    # These are lengths alone, of independent fish in one water.
    assert page.count("<img") == len(bj.figures.__all__) - 5
    assert "The report lacks" not in page
    assert "Yes: no clear miss" in page
    assert len(page.encode()) < 5e6
    assert not re.search(r"<script|(src|href)=\"(?!data:|#)", page)
    assert "'=1+1" in (folder / "fish.csv").read_text(encoding="utf-8")


def test_the_verdict_notices_a_curve_that_misses(single):
    record = single[0]._record
    posterior = record.groups["posterior"].assign(H=record.groups["posterior"]["H"] * 1.1)
    said = misses(replace(record, groups=record.groups | {"posterior": posterior}))
    assert "shorter than the model expects" in said[0]


def test_a_figure_is_returned_or_refused_with_a_reason(fit, single):
    assert isinstance(bj.figures.projection(fit, food=0.9), Figure)
    with pytest.raises(bj.InputError, match="single estimate"):
        bj.figures.traces(single[0])
