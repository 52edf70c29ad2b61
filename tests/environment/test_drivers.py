"""Covariates, year effects, competitors and a second habitat, against SciPy and simulated truth."""

import io

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.special import expit
from studies import estimates, log_likelihood

import bioenergetics_jax as bj
from bioenergetics_jax.cli.main import main

VB = "vonbertalanffy"
YEARS = np.arange(1990, 2011)
RANDOM = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "Year": YEARS,
        "Flow (m3/s)": RANDOM.normal(40, 9, len(YEARS)).round(1),
        "rivals": RANDOM.lognormal(9, 0.6, len(YEARS)).round(),
        "prey": RANDOM.lognormal(2, 0.2, len(YEARS)).round(2),
    }
)
AGES = np.array([0.4, 1.3, 2.71, 5.95])
ALL_AT_ONCE = {"H_effect[flow]": 0.2, "m_effect[flow]": -0.15, "m_year[2002]": 0.3}
ALL_AT_ONCE |= {"competitors": "rivals", "prey": "prey", "crowding": 0.4, "hatch": 0.3}
PHYSIOLOGY = {"H": 9.0, "m": 1.1, "L0": 15}


@pytest.fixture(scope="module")
def around():
    return bj.read(covariates=TABLE)


def factors(time, density):
    row, flow = TABLE.set_index("Year").loc[int(time)], TABLE["Flow (m3/s)"]
    z = (row["Flow (m3/s)"] - flow.mean()) / flow.std()
    excess = 0.4 * (row["rivals"] / TABLE["rivals"].mean() - 1)
    crowd = 1 / (1 + excess) if density == "arena" else 1 - excess
    feeding = np.exp(0.2 * z) * crowd * row["prey"] / TABLE["prey"].mean()
    return feeding, np.exp(-0.15 * z + 0.3 * (int(time) == 2002))


def by_scipy(rates):
    """Length, and food eaten, from `rates(age, weight)`: intake and metabolism."""

    def change(age, y):
        intake, metabolism = rates(age, y[0])
        return intake - metabolism, intake / 0.6

    start = [1e-5 * 15**3, 0]
    weight, eaten = solve_ivp(change, (0, 6), start, t_eval=AGES, rtol=1e-8, max_step=0.02).y
    return np.column_stack([(weight / 1e-5) ** (1 / 3), eaten])


@pytest.mark.parametrize(
    ("model", "settings", "density"),
    [
        (VB, {}, "arena"),
        ("generalised", {"d": 0.55}, "linear"),
        ("ca", {"d": 0.55, "n": 1, "Tm": 200}, "arena"),
    ],
)
def test_every_driver_at_once_matches_scipy(around, model, settings, density):
    def rates(age, weight):
        feeding, metabolism = factors(2000.3 + age, density)
        return 9 * feeding * weight ** settings.get("d", 2 / 3), 1.1 * metabolism * weight

    settings = settings | PHYSIOLOGY | ALL_AT_ONCE | {"density": density}
    found = bj.curve(model, AGES, set=settings, surroundings=around, cohort=2000)
    np.testing.assert_allclose(found[["length", "consumed"]], by_scipy(rates), rtol=0.005)


@pytest.mark.parametrize("model", ["somers", "fabens-seasonal"])
def test_drivers_with_no_effect_leave_the_likelihood_alone(model):
    study = bj.simulate(model, aged=20, tagged=20, months=range(1, 13))
    data = bj.read(ages=study.ages, tags=study.tags, covariates=TABLE)
    idle = {"H_covariates": "flow", "competitors": "rivals", "crowding": 0}
    np.testing.assert_allclose(log_likelihood(model, data, **idle), log_likelihood(model, data))


