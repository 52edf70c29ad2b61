"""Model files, --set and --prior, and what a model takes from the data."""

import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import quad

import bioenergetics_jax as bj
from bioenergetics_jax.components.priors import parse_prior
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.model_files import ready_made
from bioenergetics_jax.support.cache import cache_folder
from bioenergetics_jax.support.errors import recording

AGED = pd.DataFrame({"age": [1, 2, 3, 4] * 5, "length": [90, 150, 190, 220] * 5})


@pytest.mark.parametrize("name", ready_made())
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_printed_model_reads_back(name, encoding, tmp_path):
    model = bj.load_model(name)
    (tmp_path / "mine.toml").write_text(str(model), encoding=encoding, newline="\r\n")
    assert bj.load_model(tmp_path / "mine.toml") == model


def test_pikeminnow_is_appendix_b_with_the_q_rows_exchanged():
    printed, ours = (bj.load_model(name) for name in ("pikeminnow-as-printed", "pikeminnow"))
    assert {name: prior.support for name, prior in printed.priors.items()} == {
        "H": (0.61, 6.087),
        "m": (0.305, 3.048),
        "d": (0.5, 1),
        "n": (0.5, 1),
        "Qc": (1, 7.2),
        "Qm": (1, 14),
        "theta": (0.199, 0.2),
    }
    assert (printed.fixed["cv"], printed.starts["Qm"]) == (0.4, 8.19)
    assert (ours.parameters["Qc"], ours.parameters["Qm"]) == (
        printed.parameters["Qm"],
        printed.parameters["Qc"],
    )


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("normal(2, 3)", stats.norm(2, 3)),
        ("normal(2, 2, 1, 3.5)", stats.truncnorm(-0.5, 0.75, 2, 2)),
        ("normal(0, 1, 40, inf)", stats.truncnorm(40, np.inf)),
        ("normal(0, 1, -12, -10)", stats.truncnorm(-12, -10)),
        ("lognormal(1, 2)", stats.lognorm(2, scale=np.e)),
        ("halfnormal(2)", stats.halfnorm(scale=2)),
        ("exponential(4)", stats.expon(scale=0.25)),
        ("gamma(0.3, 4)", stats.gamma(0.3, scale=0.25)),
        ("beta(2, 5)", stats.beta(2, 5)),
    ],
)
def test_a_priors_quantiles_are_scipys_far_into_the_tails(text, same):
    chances = np.array([0, 1e-9, 0.01, 0.5, 0.8, 1 - 1e-9, 1])
    np.testing.assert_allclose(parse_prior(text).quantile(chances), same.ppf(chances), rtol=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        *("uniform(1, 3)", "loguniform(0.1, 9)", "normal(2, 1)", "normal(2, 1, 1.5, inf)"),
        *("LogNormal(0,1)", "halfnormal(2)", "exponential(3)", "gamma(2, 4)", "beta(2, 5)"),
    ],
)
def test_a_priors_quantiles_follow_its_density(x64, text):
    prior = parse_prior(text)
    grid = np.linspace(prior.quantile(0.2), prior.quantile(0.7), 2001)
    density = np.exp(prior.distribution().log_prob(grid))
    assert quad(np.interp, grid[0], grid[-1], (grid, density))[0] == pytest.approx(0.5, abs=1e-4)
    if prior.kind != "beta":
        assert prior.times(0.1).quantile(0.7) == pytest.approx(0.1 * prior.quantile(0.7))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"set": {"qc": 2}}, "Did you mean 'Qc'"),
        ({"set": {"H": -1}}, "above 0"),
        ({"set": {"H": "nan"}}, "cannot be nan"),
        ({"set": {"H": "1,5"}}, "Give a number"),
        ({"set": {"allocation": "jones"}}, "continuous, intake, surplus"),
        ({"set": {"max_age": 10**9}}, "from 1 to 300"),
        ({"set": {"fattening": True}}, "needs W_inf"),
        ({"set": {"W_inf": 100, "n": 0.6, "d": 0.7}}, "n above d"),
        ({"priors": {"H": "__import__('os').getpid()"}}, "not a prior"),
        ({"priors": {"H": "uniform(2 * 1, 3)"}}, "plain numbers"),
        ({"priors": {"H": "uniform(3, 2)"}}, "below the upper"),
        ({"priors": {"H": "uniform(-1, 2)"}}, "cannot take"),
        ({"priors": {"H": "normal(1, 0)"}}, "sd must be"),
        ({"priors": {"H": "cauchy(0, 1)"}}, "lognormal"),
        ({"priors": {"H": "uniform(1, 2)"}, "set": {"H": 1}}, "both fixed and"),
    ],
)
def test_a_bad_setting_names_the_remedy(changes, message):
    with pytest.raises(bj.InputError, match=message):
        bj.load_model("pikeminnow", **changes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[parameters]\nH = ", "not a TOML"),
        ("[parameter]\nH = 1", "Did you mean 'parameters'"),
        ("[parameters]\nH = 1", "needs m"),
        ("[parameters]\nH = [1, 2]", "Give a number"),
        ("a = " + "[" * 5000, "not a TOML"),
        ("#" * 200_000, "too large"),
    ],
    ids=range(6),
)
def test_a_bad_file_is_named(content, message, tmp_path):
    (tmp_path / "mine.toml").write_text(content)
    with pytest.raises(bj.InputError, match=f"mine.toml.*{message}"):
        bj.load_model(tmp_path / "mine.toml")


