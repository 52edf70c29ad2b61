"""`--method laplace`, as a user meets it. All the data here are simulated."""

import json

import numpy as np
import pandas as pd
import pytest
from commands import printed_table, run

import bioenergetics_jax as bj

pytestmark = pytest.mark.slow
SET = {"max_age": 6}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    path = tmp_path_factory.mktemp("laplace")
    bj.simulate("pikeminnow", set=SET, aged=300, tagged=0).ages.to_csv(path / "a.csv", index=False)
    given = "--set", "max_age=6", "--ages", path / "a.csv", "--method", "laplace"
    return run("fit", "pikeminnow", *given, "--out", path / "fit"), path / "fit"


def test_its_status_and_report_follow_its_pareto_k(fitted):
    status, folder = fitted
    k = json.loads((folder / "run.json").read_text())["pareto_k"]
    assert status == (0 if k <= 0.7 else 3)
    assert f"Pareto k of {k:.2f}" in (folder / "report.html").read_text("utf-8")
    summary = pd.read_csv(folder / "summary.csv")
    assert summary["r_hat"].isna().all() and (summary["lower"] < summary["upper"]).all()


def test_its_lengths_are_near_the_truth(fitted, capsys):
    assert run("curve", fitted[1], "--at", "2,5") == 0
    found, truth = printed_table(capsys), bj.curve("pikeminnow", [2, 5], set=SET)
    np.testing.assert_allclose(found["length"], truth["length"], rtol=0.04)


@pytest.mark.parametrize("command", [["consumption"], ["project", "--warming", "2", "--at", "2"]])
def test_other_commands_take_it(fitted, capsys, command):
    assert run(command[0], fitted[1], *command[1:]) == 0
    assert len(printed_table(capsys))
