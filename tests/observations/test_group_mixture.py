"""Parameters that differ between groups, and fish whose group is unknown."""

import numpy as np
import pandas as pd
import pytest
from studies import estimates, log_likelihood

import bioenergetics_jax as bj
from bioenergetics_jax.cli.main import main

VB = "vonbertalanffy"
SEXES = {"group": "sex", "Linf[F]": 600, "Linf[M]": 450, "cv[F]": 0.06, "cv[M]": 0.1}


def study(aged, tagged, unsexed=0.3):
    drawn = bj.simulate(VB, set=SEXES, aged=aged, tagged=tagged)
    rng = np.random.default_rng(0)
    ages, tags = (
        table.assign(sex=table["sex"].mask(rng.random(len(table)) < unsexed, "U"))
        for table in (drawn.ages, drawn.tags)
    )
    return bj.read(ages=ages, tags=tags if tagged else None)


@pytest.mark.parametrize("recaptures", ["histories", "increments"])
def test_each_fish_has_its_groups_density_or_the_mixture(recaptures):
    data = study(30, 30)
    sex = data.attributes["sex"][~data.fish["fish"].duplicated()].to_numpy()
    female = log_likelihood(VB, data, recaptures=recaptures, Linf=600, cv=0.06)
    male = log_likelihood(VB, data, recaptures=recaptures, Linf=450, cv=0.1)
    share = (sex == "F").sum() / (sex != "U").sum()
    either = np.logaddexp(np.log(share) + female, np.log(1 - share) + male)
    expected = np.select([sex == "F", sex == "M"], [female, male], either)
    found = log_likelihood(VB, data, recaptures=recaptures, **SEXES)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_a_grouped_fit_is_recovered_saved_and_used(tmp_path, capsys):
    settings = {"group": "Sex", "separate": "Linf,cv"}
    bj.fit(VB, study(900, 0), set=settings, method="map").save(tmp_path / "fit")
    fit = bj.load(tmp_path / "fit")
    p = estimates(fit)
    np.testing.assert_allclose(p[["Linf[F]", "Linf[M]"]], [600, 450], rtol=0.04)
    np.testing.assert_allclose(p[["cv[F]", "cv[M]"]], [0.06, 0.1], rtol=0.15)
    assert "Linf" not in p

    assert main(["curve", str(tmp_path / "fit"), "--at", "200", "--group", "M"]) == 0
    assert float(capsys.readouterr().out.split()[1].split(",")[1]) == pytest.approx(
        p["Linf[M]"], 1e-4
    )
    eaten = [
        each.consumption()["consumed"].iloc[-1] for each in (fit.group("M"), fit, fit.group("F"))
    ]
    assert eaten == sorted(set(eaten))
    releases = pd.DataFrame({"length1": 400, "dt": 3.0, "sex": ["m", "", "F"]})
    assert (np.diff(fit.predict(releases)["length2"]) > 0).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"group": "site"}, "no column to group by called 'site'"),
        ({"separate": "Linf"}, "group=sex"),
        ({"group": "sex", "separate": "linf"}, "Did you mean 'Linf'"),
        ({"group": "sex", "separate": "b"}, "is fixed"),
        ({"group": "sex", "Linf[X]": 400}, "no sex in the data called 'X'"),
        ({"group": "sex", "unknown_group": "M,U"}, "into 1 groups"),
        ({"group": "sex", "pooled": "K"}, "ml ignores"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(bj.InputError, match=message):
        bj.fit(VB, study(20, 0), set=settings, method="ml")