def test_lengths_in_a_model_follow_the_datas_unit():
    model = bj.load_model("pikeminnow", set={"min_tag_length": 9}, length_unit="cm")
    assert (model.fixed["L0"], model.fixed["sigma_m"], model.fixed["a"]) == (1, 0.8, 1e-5)
    in_cm, in_mm = bj.curve(model, 5.25), bj.curve("pikeminnow", 5.25)
    np.testing.assert_allclose(in_cm * [1, 10, 1, 1, 1], in_mm)


def test_automatic_priors_scale_with_the_fish():
    small, large = (
        adapt(bj.load_model("srsa"), bj.read(ages=AGED.assign(length=AGED["length"] * times)))
        for times in (1, 10)
    )
    for name in ("L0", "sigma_m"):
        assert large.starts[name] / small.starts[name] == pytest.approx(10, rel=0.02)
    assert large.fixed["theta"] / small.fixed["theta"] == pytest.approx(1e-3, rel=0.1)
    assert {"Qc", "Tm"} <= small.fixed.keys()  # There are no temperatures to tell them.


def test_a_sine_is_fitted_to_summer_readings():
    days = pd.date_range("2001-06-01", "2001-10-15", freq="14D")
    wave = np.sin(2 * np.pi * ((days.day_of_year - 0.5) / 365 + 0.67))
    readings = pd.DataFrame({"date": days, "temperature": 4.8 + 13.7 * wave})
    with recording() as warnings:
        model = adapt(bj.load_model("ca"), bj.read(ages=AGED, temperature=readings))
    assert any("sine was fitted" in warning for warning in warnings)
    found = [model.fixed[name] for name in ("T_mean", "T_max", "T_offset", "T_winter")]
    np.testing.assert_allclose(found, [4.8, 18.5, 0.67, 0], atol=0.01)


def test_unused_temperatures_are_reported():
    readings = pd.DataFrame({"date": pd.date_range("2001-01-01", periods=365), "temperature": 9.0})
    with recording() as warnings:
        adapt(
            bj.load_model("ca", set={"temperature": 12}), bj.read(ages=AGED, temperature=readings)
        )
    assert any("temperatures are not used" in warning for warning in warnings)


@pytest.mark.parametrize("limit", [None, 100])
def test_a_tagging_limit_is_noticed_only_if_there_is_one(limit):
    tags = bj.simulate("pikeminnow", set={"min_tag_length": limit}, aged=0, tagged=500).tags
    with recording() as warnings:
        adapt(bj.load_model("pikeminnow"), bj.read(tags=tags))
    assert any("min_tag_length=100" in warning for warning in warnings) == bool(limit)
    assert any("cut off" in warning for warning in warnings) == bool(limit)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX modes")
def test_a_cache_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("BIOENERGETICS_CACHE", str(tmp_path / "cache"))
    assert cache_folder().stat().st_mode & 0o777 == 0o700
    (tmp_path / "cache").chmod(0o777)
    assert cache_folder() is None
