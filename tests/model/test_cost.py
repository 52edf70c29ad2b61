"""Sizes that are each allowed, and too much together, are refused before any costly work.

All the data here are simulated.
"""

import numpy as np
import pandas as pd
import pytest
from commands import run
from studies import by_hand

import bioenergetics_jax as bj
from bioenergetics_jax.fitting import sampling
from bioenergetics_jax.support.cost import check_product

SITES = {"group": "site"}


class Accepted(Exception):
    pass


@pytest.fixture(autouse=True)
def no_compiling(monkeypatch):
    def accept(*_):
        raise Accepted

    monkeypatch.setattr(sampling.Target, "of", accept)
    monkeypatch.setattr(sampling, "compile_kernel", accept)


def aged(count=3000, groups=1, years=1):
    rng, row = np.random.default_rng(0), np.arange(count)
    age = rng.integers(1, 9, count)
    length = 500 * -np.expm1(-0.2 * (age + 0.3)) * rng.normal(1, 0.08, count)
    date, site = [f"{1960 + k}-07-01" for k in row % years], rng.integers(groups, size=count)
    return bj.read(ages=pd.DataFrame({"age": age, "date": date, "length": length, "site": site}))


def tags(count):
    first = np.random.default_rng(0).uniform(100, 400, count)
    return pd.DataFrame({"length1": first, "length2": 0.8 * first + 100, "dt": 1.0})


def refusal(*parts):
    return pytest.raises(bj.InputError, match=".*".join(["too large to compute", *parts]))


def test_the_message_names_the_sizes_and_the_way_out(monkeypatch):
    check_product({"fish": 2000, "groups": 0, "years": 3}, 6000, "")
    with refusal(": 2,001 fish by 3 years, where the limit is 6,000 in all. Less. "):
        check_product({"fish": 2001, "groups": 0, "years": 2.5}, 6000, "Less.")
    monkeypatch.setenv("BIOENERGETICS_LIMITS", "off")
    check_product({"fish": 2001, "years": 3}, 6000, "")


def test_sixty_groups_or_sixty_years_but_not_both():
    effects = {"year_effects": "H"}
    for settings, data in ((SITES, aged(groups=60)), (effects, aged(years=60))):
        with pytest.raises(Accepted):
            bj.fit("ca", data, set=settings, progress=False)
    with refusal("60 groups by", "cohorts by", "parameters", "--by"):
        bj.fit("ca", aged(groups=60, years=60), set=SITES | effects, progress=False)


@pytest.mark.parametrize(
    ("groups", "arguments", "named"),
    [
        (60, {"set": SITES | {"separate": "H,m,d,u,v,L0,cv,sigma_m,sigma_g"}}, "free parameters"),
        (9, {"set": SITES, "chains": 20, "draws": 200_000}, "4,000,000 draws by"),
        (9, {"set": SITES | {"steps_per_year": 5000}}, "9 groups by 45,000 time steps"),
        (1, {"set": {"steps_per_year": 5000}, "chains": 256, "batched": True}, "256 batched"),
    ],
)
def test_a_fit(groups, arguments, named):
    with refusal(named):
        bj.fit("ca", aged(600, groups), progress=False, **arguments)


def test_increments_in_fine_steps():
    settings = {"recaptures": "increments", "steps_per_year": 10_000}
    with refusal("6,000 recaptures by 5,000 time steps"):
        bj.fit("ca", bj.read(tags=tags(6000)), set=settings, progress=False)


def test_groups_by_fish_by_ages():
    with refusal("60 groups by 12,000 captures by 301 age classes"):
        bj.fit("vonbertalanffy", aged(12_000, 60), set=SITES | {"max_age": 300}, progress=False)


def test_a_curve_in_fine_steps_to_a_great_age(capsys):
    assert run("curve", "ca", "--set", "steps_per_year=9000", "--at", 480) == 2
    assert "Lower steps_per_year" in capsys.readouterr().err


def test_questions_to_a_fit():
    model = bj.load_model("ca", set={"steps_per_year": 400, "max_age": 300})
    fit = by_hand(model, aged(200), {"H": np.full(400, 5.0)})
    for question in (fit.curve, fit.project):
        with refusal("400 draws by 100,000 ages"):
            question(np.linspace(0, 5, 100_000))
        with refusal("400 draws by 3,200,000 time steps"):
            question(500)
    with refusal("90,000 rows by 301 age classes"):
        fit.predict(tags(90_000))


def test_a_simulation():
    groups = SITES | {f"Linf[s{k}]": 400 + k for k in range(20)}
    with refusal("20 groups by 1,000,000 fish"):
        bj.simulate("vonbertalanffy", set=groups, aged=10**6, tagged=0)
    with refusal("cohorts by", "time steps"):
        bj.simulate("ca", set={"steps_per_year": 9000, "max_age": 50, "sigma_season": 0.2})


def test_a_study_is_refused_whole_and_not_replicate_by_replicate(tmp_path):
    priors = {f"Linf[s{k}]": "lognormal(6, 0.3)" for k in range(25)}
    design = {"set": SITES, "priors": priors, "aged": 900, "tagged": 0, "workers": 1}
    with refusal("4,000,000 draws by"):
        bj.study("vonbertalanffy", chains=20, draws=200_000, out=tmp_path / "out", **design)
    assert not (tmp_path / "out").exists()
