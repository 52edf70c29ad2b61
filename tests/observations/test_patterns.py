"""The likelihood by capture pattern must equal the sum over single fish."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import all_fixed

import bioenergetics_jax as bj
from bioenergetics_jax.model.density import Density
from bioenergetics_jax.model.prior import draw_prior
from bioenergetics_jax.observations.lengths.layout import basis_of
from bioenergetics_jax.observations.lengths.length_model import SHARES
from bioenergetics_jax.observations.lengths.patterns import by_pattern

pytestmark = pytest.mark.usefixtures("x64")

DATES = np.array(["2001-05-15", "2001-09-15", "2002-05-15", "2002-09-15"])
YEARS = np.array([0.37, 0.7, 1.37, 1.7])


def survey(each):
    """Three ages in each of two years, and one old fish, which is a pattern of its own."""
    age = np.append(np.repeat([1, 2, 3] * 2, each), 5)
    date = np.append(np.repeat(DATES[[1, 3]], 3 * each), DATES[1])
    length = np.random.default_rng(0).normal(60 + 70 * age, 8 + 4 * age).round()
    return pd.DataFrame({"age": age, "date": date, "length": length})


def histories(each, aged=(1, 2)):
    """Patterns of one to four captures. An age of NaN is unknown."""
    rng, rows = np.random.default_rng(0), []
    for age in aged:
        for visits in ([0], [0, 1], [0, 2], [1, 2, 3], [0, 1, 2, 3]):
            for _ in range(each):
                name, size = f"F{len(rows)}", rng.normal(1, 0.08)
                for i in visits:
                    length = size * (60 + 70 * (np.nan_to_num(age, nan=2) + YEARS[i]))
                    rows.append((name, DATES[i], age + i // 2, rng.normal(length, 2)))
    return pd.DataFrame(rows, columns=["id", "date", "age", "length"])


def condensed(joint):
    return by_pattern(joint.likelihood, joint.lengths)


VB, WALK = "vonbertalanffy", {"sigma_g": "lognormal(-1, 0.5)"}
DESIGNS = {
    "survey": (VB, {}, {"ages": survey(30)}),
    "equal lengths": (VB, {}, {"ages": survey(30).assign(length=lambda t: 60 + 70 * t["age"])}),
    "histories with process error": (VB, WALK, {"captures": histories(20)}),
    "some unknown ages": (VB, {}, {"captures": histories(20, (1, 2, np.nan))}),
    "tagging limit": (VB, {"min_tag_length": 150}, {"captures": histories(20)}),
    "shared variation": ("ca", {}, {"ages": survey(30)}),
}


@pytest.mark.parametrize("design", DESIGNS)
def test_the_density_and_its_gradient_are_those_of_single_fish(design):
    name, settings, files = DESIGNS[design]
    joint = bj.numpyro_model(bj.load_model(name, set=settings), bj.read(**files))
    quick = Density(joint).reusable().joint
    p = {n: each[0] for n, each in draw_prior(joint.model, np.random.default_rng(0)).items()}

    def by_fish(p):
        each, classes = joint.likelihood.terms(joint.mean_fish(p), jnp.asarray(joint.lengths))
        return each.sum() + classes

    def summed(p):
        return sum(quick.likelihood.summed(quick.mean_fish(p), jnp.asarray(quick.lengths)))

    (expected, slopes), (found, gradient) = (
        jax.jit(jax.value_and_grad(total))(p) for total in (by_fish, summed)
    )
    assert any((block.count != 1).any() for block in quick.likelihood.sample.blocks if block.aged)
    assert np.isfinite(expected) and found == pytest.approx(float(expected), rel=1e-10)
    for n, slope in slopes.items():
        np.testing.assert_allclose(gradient[n], slope, rtol=1e-8, atol=1e-8, err_msg=n)


def test_a_survey_has_the_normal_density_of_its_lengths():
    fish = survey(50).drop(columns="date").assign(age=lambda table: table["age"] + 0.5)
    model = all_fixed(VB, Linf=500, K=0.2, L0=20, cv=0.1, sigma_m=3)
    joint = bj.numpyro_model(model, bj.read(ages=fish))
    likelihood, lengths = condensed(joint)
    mean_fish = joint.mean_fish({SHARES: np.zeros(likelihood.basis.shape[1])})
    mean = 500 - 480 * np.exp(-0.2 * fish["age"])
    expected = stats.norm.logpdf(fish["length"], mean, np.hypot(0.1 * mean, 3)).sum()
    found = jax.jit(lambda lengths: likelihood.summed(mean_fish, lengths).each)(lengths)
    assert len(lengths) == 2 * 4 and found == pytest.approx(expected, rel=1e-10)


def test_ten_times_the_fish_leave_as_many_points():
    """Two for each of four ages, as this curve is the same in every year."""
    for each in (20, 200):
        assert len(condensed(bj.numpyro_model(VB, bj.read(ages=survey(each))))[1]) == 2 * 4


@pytest.mark.parametrize(
    "settings", [{"selectivity": "ogive"}, {"outliers": 0.01}, {"age_error": 0.1}]
)
def test_fish_that_do_not_share_a_normal_distribution_are_kept_apart(settings):
    joint = bj.numpyro_model(bj.load_model(VB, set=settings), bj.read(ages=survey(30)))
    np.testing.assert_array_equal(np.sort(condensed(joint)[1]), np.sort(joint.lengths))


@pytest.mark.parametrize("settings", [{}, {"outliers": 1e-300}])
@pytest.mark.parametrize("each", [1, 30])
def test_a_cohorts_catch_counts_as_its_effective_sample_size(each, settings):
    fish = survey(each)
    model = all_fixed(VB, Linf=500, K=0.2, L0=20, cv=0.1, sigma_m=3, intraclass=0.25, **settings)
    joint = bj.numpyro_model(model, bj.read(ages=fish))
    likelihood, lengths = condensed(joint)
    values = {SHARES: np.zeros(basis_of(joint.model).shape[1])}
    sizes = fish.groupby(["age", "date"])["age"].transform("size").to_numpy()
    expected = joint.log_likelihood(values) @ (1 / (1 + (sizes - 1) / 4))
    found = likelihood.summed(joint.mean_fish(values), jnp.asarray(lengths)).each
    assert found == pytest.approx(float(expected), rel=1e-10)
