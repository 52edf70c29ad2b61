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


def tables():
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
    return pd.concat(fish, ignore_index=True), pd.concat(degrees)


def study(tagged=False):
    fish, degrees = tables()
    tags = fish.rename(columns={"length": "length1", "date": "date1"}).drop(columns="age")
    tags = tags.assign(dt=0.8, length2=tags["length1"] + 40) if tagged else None
    return bj.read(ages=fish, tags=tags, temperature=degrees)


def one_draw(model, data):
    """Starting values keep the fish near their lengths; all the effects are drawn."""
    drawn = prior_group(model, data, np.random.default_rng(0)).isel(draw=[0])
    for parameter in model.priors.keys() - {"population_correlation", "u", "v"}:
        drawn[parameter] = 0 * drawn[parameter] + (model.starts[parameter] or drawn[parameter])
    return Record(model, data, {"posterior": drawn}, {"method": "nuts"})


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
    whole = one_draw(model, data)

    def each_fish(record):
        values = {name: each[0] for name, each in record.values().items()}
        return jax.jit(JointModel.log_likelihood)(joint_of(record.model, record.data), values)

    together, water = each_fish(whole), data.attributes["site"][~data.fish["fish"].duplicated()]
    if name == "ca" and not set:
        assert {"lasting", "sigma_age"} <= model.priors.keys() and "age_effects" in whole.values()
    for label in ("cold", "warm"):
        alone = each_fish(one_population(whole, label))
        np.testing.assert_allclose(
            together[(water == label).to_numpy()], alone, rtol=3e-3, atol=3e-3
        )
    assert np.isfinite(together).all()


@pytest.mark.parametrize("name", ["vonbertalanffy", pytest.param("ca", marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["stratified", "weight_ages", "weight_tags"])
def test_each_row_of_a_design_has_the_likelihood_that_its_water_alone_gives_it(x64, name, kind):
    fish, degrees = tables()
    weight = 1e-5 * fish["length"] ** 3
    rows = {
        # Every water has every year and age, so that alone it has the same classes.
        "stratified": fish.assign(
            date=np.resize(["2006-08-01", "2007-08-01"], 36),
            age=np.resize([0, 1, 2, np.nan], 36),
            length=np.resize([45, 110, 170, 120], 36) + fish["length"] % 9,
        ),
        "weight_ages": fish.drop(columns="length").assign(weight=weight),
        "weight_tags": fish[["site"]].assign(
            date1=fish["date"], dt=0.8, weight1=weight, weight2=1.5 * weight + 5
        ),
    }[kind]
    data = bj.read(**{kind: rows}, temperature=degrees)
    settings = {"population": "site", **(FIXED if name == "ca" else {})}
    whole = one_draw(adapt(bj.load_model(name, set=settings), data), data)

    @jax.jit
    def each_row(joint, values):
        return joint.distributions(values)[kind].log_prob(joint.observed[kind])

    def of(record):
        values = {name: each[0] for name, each in record.values().items()}
        return each_row(joint_of(record.model, record.data), values)

    together = of(whole)
    assert np.isfinite(together).all()
    for label in ("cold", "warm"):
        own = together[(rows["site"] == label).to_numpy()]
        np.testing.assert_allclose(own, of(one_population(whole, label)), rtol=0.01, atol=0.01)


def test_the_sampled_coordinates_have_their_exact_jacobian(x64):
    data = study()
    model = adapt(bj.load_model("ca", set={"population": "site", **FIXED}), data)
    request = lay_out(captures_of(data, model), model, data.surroundings).request
    density = Density(joint_of(model, data)).straightened(request, data)
    density = density.centred(np.tile(3 * np.eye(density.blocks[1]), (3, 1, 1)))
    at = density.start + np.random.default_rng(0).normal(0, 0.1, density.size)
    plain = jax.jit(_plain)(at, density)
    jacobian = jax.jit(jax.jacfwd(lambda vector: _plain(vector, density).vector))(at)
    assert density.straightening.centring.any() and density.blocks[0] == 3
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
