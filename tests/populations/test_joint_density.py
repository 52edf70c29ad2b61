"""The density of many waters, against each water's ordinary model, brute force and SciPy."""

import jax
import numpy as np
import pandas as pd
import pytest

import bioenergetics_jax as bj
from bioenergetics_jax.analysis.curves import solve_sizes
from bioenergetics_jax.analysis.populations import sizes_in
from bioenergetics_jax.components.groups import captures_of
from bioenergetics_jax.fitting.inference_data import prior_group
from bioenergetics_jax.fitting.populations import one_population
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.density import Density, _plain
from bioenergetics_jax.model.joint import JointModel, joint_of
from bioenergetics_jax.observations.lengths.layout import lay_out
from bioenergetics_jax.random_effects.population_levels import NORMALS, Levels

WATERS = {"cold": (-3, 2004), "mild": (0, 2006), "warm": (4, 2005)}  # °C, and the first survey
DAYS = pd.date_range("1995-01-15", "2010-12-15", freq="MS")
FIXED = {"L0": 15, "hatch": 0.0, "max_age": 3}


def study(tagged=False):
    rng, fish, degrees = np.random.default_rng(0), [], []
    for water, (warmth, first) in WATERS.items():
        year, age = first + rng.integers(0, 3, 12), rng.integers(0, 3, 12)
        rows = {
            "site": water,
            "sex": ["F", "M", ""] * 4,
            "length": 50 + 60 * age + rng.normal(0, 6, 12),
        }
        fish.append(pd.DataFrame(rows | {"date": [f"{y}-08-01" for y in year], "age": age}))
        wave = 10 + warmth - 6 * np.cos(DAYS.month / 1.91) + rng.normal(0, 1, len(DAYS))
        degrees.append(pd.DataFrame({"site": water, "date": DAYS, "temperature": wave}))
    fish = pd.concat(fish, ignore_index=True)
    tags = fish.rename(columns={"length": "length1", "date": "date1"}).drop(columns="age")
    tags = tags.assign(dt=0.8, length2=tags["length1"] + 40) if tagged else None
    return bj.read(ages=fish, tags=tags, temperature=pd.concat(degrees))


@pytest.mark.parametrize(
    ("name", "set", "tagged"),
    [
        ("ca", {}, False),
        ("vonbertalanffy", {"group": "sex", "pooled": "Linf"}, True),
        pytest.param("srsa", {}, True, marks=pytest.mark.slow),
        pytest.param("ca", {"recaptures": "increments"}, True, marks=pytest.mark.slow),
        pytest.param(
            "ca", {"solver": "tsit5", "shared_variation": False}, False, marks=pytest.mark.slow
        ),
        pytest.param("fabens-seasonal", {}, True, marks=pytest.mark.slow),
        pytest.param("generalised", {}, False, marks=pytest.mark.slow),
        pytest.param("biphasic", {}, False, marks=pytest.mark.slow),
    ],
)
def test_each_fish_has_the_likelihood_that_its_water_alone_gives_it(x64, name, set, tagged):
    data, fixed = study(tagged), FIXED if name in ("ca", "srsa") else {}
    model = adapt(bj.load_model(name, set={"population": "site", **fixed, **set}), data)
    # Starting values keep the fish near their lengths; all the effects are drawn.
    drawn = prior_group(model, data, np.random.default_rng(0)).isel(draw=[0])
    for parameter in model.priors.keys() - {"population_correlation", "u", "v"}:
        drawn[parameter] = 0 * drawn[parameter] + (model.starts[parameter] or drawn[parameter])
    whole = Record(model, data, {"posterior": drawn}, {"method": "nuts"})

    def each_fish(record):
        values = {name: each[0] for name, each in record.values().items()}
        return jax.jit(JointModel.log_likelihood)(joint_of(record.model, record.data), values)

    together, water = each_fish(whole), data.attributes["site"][~data.fish["fish"].duplicated()]
    if name == "ca" and not set:
        assert {"lasting", "sigma_age"} <= model.priors.keys() and "age_effects" in drawn
    for label in ("cold", "warm"):
        alone = each_fish(one_population(whole, label))
        np.testing.assert_allclose(
            together[(water == label).to_numpy()], alone, rtol=3e-3, atol=3e-3
        )
    assert np.isfinite(together).all()


