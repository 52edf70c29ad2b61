"""What release 9347f2b computed, saved and documented. Never edit its files.

`ca` and `pooled` are very short fits of simulated fish, without their reports, and each has the
answers that the release gave from it.
"""

import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from studies import estimates, simulated

import bioenergetics_jax as bj
from bioenergetics_jax.growth.family import FAMILIES
from bioenergetics_jax.model import families

HERE = Path(__file__).parent
RELEASES = pd.DataFrame({"length1": [120, 200], "date1": "2001-06-01", "date2": "2002-05-01"})
QUESTIONS = {
    "curve": lambda fit: fit.curve([1, 3]),
    "predict": lambda fit: fit.predict(RELEASES),
    "by_season": lambda fit: fit.consumption("season", prey_energy=4000),
    "project": lambda fit: fit.project(
        [2], **({"food": 1.2} if fit.model.groups else {"warming": 2})
    ),
    "ages": lambda fit: fit.ages(),
}
# With groups these were wrong.
UNGROUPED = {
    "population": lambda fit: fit.population(mortality=0.8),
    "by_fish": lambda fit: fit.consumption("fish"),
    "sensitivity": bj.Fit.sensitivity,
}


@pytest.mark.parametrize(
    ("name", "questions"), [("ca", QUESTIONS | UNGROUPED), ("pooled", QUESTIONS)]
)
def test_a_saved_fit_gives_the_same_answers(name, questions):
    fit = bj.load(HERE / name)
    for question, ask in questions.items():
        then = pd.read_csv(HERE / name / "answers" / f"{question}.csv").select_dtypes("number")
        now = ask(fit)[list(then)].astype(float)
        np.testing.assert_allclose(now, then, rtol=1e-6, atol=1e-6, err_msg=question)


def test_a_saved_fit_gets_its_true_prior_and_can_be_saved_again(tmp_path, monkeypatch):
    monkeypatch.setenv("BIOENERGETICS_THREADS", "2")  # So that the report uses its other threads.
    bj.load(HERE / "pooled").save(tmp_path / "again")
    prior = bj.load(tmp_path / "again").idata.prior
    assert np.corrcoef(*(np.log(prior[f"Linf[{sex}]"][0]) for sex in "FM"))[0, 1] > 0.8


@pytest.mark.parametrize("case", ["tagging limit", "weights", "misreading", "pooled"])
@pytest.mark.slow
def test_log_densities_and_gradients_are_unchanged(case):
    """benchmarks/released_densities.py compares every ready-made model."""
    script = runpy.run_path(str(HERE.parents[1] / "benchmarks/released_densities.py"))
    assert script["gap"](case) < 1e-8


def test_the_old_manuals_new_curve_is_still_found_and_fitted(tmp_path, monkeypatch):
    shutil.copy(HERE / "monod/monod.py.txt", tmp_path / "monod.py")
    monkeypatch.setattr(families, "__path__", [*families.__path__, str(tmp_path)])
    monkeypatch.setattr(FAMILIES, "_found", dict(FAMILIES._found))
    model = HERE / "monod/monod.toml"
    try:
        assert bj.curve(model, 4)["length"][0] == pytest.approx(20 + 580 * 4 / (4 + 4))
        fit = bj.fit(model, simulated(model, aged=800, tagged=100), method="map", progress=False)
        np.testing.assert_allclose(estimates(fit)[["Linf", "half"]], [600, 4], rtol=0.1)
    finally:
        sys.modules.pop(f"{families.__name__}.monod", None)
