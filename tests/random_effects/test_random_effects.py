"""Standard normals must give the stated priors, which are worked out here with SciPy."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import arviz as az
import jax
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from commands import run
from numpyro import handlers
from scipy import stats

import bioenergetics_jax as bj
from bioenergetics_jax.fitting import inference_data
from bioenergetics_jax.fitting.inference_data import prior_group
from bioenergetics_jax.model import joint, prior
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.composition import random_effects

pytestmark = pytest.mark.usefixtures("x64")

ROWS = [
    (f"{year}-{month}-15", age, 60 + 40 * age + 5 * i, site)
    for year in range(2003, 2007)
    for month in ("03", "06", "10")
    for age in (1, 2)
    for i, site in enumerate("abc")
]
DATA = bj.read(ages=pd.DataFrame(ROWS, columns=["date", "age", "length", "site"]))
YEARS = list(range(2001, 2007))
POOLED = {"group": "site", "pooled": "Linf"}
EVERY_KIND = {"group": "site", "pooled": "H", "separate": "m", "year_effects": "H"}


def adapted(name="vonbertalanffy", **settings):
    return adapt(bj.load_model(name, set=settings), DATA)


def test_every_kind_is_listed_and_comes_last_among_the_normals():
    model = adapted("ca", **EVERY_KIND)
    effects = random_effects(model)
    assert {each.site: (*each.coords, each.spread) for each in effects} == {
        "season_effects": ("season", "sigma_season"),
        "cohort_effects": ("cohort", "sigma_cohort"),
        "H_year_normals": ("year", "spread[H_year]"),
        "H_normals": ("group", "spread[H]"),
    }
    last = list(joint.standard_normals(model).items())[-4:]
    assert last == [(each.site, each.shape) for each in effects]


@pytest.mark.parametrize(
    ("name", "own", "common", "logged", "bounds"),
    [
        ("Linf", "lognormal(6, 1)", 300.0, True, (-np.inf, np.inf)),
        ("Linf", "uniform(280, 500)", 300.0, True, np.log([280, 500])),
        ("Linf", "uniform(280, 500)", 5000.0, True, np.log([280, 500])),  # Far beyond a bound.
        ("Linf", "normal(300, 50, 280, inf)", 20.0, True, (np.log(280), np.inf)),
        ("L0", "normal(0, 20)", -3.0, False, (-np.inf, np.inf)),
        ("L0", "uniform(-3.1, 0)", -3.0, False, (-3.1, 0)),
    ],
)
def test_a_pooled_value_is_a_truncated_normal(name, own, common, logged, bounds):
    model = adapted(group="site", pooled=name, **{f"{name}[b]": own})
    [effect], z = random_effects(model), np.linspace(-5, 5, 21)
    p = {name: common, effect.spread: 0.2, effect.site: np.outer(z, np.ones(3))}
    mean, back = (np.log(common), np.exp) if logged else (common, np.asarray)
    expected = stats.truncnorm(*(np.array(bounds) - mean) / 0.2, mean, 0.2)
    quantiles = expected.ppf(stats.norm.cdf(z))
    for effects in (effect.effects, jax.jit(effect.effects)):
        np.testing.assert_allclose(effects(p)[:, 1], back(quantiles), rtol=1e-9)

    normals, log_density = prior.member_priors(model, joint.with_members(model, p))[f"{name}[b]"]
    np.testing.assert_allclose(normals, z, atol=1e-4)
    np.testing.assert_allclose(log_density, expected.logpdf(quantiles) - logged * quantiles)

    def total(x, xp=np):
        given = {name: common * x[0], effect.spread: 0.2 * x[1], effect.site: x[2] * xp.ones(3)}
        return effect.effects(given).sum()

    slopes = [(total(1 + step) - total(1 - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(jax.jit(jax.grad(total))(np.ones(3)), slopes, rtol=1e-5)


@pytest.mark.parametrize("correlation", [0.5, 0.0, -0.8])
def test_year_effects_are_a_stationary_autoregression(correlation):
    model = adapted(year_effects="H", year_correlation=correlation)
    [effect], given = random_effects(model), model.fixed | {"spread[H_year]": 0.2}
    covariance = 0.04 * correlation ** np.abs(np.subtract.outer(YEARS, YEARS))
    root = jax.jit(effect.effects)(given | {effect.site: np.eye(6)})
    np.testing.assert_allclose(root.T @ root, covariance, atol=1e-15)

    values = np.random.default_rng(0).normal(0, 0.2, 6)
    named = {f"H_year[{year}]": value for year, value in zip(YEARS, values, strict=True)}
    found = sum(log for _, log in prior.member_priors(model, given | named).values())
    assert found == pytest.approx(stats.multivariate_normal(cov=covariance).logpdf(values))


def test_a_fixed_year_leads_the_next_and_a_gap_starts_afresh():
    model = adapted(year_effects="H,m", **{"H_year[2003]": 0.4, "H_year[1990]": "normal(0, 1)"})
    given = {"spread[H_year]": 0.2, "spread[m_year]": 0.1}
    p = joint.with_members(model, given | {f"{r}_year_normals": np.ones(7) for r in "Hm"})
    step = 0.2 * np.sqrt(0.75)
    np.testing.assert_allclose(p["H_year_values"][:5], [0.2, 0.2, 0.1 + step, 0.4, 0.2 + step])
    np.testing.assert_allclose(p["m_year_values"][:2], [0, 0.1])
    assert "H_year[2003]" not in p and "m_year[1990]" not in p


def test_the_factors_on_feeding_are_lognormal_with_mean_one():
    model = adapted("ca", sigma_season=0.3, sigma_cohort=0.2)
    drawn = prior_group(model, DATA, np.random.default_rng(0)).isel(chain=0)
    whole_year = 0.3 * np.sqrt((1 + 3 * 0.25) / 4)  # The sd of the mean of four seasons.
    for factors, sd in (
        (drawn["season_factor"].sel(season="2001"), whole_year),
        (drawn["season_factor"].sel(season="2004 Q3"), 0.3),
        (drawn["cohort_factor"].sel(cohort="2002"), 0.2),
    ):
        assert stats.kstest(np.log(factors), "norm", (-(sd**2) / 2, sd)).pvalue > 0.01


def test_the_likelihood_is_that_of_the_members_values():
    settings = POOLED | {"year_effects": "H", "Linf[c]": 400}
    model = bj.numpyro_model(bj.load_model("vonbertalanffy", set=settings), DATA)

    @jax.jit
    def traced(given):
        sites = handlers.trace(handlers.substitute(handlers.seed(model, 0), given)).get_trace()
        values = {name: site["value"] for name, site in sites.items()}
        return values, sites["length"]["fn"].log_prob(values["length"]).sum()

    common = {"Linf": 300.0, "K": 0.3, "spread[Linf]": 0.1, "Linf_normals": np.array([1.0, 2, 3])}
    for given in (common, common | {"Linf[a]": 250.0, "H_year[2003]": 0.3}):
        values, found = traced(given)
        assert values["Linf[a]"] == pytest.approx(given.get("Linf[a]", 300 * np.exp(0.1)))
        assert values["Linf[b]"] == pytest.approx(300 * np.exp(0.2))
        named = {n: v for n, v in values.items() if not n.endswith("_normals")}
        each = jax.jit(joint.JointModel.log_likelihood)(model, named)
        assert found == pytest.approx(float(each.sum()), rel=1e-12)

    # The sampler's density takes no member from the starts.
    logs = jax.jit(partial(joint.log_densities, model))
    values, found = traced(common)
    assert logs(values | {"Linf[a]": 1.0})["length"] == pytest.approx(float(found), rel=1e-12)


def by_population(model):
    lakes = {"population": ["Erie", "Huron"]}
    return [replace(each, coords=lakes | each.coords) for each in random_effects(model)]


def test_every_effect_can_be_traced_with_a_dimension_of_populations(monkeypatch):
    monkeypatch.setattr(joint, "random_effects", by_population)
    model = adapted("ca", **EVERY_KIND)
    p = model.fixed | jax.jit(handlers.seed(partial(joint.sample_parameters, model), 0))()
    p = jax.device_get(p)
    assert p["H_year_normals"].shape == p["H_year_values"].shape == (2, 6)
    expected = p["H"] * np.exp(p["spread[H]"] * p["H_normals"][1, 2])
    index = by_population(model)[-1].members["H[Huron,c]"]
    assert p["H_by_group"][index] == pytest.approx(expected)
    for wide, alone in zip(by_population(model), random_effects(model), strict=True):
        huron = alone.effects(p | {alone.site: p[alone.site][1]})
        np.testing.assert_allclose(wide.effects(p)[1], huron)


def test_draws_are_labelled_by_population(monkeypatch):
    for module in (joint, inference_data):
        monkeypatch.setattr(module, "random_effects", by_population)
    model = adapted("ca")
    drawn = prior_group(model, DATA, np.random.default_rng(0))
    assert drawn["season_effects"].dims == ("chain", "draw", "population", "season")
    huron = drawn.sel(population="Huron", cohort="2002")
    sd = huron["sigma_cohort"]
    expected = np.exp(sd * huron["cohort_effects"] - sd**2 / 2)
    np.testing.assert_allclose(huron["cohort_factor"], expected)


def test_arrays_by_group_hold_the_released_scalars():
    model = adapted(**POOLED, separate="K", year_effects="H", **{"Linf[c]": 400})
    drawn = prior_group(model, DATA, np.random.default_rng(0))
    for name in ("Linf", "K"):
        np.testing.assert_array_equal(drawn[f"{name}_by_group"].sel(group="b"), drawn[f"{name}[b]"])
    np.testing.assert_array_equal(drawn["H_year_values"].sel(year=2004), drawn["H_year[2004]"])
    assert (drawn["Linf_by_group"].sel(group="c") == 400).all()


def test_a_released_fit_gains_the_normals_of_its_members():
    drawn = bj.load(Path(__file__).parents[1] / "released/pooled").idata.posterior
    expected = np.log(drawn["Linf[M]"] / drawn["Linf"]) / drawn["spread[Linf]"]
    np.testing.assert_allclose(drawn["Linf_normals"].sel(group="M"), expected, atol=1e-8)
    np.testing.assert_allclose(drawn["Linf_by_group"].sel(group="M"), drawn["Linf[M]"])


@pytest.mark.slow
def test_released_names_serve_from_the_command_line_to_arviz(tmp_path):
    pd.DataFrame(ROWS, columns=["date", "age", "length", "site"]).to_csv(
        tmp_path / "ages.csv", index=False
    )
    given = "group=site", "pooled=Linf", "year_effects=H", "Linf[c]=400", "H_year[2003]=0.1"
    command = ["fit", "vonbertalanffy", "--ages", tmp_path / "ages.csv", "--method", "map"]
    command += [word for entry in given for word in ("--set", entry)]
    command += ["--prior", "Linf[a]=uniform(300, 350)", "--out", tmp_path / "fit"]
    assert run(*command) == 0

    saved = pd.read_csv(tmp_path / "fit/summary.csv", index_col=0)["mean"]
    assert 300 <= saved["Linf[a]"] <= 350 and not {"Linf[c]", "H_year[2003]"} & set(saved.index)
    fit = bj.load(tmp_path / "fit")
    with xr.open_dataset(tmp_path / "fit/posterior.nc", group="posterior") as drawn:
        assert drawn["Linf_by_group"].dims == ("chain", "draw", "group")
        expected = [saved["Linf[a]"], saved["Linf[b]"], 400]
        np.testing.assert_allclose(drawn["Linf_by_group"][0, 0], expected, rtol=1e-4)
        assert drawn["Linf[b]"] == drawn["Linf_by_group"].sel(group="b")
        assert drawn["H_year_values"].sel(year=2003) == 0.1
    rows = az.summary(fit.idata, kind="stats").index
    assert rows.is_unique and {"Linf[a]", "H_year[2004]"} <= set(rows)
