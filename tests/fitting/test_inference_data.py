"""A saved fit as ArviZ sees it, and the answers that need each group's own parameters."""

import arviz as az
import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bioenergetics_jax as bj
from bioenergetics_jax.analysis.checks import predictive
from bioenergetics_jax.support.arviz_compat import is_legacy

VB = "vonbertalanffy"
SEXES = {"group": "sex", "Linf[F]": 600, "Linf[M]": 400, "max_age": 5}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    data = bj.read(ages=bj.simulate(VB, set=SEXES, aged=120, tagged=0).ages)
    fit = bj.fit(VB, data, set={"group": "sex", "pooled": "Linf"}, draws=1500, progress=False)
    fit.save(home := tmp_path_factory.mktemp("pooled") / "fit")
    return home


def test_arviz_checks_run_from_the_file_alone(folder):
    matplotlib.use("agg")
    saved = az.from_netcdf(folder / "posterior.nc")
    if is_legacy():
        az.plot_ppc(saved, num_pp_samples=5)
        pit, shifts = az.loo_pit(saved, y="length"), az.psens(saved, component="prior")
    else:
        az.plot_ppc_dist(saved, num_samples=5)
        pit, shifts = az.loo_pit(saved)["length"], az.psense(saved, group="prior")
    assert stats.kstest(np.ravel(pit), "uniform").pvalue > 0.01
    assert shifts["K"] < 0.1 < shifts["spread[Linf]"]
    for group in ("log_prior", "log_likelihood", "posterior_predictive"):
        assert saved[group].sizes["draw"] == saved.posterior.sizes["draw"]


def test_the_prior_of_pooled_values_is_the_hierarchical_one(folder):
    fit = bj.load(folder)
    prior, (centre, sd) = fit.idata.prior, fit.model.priors["Linf"].arguments
    mean, scatter = fit.model.priors["spread[Linf]"].arguments
    between = np.exp(2 * mean + 2 * scatter**2)  # The mean square of a lognormal.
    logs = [np.log(prior[f"Linf[{sex}]"][0]) for sex in "FM"]
    assert np.corrcoef(*logs)[0, 1] == pytest.approx(sd**2 / (sd**2 + between), abs=0.03)
    assert np.mean(logs) == pytest.approx(centre, abs=0.08)

    draw = fit.idata.posterior.isel(chain=0, draw=0)
    expected = stats.lognorm.logpdf(draw["Linf[F]"], draw["spread[Linf]"], scale=draw["Linf"])
    assert fit.idata.log_prior["Linf[F]"][0, 0].item() == pytest.approx(expected)
    row = fit.sensitivity().set_index("quantity").loc["Linf[F]"]
    assert row["prior_upper"] == pytest.approx(np.quantile(prior["Linf[F]"], 0.95))


def at_starts(model, data, **settings):
    """A fit with every parameter fixed at its start."""
    model = bj.load_model(model, set=settings)
    return bj.fit(model, data, set=model.starts, method="map", progress=False)


def test_each_fish_eats_and_is_aged_with_its_own_groups_parameters():
    rows = {"length1": 300, "length2": 340, "date1": "2001-07-02", "date2": "2002-07-02"}
    tags = pd.DataFrame({"id": ["a", "b"], "sex": ["F", "M"], "age1": 2, **rows})
    ages = pd.DataFrame({"age": [1, 2, 4, 5], "length": [150, 220, 380, 390], "sex": list("FMFM")})
    own = {"F": (600, 0.3), "M": (400, 0.45)}
    fit = at_starts(VB, bj.read(tags=tags, ages=ages), **SEXES, **{"K[F]": 0.3, "K[M]": 0.45})
    shares = fit.idata.posterior["share"][0, 0].to_numpy()
    for i, (Linf, K) in enumerate(own.values()):
        weight = 1e-5 * np.linspace(300, 340, 2001) ** 3
        food = (weight[-1] - weight[0] + 3 * K * weight.mean()) / 0.6
        assert fit.consumption("fish")["food"][i] == pytest.approx(food, rel=0.002)

        means = Linf * (1 - np.exp(-K * (np.arange(6)[:, None] + 182 / 365 + [0, 1])))
        covariances = 25 * np.eye(2) + 0.01 * means[:, None] * means[..., None]
        joint = shares * [
            stats.multivariate_normal(*each).pdf([300, 340])
            for each in zip(means, covariances, strict=True)
        ]
        np.testing.assert_allclose(
            fit.ages().filter(like="p_").iloc[i], joint / joint.sum(), atol=1e-4
        )


def test_each_fish_eats_at_its_own_tanks_temperature():
    rows = {"length1": 100, "length2": 100, "weight1": 10, "weight2": 10, "dt": 0.5, "age1": 1.0}
    data = bj.read(tags=pd.DataFrame({"tank": [4, 16], **rows}))
    fit = at_starts("ca", data, group="tank", temperature="group")
    expected = 2 * 10**0.8 * 2 ** (np.array([4, 16]) / 10 - 1) * 0.5 / 0.6
    np.testing.assert_allclose(fit.consumption("fish")["food"], expected, rtol=1e-6)


@pytest.mark.parametrize(
    "error", [{"age_error": 0.2}, {"outliers": 0.25}, {"selectivity": "ogive"}]
)
def test_residuals_allow_for_every_observation_model(error):
    settings = {"cv": 0.04, "max_age": 6} | error
    study = bj.simulate(VB, set=settings, aged=1500, tagged=600 * ("outliers" in error))
    tags = study.tags.assign(age1=study.true_ages["age"]) if len(study.tags) else None
    record = at_starts(
        VB, bj.read(ages=study.ages, tags=tags, keep_outliers=True), **settings
    )._record
    check = predictive.lengths_at_age(record)
    if "outliers" not in error:
        assert check.score.std() == pytest.approx(1, abs=0.1)
    else:  # `simulate` draws wrong lengths from a narrower range than the likelihood assumes.
        top, age = 1.5 * record.data.fish["length"].max(), predictive.placed(record)["age"]
        mean = 500 * (1 - np.exp(-0.3 * age[check.rows]))
        below = 0.75 * stats.norm.cdf(check.observed, mean, np.hypot(0.04 * mean, 5))
        below += 0.25 * check.observed / top
        np.testing.assert_allclose(stats.norm.cdf(check.score), below, atol=0.11)  # 400 replicates.
        assert np.mean(np.abs(predictive.recaptures(record).score) > 3) < 0.01
