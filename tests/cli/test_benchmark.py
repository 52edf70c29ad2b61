"""`bioenergetics benchmark`. Its times are not judged here."""

import io
import json
from pathlib import Path

import pandas as pd
import pytest

import bioenergetics_jax as bj
from bioenergetics_jax.cli import benchmark
from bioenergetics_jax.cli.main import main


def test_a_card_is_timed_with_its_own_cache_and_compared_with_the_cpu(monkeypatch, capsys):
    """The processes are stood in for, since there may be no card."""
    fits = []

    def python(*arguments, cache="off"):
        if benchmark.FIND_CARD in arguments:
            return "A card\n"
        if "--steps" in arguments:
            assert Path(arguments[1]).is_file()
            return json.dumps({"ess_per_second": 8, "min_ess": 300, "max_rhat": 1.005})
        if "fit" in arguments:
            fits.append((gpu := "gpu" in arguments, "--chains" in arguments, cache))
            (out := arguments[-1]).mkdir(parents=True)
            row = {"mean": 1 + gpu, "sd": 4, "ess_bulk": 1200, "r_hat": 1.0}
            pd.DataFrame(row, benchmark.NAMES).to_csv(out / "summary.csv")
            run = {"converged": not gpu, "timings": {"sampling": 3}}
            (out / "run.json").write_text(json.dumps(run))
        return ""

    monkeypatch.setattr(benchmark, "_python", python)
    monkeypatch.setattr(benchmark, "find_spec", lambda name: name)
    assert main(["benchmark"]) == 3
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="run")
    assert fits[0] == fits[1] and fits[2] == fits[3] and fits[0][2] != fits[2][2]
    assert (fits[0][:2], fits[2][:2]) == ((False, False), (True, True))
    found = table.loc["gpu cold", ["hardware", "shift", "ess_per_second"]]
    assert list(found) == ["A card", 0.25, 400]
    assert list(table.loc["papers", ["seconds", "ratio", "converged"]]) == [50, 1, False]


@pytest.mark.parametrize("flag", ["--aged", "--tagged", "--chains", "--steps", "--waters"])
def test_a_bad_count_is_refused_before_anything_runs(flag, capsys):
    assert main(["benchmark", flag, "0"]) == 2
    said = capsys.readouterr().err
    assert flag[2:] in said and "Simulating" not in said


def test_its_many_waters_each_have_their_own_fish_and_temperatures(tmp_path):
    model, _, ages, _, temperature, *_ = benchmark._simulate_waters(3, 0, tmp_path / "study")
    data = bj.read(ages=ages, temperature=temperature)
    assert model == "ca" and len(data.fish) == 3 * benchmark.FISH_A_WATER
    assert set(data.temperatures) == set(data.attributes["lake"]) == {"lake 0", "lake 1", "lake 2"}


@pytest.mark.slow
def test_it_measures_a_small_study(capsys):
    pytest.importorskip("numba")
    assert main(["benchmark", "--aged", "300", "--tagged", "100", "--steps", "2000"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="run")
    assert {"cpu cold", "cpu repeated", "papers"} <= set(table.index)
    assert table.loc["cpu repeated", "shift"] == 0
    assert table.loc["cpu cold", "ess"] >= 400 and table["ratio"].isna().all()
