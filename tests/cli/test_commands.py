"""From files to a fit's folder, as a user meets it. All the data here are simulated."""

import json
import shutil

import jax
import numpy as np
import pandas as pd
import pytest
from commands import printed_table, run

import bioenergetics_jax as bj
from bioenergetics_jax.fitting import folder
from bioenergetics_jax.support.arviz_compat import arviz

AGE_LIMIT = ["--set", "max_age=12"]


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    path = tmp_path_factory.mktemp("study")
    assert (
        run("simulate", "pikeminnow", *AGE_LIMIT, "--aged", 400, "--tagged", 300, "--out", path)
        == 0
    )
    return path


def fit_command(study, out, *more):
    files = ["--ages", study / "ages.csv", "--tags", study / "tags.csv"]
    return run("fit", "pikeminnow", *AGE_LIMIT, *files, "--out", out, *more)


@pytest.fixture(scope="module")
def fitted(study, tmp_path_factory):
    """Moved from where it was written."""
    path = tmp_path_factory.mktemp("fits")
    assert fit_command(study, path / "first") == 0
    return (path / "first").rename(path / "moved")


def test_the_fit_converges_around_the_truth(fitted):
    summary = pd.read_csv(fitted / "summary.csv", index_col="parameter")
    assert list(summary) == ["mean", "sd", "lower", "upper", "ess_bulk", "ess_tail", "r_hat"]
    posterior = bj.load(fitted).idata.posterior
    for name in ("H", "m", "d", "n", "Qc", "Qm", "cv"):
        assert summary["r_hat"][name] <= 1.01
        assert summary["ess_bulk"][name] >= 400
        assert 0.001 < (posterior[name] < bj.load_model("pikeminnow").starts[name]).mean() < 0.999


def test_arviz_opens_the_posterior(fitted):
    idata = arviz().from_netcdf(fitted / "posterior.nc")
    assert idata.sample_stats["diverging"].mean() < 0.005
    assert idata.log_likelihood["length"].sizes["fish"] == 700
    assert idata.observed_data["length"].size == 1000
    assert float(idata.prior["H"].mean()) == pytest.approx((0.61 + 6.087) / 2, abs=0.2)
    np.testing.assert_allclose(idata.posterior["share"].sum("age_class"), 1)
    assert (fitted / "report.html").read_text(encoding="utf-8").count("<img") >= 2


def test_the_fitted_curve_covers_the_true_one(fitted, capsys):
    assert run("curve", fitted, "--at", "2.25,9.25") == 0
    found, truth = printed_table(capsys), bj.curve("pikeminnow", [2.25, 9.25])
    assert list(found)[:5] == ["age", "length", "weight", "ration", "consumed"]
    width = found["length_upper"] - found["length_lower"]
    assert (abs(found["length"] - truth["length"]) < width).all()
    assert (width < 0.06 * truth["length"]).all()


def test_age_probabilities_mean_what_they_say(fitted, study):
    fish = pd.read_csv(fitted / "fish.csv")
    fish = fish.merge(
        pd.read_csv(study / "simulated_true_ages.csv"), on="id", suffixes=("", "_true")
    )
    assert len(fish) == 300
    right = (fish["age"] == fish["age_true"]).mean()
    assert right == pytest.approx(fish["probability"].mean(), abs=0.1)  # 3.5 standard errors
    assert right > 0.4


def test_predictions_cover_unseen_fish(fitted, tmp_path, capsys):
    unseen = bj.simulate("pikeminnow", set={"max_age": 12}, aged=0, tagged=1500, seed=9)
    tags = unseen.tags.assign(length2="never read")
    tags.loc[3, "length1"] = np.nan
    errors = []
    for table in (tags, tags.assign(age1=unseen.true_ages["age"])):
        table.to_csv(tmp_path / "new.csv", index=False)
        assert run("predict", fitted, "--tags", tmp_path / "new.csv") == 0
        found, actual = printed_table(capsys), unseen.tags["length2"]
        assert list(found.index[found["length2"].isna()]) == [3]
        assert actual.between(found["lower"], found["upper"]).mean() == pytest.approx(0.9, abs=0.03)
        errors.append((found["length2"] - actual).std())
    assert errors[1] < errors[0]


def test_a_short_run_says_it_has_not_converged(study, fitted, tmp_path, capsys):
    assert fit_command(study, tmp_path, "--draws", 20, "--chains", 2) == 3
    message = capsys.readouterr().err
    assert "has not converged" in message
    assert "--draws" in message
    assert message.index("Verdict: ") > message.index("Writing the report")
    assert json.loads((tmp_path / "run.json").read_text())["converged"] is False


def test_the_saved_model_repeats_the_fit_and_ml_ignores_the_priors_shape(study, fitted):
    data = bj.read(ages=study / "ages.csv", tags=study / "tags.csv")
    best = {
        method: bj.fit(fitted / "model.toml", data, method=method, progress=False)
        for method in ("map", "ml")
    }
    assert all(fit.converged for fit in best.values())
    cv = {method: float(fit.idata.posterior["cv"][0, 0]) for method, fit in best.items()}
    assert cv["ml"] == pytest.approx(0.1, abs=0.015)
    assert cv["map"] != pytest.approx(cv["ml"], abs=1e-6)
    total = {
        method: float(fit.idata.log_likelihood["length"].sum()) for method, fit in best.items()
    }
    assert total["ml"] > float(bj.load(fitted).idata.log_likelihood["length"].sum("fish").mean())


def test_an_interrupted_fit_leaves_the_folder_alone(study, fitted, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = contents(fitted)
    monkeypatch.setattr("bioenergetics_jax.fitting.sampling.lay_out", interrupt)
    assert fit_command(study, fitted) == 130
    assert contents(fitted) == before


def test_a_users_file_is_never_overwritten(study, tmp_path, capsys):
    (tmp_path / "fish.csv").write_text("field notes")
    assert fit_command(study, tmp_path) == 2
    assert "fish.csv already exists" in capsys.readouterr().err
    assert contents(tmp_path) == {"fish.csv": b"field notes"}


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--set", "L0=900"], "length at hatching"),
        (["--set", "min_tag_length=400"], "were shorter"),
        (["--set", "H"], "NAME=VALUE"),
        (["--chains", "0"], "chains must be"),
        (["--captures", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_input_exits_2_with_nothing_written(study, tmp_path, capsys, more, message):
    assert fit_command(study, tmp_path / "out", *more) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_missing_gpu_is_an_error(study, tmp_path, capsys):
    if jax.default_backend() == "gpu":
        pytest.skip("this machine has a GPU")
    assert fit_command(study, tmp_path / "out", "--device", "gpu") == 2
    assert "pip install" in capsys.readouterr().err


def test_a_damaged_or_later_folder_is_explained(fitted, tmp_path):
    copy = shutil.copytree(fitted, tmp_path / "copy")
    (copy / "posterior.nc").write_bytes(b"cut short")
    with pytest.raises(bj.InputError, match="damaged"):
        bj.load(copy)
    (copy / "run.json").write_text(json.dumps({"format_version": folder.FORMAT_VERSION + 1}))
    with pytest.raises(bj.InputError, match="later release"):
        bj.load(copy)


def test_models_lists_and_prints(capsys):
    assert run("models") == 0
    names = {line.split()[0] for line in capsys.readouterr().out.splitlines()}
    assert {"pikeminnow", "pikeminnow-as-printed", "ca", "srsa"} <= names
    assert run("models", "srsa") == 0
    assert 'allocation = "intake"' in capsys.readouterr().out