def test_the_sampled_coordinates_have_their_exact_jacobian(x64):
    data = study()
    model = adapt(bj.load_model("ca", set={"population": "site", **FIXED}), data)
    request = lay_out(captures_of(data, model), model, data.surroundings).request
    density = Density(joint_of(model, data)).straightened(request, data)
    at = density.start + np.random.default_rng(0).normal(0, 0.1, density.size)
    plain = jax.jit(_plain)(at, density)
    jacobian = jax.jit(jax.jacfwd(lambda vector: _plain(vector, density).vector))(at)
    assert density.straightening.metabolic and density.blocks[0] == 3
    assert plain.of_parameters + plain.of_effects == pytest.approx(np.linalg.slogdet(jacobian)[1])


def test_a_lacking_covariate_is_marginalised_given_the_others():
    rng = np.random.default_rng(0)
    x = pd.DataFrame(
        rng.multivariate_normal([0, 0], [[1, -0.8], [-0.8, 1]], 500), columns=["a", "b"]
    )
    table = {str(i): row.to_dict() for i, row in x.iterrows()}
    options = {"population_table": table, "population_covariates": "a,b", "by_population": "Linf,K"}
    model = bj.load_model("vonbertalanffy").updated(options)
    slopes, sds = np.array([[0.1, 0.2], [0.0, -0.3]]), np.array([0.1, 0.2])
    p = {
        f"slope[{n},{c}]": slopes[i, j]
        for i, n in enumerate(("Linf", "K"))
        for j, c in enumerate("ab")
    }
    p |= {"population_sd[Linf]": 0.1, "population_sd[K]": 0.2, "population_correlation": -0.5}
    asked = pd.DataFrame({"a": [x["a"].mean() + x["a"].std(), np.nan]})
    logs = np.log(Levels.of(model, asked).factors(p | {NORMALS: rng.normal(size=(200_000, 2, 2))}))

    r, own = x.corr().iloc[0, 1], np.outer(sds, sds) * [[1, -0.5], [-0.5, 1]]
    covariates = ([1, r], [[0, 0], [0, 1 - r**2]]), ([0, 0], [[1, r], [r, 1]])
    for found, (mean, covariance) in zip(logs.transpose(2, 0, 1), covariates, strict=True):
        np.testing.assert_allclose(found.mean(axis=1), slopes @ mean, atol=0.003)
        np.testing.assert_allclose(np.cov(found), own + slopes @ covariance @ slopes.T, atol=0.001)


def water_at(label, share, ages=(1, 3), **draws):
    """The curve of one water, in a fit whose only random effects are those given."""
    data = study()
    set = {"population": "site", **FIXED, "lasting": share, "u": 0, "v": 0, "Tm": 90, "Qc": 2}
    model = adapt(bj.load_model("ca", set=set), data)
    drawn = prior_group(model, data, np.random.default_rng(0)).isel(draw=[0])
    for name in drawn.keys() - {"share"}:
        drawn[name] = 0 * drawn[name] + draws.get(name, model.starts.get(name, 0))
    whole = Record(model, data, {"posterior": drawn}, {"method": "nuts"})
    own = one_population(whole, label)
    alone = solve_sizes(own.model, own.draws(1), np.array(ages, float), own.data.surroundings)
    number = np.array([sorted(WATERS).index(label)])
    together = sizes_in(whole, whole.draws(1), np.array(ages, float), number)
    np.testing.assert_allclose(together.length.ravel(), alone.length.ravel(), rtol=3e-3)
    return alone.length[0]


@pytest.mark.slow
def test_with_no_lasting_share_every_climate_grows_the_same_fish():
    np.testing.assert_allclose(water_at("cold", 0), water_at("warm", 0), rtol=0.01)
    assert (water_at("warm", 1) > 1.3 * water_at("cold", 1)).all()


@pytest.mark.slow
def test_an_effect_of_age_acts_in_its_year_of_life_alone():
    usual, fed = (water_at("mild", 1, (1, 2), age_effects=np.array([0, z, 0])) for z in (0, 1))
    assert fed[0] == pytest.approx(usual[0], rel=1e-6) and fed[1] > 1.03 * usual[1]
