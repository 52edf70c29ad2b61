"""Undated tags, and the designs that need no aged or tagged lengths, against direct sums."""

import jax
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats
from scipy.special import softmax
from studies import all_fixed, estimates, log_likelihood

import bioenergetics_jax as bj
from bioenergetics_jax.analysis.life import usual_length
from bioenergetics_jax.batch.splitting import Split
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.joint import standard_normals
from bioenergetics_jax.observations.lengths.age_marginalisation import share_basis
from bioenergetics_jax.observations.observation import OBSERVATIONS
from bioenergetics_jax.random_effects.shared_variation import span_of

P = {"Linf": 500, "K": 0.5, "L0": 20, "cv": 0.08, "sigma_m": 5, "hatch": 0.25}


def mean(age, p=P):
    return p["Linf"] - (p["Linf"] - p["L0"]) * np.exp(-p["K"] * age)


def sd(age):
    return np.hypot(P["cv"] * mean(age), P["sigma_m"])


def pointwise(kind, rows, **settings):
    """Each row's log likelihood under `P`, and the random normals that it was taken at."""
    data, rng = bj.read(**{kind: pd.DataFrame(rows)}), np.random.default_rng(0)
    with jax.enable_x64(True):
        joint = bj.numpyro_model(all_fixed("vonbertalanffy", **P, **settings), data)
        values = {n: rng.normal(size=size) for n, size in standard_normals(joint.model).items()}
        found = jax.jit(lambda j: j.distributions(values)[kind].log_prob(j.observed[kind]))(joint)
    return np.asarray(found), values


@pytest.mark.parametrize("pace", [1, 12])  # At 12 the fish live for months.
def test_an_undated_tag_is_integrated_over_its_age(pace):
    p = P | {"K": 0.5 * pace}
    tags = pd.DataFrame({"length1": [150, 220, 330], "length2": [235, 330, 372]})
    tags["dt"] = np.array([0.5, 1.0, 0.6]) / pace
    data, settings = bj.read(tags=tags), p | {"recaptures": "histories", "max_age": 5}
    model = bj.numpyro_model(all_fixed("vonbertalanffy", **settings), data).model
    age = np.linspace(0, 6, 60_001)
    prior = 1 / (age + model.options["age_step"] / 0.04)  # Even on the scale of the cells.
    expected = []
    for first, second, dt in tags.to_numpy():
        mu = np.stack([mean(age, p), mean(age + dt, p)], axis=1)
        covariance = 25 * np.eye(2) + 0.08**2 * mu[:, :, None] * mu[:, None]
        miss = [first, second] - mu
        distance = np.einsum("ai,aij,aj->a", miss, np.linalg.inv(covariance), miss)
        density = np.exp(-distance / 2) / (2 * np.pi * np.sqrt(np.linalg.det(covariance)))
        expected.append(np.log(np.trapezoid(prior * density) / np.trapezoid(prior)))
    np.testing.assert_allclose(
        log_likelihood("vonbertalanffy", data, **settings), expected, atol=2e-3
    )


def test_dated_tags_keep_whole_age_classes():
    tags = pd.DataFrame({"length1": [150], "length2": [235], "date1": "2001-06-01", "dt": 0.5})
    model = bj.numpyro_model(
        all_fixed("vonbertalanffy", recaptures="histories"), bj.read(tags=tags)
    ).model
    assert model.options["age_step"] == 1


def test_weights_at_age():
    rows = {"age": [1, 3], "date": "2001-07-02", "weight": [150.0, 700.0]}
    found, _ = pointwise("weight_ages", rows, sigma_weighing=0.03)
    median = 1e-5 * mean(np.array([1, 3]) + 182 / 365 - 0.25) ** 3
    np.testing.assert_allclose(
        found, stats.lognorm.logpdf([150, 700], np.hypot(0.24, 0.03), 0, median)
    )


def test_weights_at_recapture_scatter_as_single_fish_do():
    rng, weights = np.random.default_rng(0), np.linspace(330, 800, 48)
    own, first = 500 * rng.normal(1, 0.08, 200_000), 250 * rng.lognormal(0, 0.01, 200_000)
    drawn = np.log(1e-5 * (own - (own - first) * np.exp(-0.75)) ** 3) + rng.normal(0, 0.03, 200_000)
    rows = {"weight1": 1e-5 * 250**3, "weight2": weights, "dt": 1.5}
    found, _ = pointwise("weight_tags", rows, sigma_weighing=0.03)
    bend, slope, _ = np.polyfit(np.log(weights), found + np.log(weights), 2)
    assert -slope / (2 * bend) == pytest.approx(np.median(drawn), abs=0.002)
    assert (-2 * bend) ** -0.5 == pytest.approx(drawn.std(), rel=0.02)


def test_a_key_is_age_given_length_times_the_length_frequency():
    length, age = np.array([210, 260, 330, 390, 300, 240]), [1, 2, 3, 3, None, None]
    years = np.array([2001, 2002] * 3)
    rows = {"length": length, "age": age, "date": [f"{year}-07-02" for year in years]}
    found, values = pointwise("stratified", rows)
    classes = np.arange(1, 4)
    ages, smooth = classes + 182 / 365 - 0.25, (share_basis(3) @ values["key_shares"])[1:]
    for i, year in enumerate(years):
        shares = softmax(smooth + 0.7 * values["key_year_classes"][year - classes - 1998])
        joint = shares * stats.norm.pdf(length[i], mean(ages), sd(ages))
        given_length = joint[age[i] - 1] / joint.sum() if age[i] else 1
        assert found[i] == pytest.approx(np.log(given_length * joint.sum()))


