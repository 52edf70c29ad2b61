"""The manual's three plugins, written outside the package and used as a user would."""

import re
import subprocess
import sys
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pytest
from commands import printed_table, run
from scipy import stats
from scipy.integrate import solve_ivp
from studies import estimates

import bioenergetics_jax as bj
from bioenergetics_jax import extend
from bioenergetics_jax.environment.thermal.response import RESPONSES
from bioenergetics_jax.growth.family import FAMILIES
from bioenergetics_jax.observations.observation import OBSERVATIONS
from bioenergetics_jax.support import plugins

PAGE = (Path(__file__).parents[1] / "docs/extending.md").read_text(encoding="utf-8")
DOME = {"feeding_response": "dome", "T_mean": 10, "T_max": 18, "u": 0, "v": 0, "L0": 20}
DOME |= {"d": 0.67, "max_age": 3, "sigma_g": 0, "sigma_m": 2, "shared_variation": "false"}


def flags(settings):
    return [part for name, value in settings.items() for part in ("--set", f"{name}={value}")]


@pytest.fixture(scope="module", autouse=True)
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    with pytest.MonkeyPatch.context() as patch:  # Other tests must not see them.
        for registry in (FAMILIES, OBSERVATIONS, *RESPONSES.values()):
            patch.setattr(registry, "_found", dict(registry._found))
        for code, name in re.findall(r"```python\n(# (\w+\.py)\n.*?)```", PAGE, re.S):
            (folder / name).write_text(code, encoding="utf-8")
            extend.load_plugin(folder / name)
        yield folder
    plugins.SOURCES.clear()


@pytest.fixture(scope="module")
def tank(files):
    """A study with a new thermal response and a new kind of data, simulated and then fitted."""
    design = "--aged", 400, "--tagged", 0, "--months", "1,3,5,7,9,11"
    simulating = "simulate", "ca", *flags(DOME), *design, "--measurements", "fasting=40"
    assert run(*simulating, "--out", files / "study") == 0
    data = "--ages", files / "study/ages.csv", "--fasting", files / "study/fasting.csv"
    assert run("fit", "ca", *flags(DOME), *data, "--out", files / "tank") == 0
    return data, files / "tank"


def test_a_new_response_drives_growth_as_scipy_says():
    def change(age, weight):
        T = max(0, 10 + 8 * np.sin(2 * np.pi * (age + 0.25 + 0.67)))
        feeding = np.exp(-((T - 14) ** 2) / 98)
        return 7 * feeding * weight**0.67 - 2 * 2 ** (T / 10 - 1) * weight**0.8

    expected = solve_ivp(change, (0, 3), [1e-5 * 20**3], rtol=1e-9, atol=1e-12).y[0, -1]
    assert bj.curve("ca", 3, set=DOME)["weight"][0] == pytest.approx(expected, rel=0.003)
    assert not {"Qc", "Tm", "g"} & bj.load_model("ca", set=DOME).parameters.keys()


def test_new_data_join_the_likelihood_the_folder_and_the_report(tank):
    fit, page = bj.load(tank[1]), (tank[1] / "report.html").read_text(encoding="utf-8")
    table = fit.summary().set_index("parameter")
    for name, true in {"m": 2, "T_opt": 14, "sigma_loss": 0.2}.items():
        assert abs(table["mean"][name] - true) < 3 * table["sd"][name]
    assert table["sd"]["m"] < 0.1  # Lengths alone leave it several times wider.

    saved, rows = az.from_netcdf(tank[1] / "posterior.nc"), fit.data.measurements["fasting"]
    m, sigma = (saved.posterior[name][0, 0].item() for name in ("m", "sigma_loss"))
    median = m * rows["weight"] ** 0.8 * 2 ** (rows["temperature"] / 10 - 1) / 365.25
    expected = stats.lognorm.logpdf(rows["loss"], sigma, scale=median)
    np.testing.assert_allclose(saved.log_likelihood["fasting"][0, 0], expected, atol=1e-5)
    assert saved.posterior_predictive["fasting"].shape[-1] == 40
    for text in ('alt="Other data"', "Gaussian function of temperature", "lost by unfed fish"):
        assert text in page


@pytest.mark.parametrize("command", ["project --warming 2", "consumption", "sensitivity"])
def test_commands_answer_from_that_fit(tank, capsys, command):
    assert run(*command.split(), tank[1]) == 0
    assert np.isfinite(printed_table(capsys).iloc[:, 1]).all()


def test_check_reads_the_new_kind_in_other_units(tmp_path):
    (tmp_path / "f.csv").write_text("Mass (kg);Temp (°F);Loss\n0,02;50;0,1\n0,03;59;0\n", "utf-8")
    data = bj.read(fasting=tmp_path / "f.csv")
    assert data.measurements["fasting"].to_numpy().tolist() == [[2, 20, 10, 0.1]]
    assert "loss is not above 0" in data.describe()


def test_without_its_plugin_a_fit_says_what_it_needs(tank, files):
    command = [sys.executable, "-m", "bioenergetics_jax", "curve", tank[1], "--at", "2"]
    refused = subprocess.run(command, capture_output=True, text=True)
    assert refused.returncode == 2
    assert "'dome'" in refused.stderr and "--plugin" in refused.stderr
    given = ["--plugin", files / "dome.py", "--plugin", files / "fasting.py"]
    assert subprocess.run([*command, *given], capture_output=True).returncode == 0


@pytest.mark.parametrize("method", ["nuts", "metropolis", "map", "ml"])
def test_a_new_curve_works_with_every_method(method, tmp_path):
    assert bj.curve("monod", 4)["length"][0] == pytest.approx(20 + 480 * 4 / (4 + 4))
    data = bj.read(ages=bj.simulate("monod", aged=800, tagged=0).ages)
    fit = bj.fit("monod", data, method=method, draws=200, progress=False)
    np.testing.assert_allclose(estimates(fit)[["Linf", "half"]], [500, 4], rtol=0.15)
    if method == "map":
        fit.save(tmp_path / "fit")
        released = pd.DataFrame({"length1": [260], "dt": 1.0})
        assert bj.load(tmp_path / "fit").predict(released)["length2"][0] > 260


@pytest.mark.slow
def test_workers_are_sent_the_plugins():
    design = {"aged": 300, "tagged": 0, "replicates": 2, "workers": 2}
    found = bj.study("monod", **design, method="map", progress=False)
    assert set(found.replicates()["status"]) == {"converged"}


def test_a_faulty_plugin_is_named_with_its_line(tmp_path, capsys):
    (tmp_path / "bad.py").write_text("x = 1\ny = x / 0\n")
    assert run("models", "--plugin", tmp_path / "bad.py") == 2
    assert "bad.py failed at line 2 (ZeroDivisionError" in capsys.readouterr().err
