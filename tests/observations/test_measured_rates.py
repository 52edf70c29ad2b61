"""Respirometry and rations: their units, their likelihoods, and what they tell a fit."""

import io
import subprocess
import sys

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import quad

import bioenergetics_jax as bj
from bioenergetics_jax.data import Surroundings
from bioenergetics_jax.environment.thermal_regime import choose_temperature
from bioenergetics_jax.fitting.sampling import Settings, sample_posterior
from bioenergetics_jax.model.configuration import with_observations
from bioenergetics_jax.observations.measured_rows import bind
from bioenergetics_jax.support.progress import Progress

BUDGET = {"resting_rate": 1200, "exponent": 0.8, "q10": 2.4, "activity": 1.5, "assimilation": 0.7}
BUDGET |= {"fish_energy": 5500, "fish_energy_exponent": 0.1, "prey_energy": 3000}
TRIALS = """weight1,weight2,days,temperature,food (g),prey energy (kJ/g)
20,26,40,14,7,20
50,,10,8,9,
"""


def read(kind, text):
    return bj.read(**{kind: io.StringIO(text)}).measurements[kind]


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("MO2 (mg O2/kg/h)", 100),
        ("SMR mg O₂ kg⁻¹ h⁻¹", 100),
        ("mo2_mg_h_kg", 100),
        ("mgO2/h", 5),
        ("Oxygen consumption (mg per g per day)", 2.4),
        ("MO2 (µmol/min)", 5000 / 32 / 60),
        ("VO2 [mL/h]", 5 / 1.429),
        ("rate_mW", 5 * 13.56 / 3.6),
        ("power (W/kg)", 100 * 13.56 / 3600),
        ("Metabolic rate (kJ/day)", 5 * 13.56 * 24 / 1000),
    ],
)
def test_a_rate_is_the_same_in_every_unit(header, value):
    rows = read("respirometry", f"mass,temp,{header}\n50,12,{value}\n")
    assert rows["rate"].item() == pytest.approx(5 * 13.56 * 24, rel=1e-3)


def test_units_and_states_may_be_columns():
    text = "weight,temp,rate,unit,state\n50,12,5,mg/h,\n50,12,20,mW,Field\n50,12,60,mW,maximum\n"
    rows = read("respirometry", text)
    np.testing.assert_allclose(rows[["rate", "field"]], [[1627.2, 0], [1728, 1]])


@pytest.mark.parametrize(
    ("header", "value"),
    [("ration (g/day)", 1), ("Daily ration (% BW)", 2), ("food mg/g/d", 20), ("food_g", 10)],
)
def test_a_ration_is_the_same_in_every_unit(header, value):
    rows = read("rations", f"weight,days,temp,{header}\n50,10,12,{value}\n")
    assert rows["food"].item() == pytest.approx(1)


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("respirometry", "weight,temp,MO2\n50,12,5", "unit of 'MO2' is in doubt"),
        ("respirometry", "weight,temp,MO2 (mg/kg)\n50,12,100", "in doubt"),
        ("respirometry", "weight,temp,MO2 (mg/L/h)\n50,12,5", "in doubt"),
        ("respirometry", "weight,temp,MO2 (mg/kg^0.8/h)\n50,12,50", "in doubt"),
        ("respirometry", "weight,temp,MO2 (mg/h)\n50,12,100", "times too high"),
        ("respirometry", "weight,temp,MO2 (mg/h)\n50,55,5", "temperature is above"),
        ("rations", "weight,temp,ration\n50,12,2", "in doubt"),
        ("rations", "weight,temp,food (g)\n50,12,2", "in doubt"),
        ("rations", "temp,food (g/day)\n12,2", "no column for the weight"),
        ("rations", "weight,temp,food (g/day),prey energy\n50,12,1,4.2", "kJ/g"),
        ("rations", "weight,temp,food (g/day)\n50,12,300", "for one fish"),
    ],
)
def test_doubt_is_named(kind, text, message):
    with pytest.raises(bj.InputError, match=message):
        read(kind, text)