def test_frequencies_are_a_mixture_of_cohorts():
    middles, counts = np.arange(50, 500, 50), np.array([[0, 9, 30, 4, 11, 6, 3, 1, 1]] * 2)
    rows = {"length": middles, "2001-02-01": counts[0], "2002-07-02": counts[1]}
    gear = {"Z": 0.8, "recruit_length": 100, "recruit_width": 20, "overdispersion": 0.5}
    found, values = pointwise("frequencies", rows, max_age=4, **gear)
    for sample, date in enumerate([2001 + 31 / 365, 2002 + 182 / 365]):
        cohorts = np.arange(int(date) - 4, date - 0.25)
        ages = date - cohorts - 0.25
        numbers = np.exp(0.6 * values["recruitment"][cohorts.astype(int) - 1997] - 0.8 * ages)
        numbers[0] *= np.exp(-0.8 * np.arange(200)).sum()  # All the older fish.
        below = stats.norm.cdf(np.arange(25, 500, 50)[:, None], mean(ages), sd(ages))
        caught = np.diff(below @ numbers) * stats.norm.cdf(middles, 100, 20)
        expected = 65 * (0.9999 * caught / caught.sum() + 1e-4 / 9)
        answer = stats.nbinom.logpmf(counts[sample], expected / 0.5, 1 / 1.5)
        np.testing.assert_allclose(found.reshape(2, 9)[sample], answer, rtol=1e-6)


def test_a_key_is_split_by_group():
    rows = {"sex": list("FMFM"), "length": [210, 260, 330, 390], "age": [1, 2, None, None]}
    split = Split("sex", {"stratified": pd.DataFrame(rows)})
    assert split.data_of("M").measurements["stratified"]["length"].tolist() == [260, 390]


def test_dated_samples_get_the_random_effects_of_their_years():
    rows = {"age": [1, 3, 2], "date": ["2001-07-02", "2003-07-02", "2004-07-02"]}
    data = bj.read(ages=pd.DataFrame(rows | {"weight": [150, 700, 400]}))
    model = bj.load_model("ca", set={"shared_variation": True})
    span = span_of(adapt(model, data))
    assert (span.first, span.end) == (2000, 2005)


@pytest.mark.parametrize("kind", ["weight_tags", "stratified", "frequencies"])
def test_a_simulated_sample_favours_the_growth_that_it_was_drawn_from(kind, x64):
    truth = {"Linf": 400, "K": 0.6, "max_age": 5}
    study = bj.simulate("vonbertalanffy", set=truth, aged=0, tagged=0, measurements={kind: 600})
    known = {n: v for n, v in study.truth.starts.items() if n != "Linf"}
    data = bj.read(**study.measurements)
    joint = bj.numpyro_model(bj.load_model("vonbertalanffy", set=known | {"max_age": 5}), data)
    rng = np.random.default_rng(0)
    normals = {n: rng.normal(size=(300, *k)) for n, k in standard_normals(joint.model).items()}

    @jax.jit
    def best(Linf):
        """Over the strengths of the age classes, which the simulation drew at random."""
        fitted = jax.vmap(lambda z: joint.distributions(z | {"Linf": Linf})[kind].log_prob(seen))
        return fitted(normals).sum(axis=1).max()

    seen = joint.observed[kind]
    assert max([340.0, 370.0, 400.0, 430.0, 460.0], key=best) == 400
    if figure := OBSERVATIONS[kind].figure:
        rows, ax = data.measurements[kind], Figure().subplots()
        figure(ax, rows, np.tile(seen, (3, 1)))
        assert "Fitted" in ax.get_legend_handles_labels()[1]


def test_a_study_with_no_lengths_is_simulated_fitted_reported_and_compared(tmp_path):
    sizes = {"weight_ages": 300}
    truth = {"Linf": 400, "K": 0.6, "max_age": 5}
    study = bj.simulate("vonbertalanffy", set=truth, aged=0, tagged=0, measurements=sizes)
    data = bj.read(**study.measurements)
    known = {n: v for n, v in study.truth.starts.items() if n not in ("Linf", "K")}
    settings = {"set": known | {"max_age": 5}, "chains": 1, "draws": 100, "progress": False}
    fit = bj.fit("vonbertalanffy", data, method="metropolis", **settings)
    np.testing.assert_allclose(estimates(fit)[["Linf", "K"]], [400, 0.6], rtol=0.05)
    fit.save(tmp_path / "fit")
    assert "Weights at age were lognormal" in (tmp_path / "fit/report.html").read_text(
        encoding="utf-8"
    )
    assert 150 < usual_length(fit._record) < 400  # Food and scope for growth are given at it.
    with pytest.raises(bj.InputError, match="Only the lengths"):
        fit.validate()
    ranked = bj.compare([fit, tmp_path / "fit"])
    assert ranked["fish"].tolist() == [sum(map(len, data.measurements.values()))] * 2
    with pytest.raises(bj.InputError, match="selectivity applies to"):
        bj.fit("vonbertalanffy", data, set={"selectivity": "ogive"})