def test_a_habitat_shift_matches_scipy():
    def cold(time):
        return 8 + 3 * np.sin(2 * np.pi * (time - 0.3))

    def rates(age, weight):
        moved = expit(np.log((weight / 1e-5) ** (1 / 3) / 150) / 0.1)
        tens = np.array([(20 - 10) / 10, (cold(0.25 + age) - 10) / 10])
        fc, fm = ([1 - moved, moved] @ Q**tens for Q in (2.5, 2.0))
        return 9 * fc * weight**0.67, 1.1 * fm * weight**0.8

    days = np.arange(1, 366)
    later = bj.read(temperature2=pd.DataFrame({"day": days, "temp": cold((days - 0.5) / 365)}))
    settings = PHYSIOLOGY | {"temperature": 20, "Tm": 200, "shift_length": 150}
    found = bj.curve("ca", AGES, set=settings, surroundings=later)
    np.testing.assert_allclose(found[["length", "consumed"]], by_scipy(rates), rtol=0.005)


@pytest.mark.slow
def test_drivers_are_recovered_saved_and_used(around, tmp_path):
    true = {"H_effect[flow]": 0.12, "competitors": "rivals", "crowding": 0.45, "cv": 0.05}
    study = bj.simulate(VB, set=true, aged=1500, tagged=0, surroundings=around)
    study.ages.to_csv(tmp_path / "ages.csv", index=False)
    TABLE.to_csv(tmp_path / "lake.csv", sep=";", decimal=",", index=False)
    files = ["--ages", tmp_path / "ages.csv", "--covariates", tmp_path / "lake.csv"]
    options = ["--set", "H_covariates=flow", "--set", "competitors=rivals", "--method", "map"]
    assert main(["fit", VB, *map(str, files), *options, "--out", str(tmp_path / "fit")]) == 0
    assert "The report lacks" not in (tmp_path / "fit/report.html").read_text(encoding="utf-8")
    fit = bj.load(tmp_path / "fit")
    p = estimates(fit)
    np.testing.assert_allclose(p[["H_effect[flow]", "crowding"]], [0.12, 0.45], rtol=0.15)
    crowded = p["beta1"] / (1 + p["beta2"] * TABLE["rivals"].mean())
    assert crowded == pytest.approx(p["Linf"])
    expected = bj.curve(study.truth, 3, surroundings=around, cohort=2004)["length"][0]
    assert fit.curve(3, cohort=2004)["length"][0] == pytest.approx(expected, rel=0.02)


def test_a_dated_table_is_interpolated_and_its_odd_cells_are_counted():
    text = "Date,flow,notes\n1/3/2001,10,low\n13/3/2001,22,\n20/3/2001,flood,x\n25/3/2001,-9999,\n"
    data = bj.read(covariates=io.StringIO(text))
    assert list(data.covariates.values) == ["flow"]
    daily = data.covariates.daily("flow", np.array([2001.0]))[0]
    assert daily[31 + 28 + 6] == pytest.approx(16.5)  # Midday on 7 March.
    assert set(data.set_aside["row"]) == {4, 5}


@pytest.mark.parametrize(
    ("settings", "table", "message"),
    [
        ({"H_covariates": "flo"}, TABLE, "no covariate 'flo'"),
        ({"H_covariates": "flow"}, None, "--covariates"),
        ({"H_covariates": "flow"}, TABLE.assign(Year=YEARS - 60), "no fish has a date in those"),
        ({"m_covariates": "prey"}, TABLE.assign(prey=3), "never changes"),
        ({"competitors": "rivals"}, TABLE.assign(rivals=-TABLE["rivals"]), "never below 0"),
        ({"crowding": 0.2}, TABLE, "without competitors"),
        ({"year_effects": "K"}, None, "Choose from: H, m"),
    ],
)
def test_mistakes_are_named(settings, table, message):
    ages = pd.DataFrame({"age": [1, 2, 3], "length": [90, 150, 190], "date": "2001-07-14"})
    with pytest.raises(bj.InputError, match=message):
        bj.fit(VB, bj.read(ages=ages, covariates=table), set=settings)


def test_unused_covariates_are_reported():
    data = bj.read(ages=pd.DataFrame({"age": [1, 2], "length": [90, 150]}), covariates=TABLE)
    with pytest.warns(bj.StudyWarning, match="covariates are not used"), jax.enable_x64(True):
        bj.numpyro_model(VB, data)