def log_density(kind, text, **settings):
    model = bj.load_model("ca", set=BUDGET | {"max_age": 2, "u": 0, "v": 0} | settings)
    model = choose_temperature(with_observations(model, [kind]), None)
    rows = bind(kind, read(kind, text), model, Surroundings())
    return jax.jit(lambda p: rows.distribution(p).log_prob(rows.observed))(model.starts)


@pytest.mark.parametrize("metabolism", ["reference", "fitted"])
def test_likelihoods_match_scipy(metabolism, x64):
    reference = metabolism == "reference"

    def active(weight, degrees):  # J a day
        if reference:
            return 1800 * (weight / 50) ** 0.8 * 2.4 ** (degrees / 10 - 1)
        return 2 * weight**0.8 * 2 ** (degrees / 10 - 1) * 5500 / 365.25

    def body(weight):
        return 5500 * weight * (weight / 100) ** (0.1 * reference)

    text = "weight,temp,rate (J/day),state\n20,14,500,resting\n80,6,900,field\n"
    exact = stats.lognorm.logpdf([500, 900], 0.2, scale=[active(20, 14) / 1.5, active(80, 6)])
    np.testing.assert_allclose(log_density("respirometry", text, metabolism=metabolism), exact)

    upkeep = quad(lambda x: active(((1 - x) * 20 ** (1 / 3) + x * 26 ** (1 / 3)) ** 3, 14), 0, 1)[0]
    fed = ((body(26) - body(20)) / 40 + upkeep) / 0.7 / 20_000
    intake = 7 * 50**0.67 * 2.5**-0.2 / (1 + np.exp(0.25 * (8 - 24))) / 365.25
    gain = intake - 2 * 50**0.8 * 2**-0.2 / 365.25
    wild = (body(50 + gain) - body(50) + active(50, 8)) / 0.7 / 3000 if reference else intake / 0.6
    exact = stats.lognorm.logpdf([7 / 40, 0.9], 0.3, scale=[fed, wild])
    found = log_density("rations", TRIALS, metabolism=metabolism)
    np.testing.assert_allclose(found, exact, atol=2e-3)


def test_respirometry_tells_the_species_rate_and_leaves_the_rest():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"weight": np.geomspace(2, 500, 400), "temp": rng.uniform(2, 22, 400)})
    true = 400 * (rows["weight"] / 50) ** 0.75 * 2.5 ** (rows["temp"] / 10 - 1)
    rows["rate (J/day)"] = true * rng.lognormal(0, 0.1, 400)
    ages = pd.DataFrame({"age": [0.5, 1.5], "length": [60, 130]})
    growth = {n: v for n, v in bj.load_model("ca").starts.items() if n not in BUDGET}
    model = bj.load_model("ca", set=growth | {"metabolism": "reference"})
    data = bj.read(ages=ages, respirometry=rows)
    density, _, draws, *_ = sample_posterior(model, data, Settings("ml"), Progress(False))
    found = density.values(draws.vectors[0, 0])
    budget = {name: found[name] for name in BUDGET if name in found}
    assert budget == pytest.approx({"resting_rate": 400, "exponent": 0.75, "q10": 2.5}, rel=0.03)
    assert found["sigma_rate"] == pytest.approx(0.1, rel=0.1)


def test_checking_these_files_does_not_wait_for_jax(tmp_path):
    (tmp_path / "food.csv").write_text(TRIALS)
    (tmp_path / "rates.csv").write_text("weight,temp,rate (mW)\n50,12,20\n")
    code = (
        "import sys, bioenergetics_jax.cli.main as cli\n"
        "sys.exit(cli.main(sys.argv[1:]) or 'jax' in sys.modules)"
    )
    files = "--rations", tmp_path / "food.csv", "--respirometry", tmp_path / "rates.csv"
    assert subprocess.run([sys.executable, "-c", code, "check", *files]).returncode == 0


def test_a_row_of_units_may_repeat_the_headers(tmp_path):
    (path := tmp_path / "trials.csv").write_text(
        "weight1,weight2,days,temperature,food_g\ng,g,days,C,g\n20,25,30,10,21\n50,58,30,12,45\n"
    )
    assert bj.read(rations=path).measurements["rations"]["food"].tolist() == pytest.approx(
        [0.7, 1.5]
    )
