"""PSIS-LOO against exact leave-one-out, and what `compare` refuses."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from studies import simulated

import bioenergetics_jax as bj
from bioenergetics_jax.analysis.checks.comparison import compare
from bioenergetics_jax.cli.main import main

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def fits():
    data = simulated("logistic", aged=150)
    return {name: bj.fit(name, data, progress=False) for name in ("vonbertalanffy", "logistic")}


def changed(fit, **options):
    return replace(fit._record, model=fit.model.updated(options))


def test_the_command_picks_the_generating_model(fits, tmp_path, capsys):
    for name, fit in fits.items():
        assert fit.converged
        fit.save(tmp_path / name)
    assert main(["compare", *(str(tmp_path / name) for name in fits)]) == 0
    assert "logistic predicts best" in capsys.readouterr().err
    assert list(bj.compare(fits.values())["fit"]) == ["logistic", "vonbertalanffy"]


def normal_mean(fit, y):
    """A record with the exact posterior of a normal mean, thinned as a large fit's is."""
    means = np.random.default_rng(0).normal(y.mean(), len(y) ** -0.5, (4, 500, 1))
    table = xr.Dataset({"length": (("chain", "draw", "fish"), stats.norm.logpdf(y, means))})
    return replace(fit._record, groups=fit._record.groups | {"log_likelihood": table})


def test_scores_match_exact_leave_one_out_and_an_outlier_is_named(fits):
    y = np.random.default_rng(1).normal(size=150)
    exact = stats.norm.logpdf(y, (y.sum() - y) / 149, np.sqrt(1 + 1 / 149)).sum()
    wild = np.where(np.arange(150) == 6, 80.0, y)
    records = {n: normal_mean(fits["logistic"], v) for n, v in {"wild": wild, "tame": y}.items()}
    row = fits["logistic"].data.fish["row"][6]
    with pytest.warns(bj.StudyWarning, match=f"wild: 1 fish .*Pareto k.* row {row} "):
        table = compare(records)
    assert table["elpd"][0] == pytest.approx(exact, abs=0.15)
    assert list(table["high_pareto_k"]) == [0, 1]


def test_refusals_say_why(fits):
    fit = fits["logistic"]
    record, fish = fit._record, fit.data.fish
    for other, reason in [
        (replace(record, run=record.run | {"method": "map"}), "single estimate"),
        (replace(record, data=replace(fit.data, fish=fish[:-1])), "149 lengths"),
        (replace(record, data=replace(fit.data, fish=fish.assign(age=1.0))), "ages differ"),
        (changed(fit, recaptures="increments"), "of increments"),
        (changed(fit, unknown_ages="maximum"), "best age"),
        (changed(fit, min_tag_length=50.0), "tagging limits"),
    ]:
        with pytest.raises(bj.InputError, match=reason):
            compare({"one": record, "other": other})
    with pytest.raises(bj.InputError, match="at least two"):
        bj.compare([fit])
