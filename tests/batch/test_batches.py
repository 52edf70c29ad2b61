"""`study` and `fit --by`: their answers, and that no mishap changes them. Data are simulated."""

import contextlib
import json
import os
import signal
import stat
import subprocess
import sys
import time
from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest
import scipy_growth
from commands import printed_table, run
from threadpoolctl import threadpool_limits

import bioenergetics_jax as bj
from bioenergetics_jax.batch import local, scoring
from bioenergetics_jax.batch.worker import Failure
from bioenergetics_jax.support import programs

VB = "vonbertalanffy"
DESIGN = {"aged": 120, "tagged": 40, "method": "map", "progress": False}


@pytest.fixture(scope="module")
def undisturbed():
    return bj.study(VB, replicates=6, workers=1, **DESIGN).replicates()


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.slow
def test_intervals_cover_and_replicates_share_their_compiled_code(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("BIOENERGETICS_CACHE", "off")  # Another test's study may be of this size.
    programs._slot.cache_clear()
    compiled = []

    def listen(event, seconds, fun_name="", **_):
        compiled.extend([fun_name] * event.endswith("backend_compile_duration"))

    jax.monitoring.register_event_duration_secs_listener(listen)
    design = ["--aged", 150, "--tagged", 0, "--draws", 500, "--workers", 1, "--at", 5]
    assert run("study", VB, "--replicates", 10, *design, "--out", tmp_path) in (0, 3)
    jax.monitoring.unregister_event_duration_listener(listen)
    assert sum("advance" in name for name in compiled) == 1

    summary = printed_table(capsys).set_index("quantity")
    assert summary["truth"]["length_at_5"] == pytest.approx(500 * (1 - np.exp(-1.5)))
    shown = summary.loc[["Linf", "K", "cv", "length_at_5"]]
    assert (shown["coverage"] >= scoring.chance_range(10)[0]).all()
    assert (abs(shown["bias"]) < 4 * shown["bias_se"]).all()
    assert (shown["width"][:3] < shown["prior_width"][:3] / 2).all()
    assert summary["width_percent"]["consumed_by_5"] > 25  # e alone gives 30.
    assert json.loads((tmp_path / "study.json").read_text())["simulated"] is True
    assert (tmp_path / "study.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_bioenergetics_study_is_scored_against_the_true_curve():
    fixed = {"d": 0.63, "n": 0.77, "Qc": 8.19, "Qm": 2.82, "m": 0.665, "max_age": 4}
    summary = bj.study("pikeminnow", set=fixed, replicates=2, workers=1, **DESIGN).summary()
    rows = summary.set_index("quantity").loc[["length_at_4", "consumed_by_4"]]
    exact = scipy_growth.solve(scipy_growth.PIKEMINNOW, 4)
    np.testing.assert_allclose(rows["truth"], [*exact["length"], *exact["consumed"]], rtol=0.005)
    assert (abs(rows["bias_percent"]) < 15).all()


@pytest.mark.slow
def test_a_wrong_model_shows_as_bias():
    summary = bj.study(VB, replicates=3, workers=1, true={"e": 0.3}, **DESIGN).summary()
    assert summary.set_index("quantity")["bias_percent"]["consumed_by_10"] < -35


@pytest.mark.slow
def test_a_killed_command_resumes_to_the_same_results(tmp_path, undisturbed, capsys):
    command = ["study", VB, "--replicates", "6", "--aged", "120", "--tagged", "40"]
    command += ["--method", "map", "--out", str(tmp_path)]
    journal = tmp_path / "finished_replicates.jsonl"
    start = [sys.executable, "-m", "bioenergetics_jax", *command, "--workers", "2"]
    with subprocess.Popen(start, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: journal.exists() and b"\n" in journal.read_bytes())
        finally:
            process.kill()
    with journal.open("ab") as file:
        file.write(b'{"key": "cut short')
    assert run(*command, "--workers", 1) == 0
    assert "Resuming" in capsys.readouterr().err
    resumed = pd.read_csv(tmp_path / "replicates.csv", dtype=str)
    assert list(map(float, resumed["estimate"])) == list(undisturbed["estimate"])


def test_a_local_worker_that_dies_is_replaced_and_a_deadly_job_is_recorded(tmp_path):
    marker = str(tmp_path / "died")
    once = f"import os\nif not os.path.exists({marker!r}): open({marker!r}, 'w'); os._exit(9)"
    jobs = {"once": partial(exec, once, {}), "always": partial(os._exit, 9)}
    jobs |= {"faulty": partial(divmod, 1, 0), "sound": partial(pow, 2, 5)}
    results = dict(local.in_processes(jobs.items(), 2))
    assert (results["once"], results["sound"]) == (None, 32)
    assert results["always"] == Failure(local.KILLED)
    assert "ZeroDivisionError" in results["faulty"].reason


def test_only_a_worker_for_the_gpu_lets_jax_open_one(monkeypatch):
    monkeypatch.delenv("JAX_PLATFORMS", raising=False)
    jobs = [("platforms", partial(os.getenv, "JAX_PLATFORMS"))]
    found = [dict(local.in_processes(jobs, 1, device))["platforms"] for device in ("cpu", "gpu")]
    assert found == ["cpu", None]


def test_a_worker_does_not_wait_on_its_standard_input():
    """On Windows, a thread that did would keep NumPy from loading."""
    job = partial(eval, "__import__('os').fstat(0).st_mode")
    assert stat.S_ISCHR(dict(local.in_processes([("mode", job)], 1))["mode"])  # Not a pipe.


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler, and two worker processes that do not share the test's working folder."""
    from distributed import LocalCluster

    private = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        contextlib.chdir(tmp_path_factory.mktemp("cluster")),
        LocalCluster(n_workers=2, threads_per_worker=1, memory_limit=0, **private) as started,
    ):
        yield started


@pytest.mark.slow
def test_a_clusters_killed_worker_loses_nothing(cluster, undisturbed, monkeypatch):
    from bioenergetics_jax.batch.journal import Journal

    keep, killed = Journal.keep, []

    def keep_and_kill(journal, name, result):
        keep(journal, name, result)
        busy = [w.address for w in cluster.scheduler.workers.values() if w.processing]
        if busy and not killed:
            killed.extend(n.pid for n in cluster.workers.values() if n.worker_address == busy[0])
            os.kill(killed[0], getattr(signal, "SIGKILL", signal.SIGTERM))

    monkeypatch.setattr(Journal, "keep", keep_and_kill)
    found = bj.study(VB, replicates=6, scheduler=cluster.scheduler_address, **DESIGN)
    assert killed
    pd.testing.assert_frame_equal(found.replicates(), undisturbed, check_exact=True)


@pytest.mark.slow
def test_nuts_gives_the_same_draws_in_the_callers_process_as_on_a_worker(cluster):
    """A worker's matrix library has one thread and a user's has several, which round otherwise."""
    design = DESIGN | {"method": "nuts", "draws": 50, "replicates": 1, "aged": 150, "tagged": 0}
    with threadpool_limits(2, "blas"):
        here = bj.study(VB, workers=1, **design)
    there = bj.study(VB, scheduler=cluster.scheduler_address, **design)
    pd.testing.assert_frame_equal(here.replicates(), there.replicates(), check_exact=True)


@pytest.fixture(scope="module")
def lakes(tmp_path_factory):
    def lake(name, Linf):
        return bj.simulate(VB, set={"Linf": Linf}, aged=150, tagged=0).ages.assign(lake=name)

    table = pd.concat([lake("../up", 400), lake("=Deep", 600), lake("lost", 500).assign(age=None)])
    table.to_csv(path := tmp_path_factory.mktemp("lakes") / "ages.csv", index=False)
    return path


def test_a_batch_starts_jax_with_its_workers_compiler_setting(lakes, tmp_path, monkeypatch):
    """XLA reads it only once, and the growth solve rounds differently without it."""

    def start(kind=None):
        raise SystemExit(os.environ.get("XLA_FLAGS", "none"))

    monkeypatch.setattr(jax, "devices", start)
    for batch in (partial(bj.study, VB), partial(bj.fit_by, VB, "lake", ages=lakes, out=tmp_path)):
        monkeypatch.setenv("XLA_FLAGS", "")
        with pytest.raises(SystemExit, match="small_while_loop"):
            batch(workers=1)


@pytest.mark.slow
def test_groups_are_fitted_apart_and_a_bad_one_is_named(lakes, cluster, tmp_path, capsys):
    command = ["fit", VB, "--ages", lakes, "--by", "Lake", "--method", "map"]
    assert run(*command, "--out", tmp_path / "here", "--workers", 1) == 3
    said = capsys.readouterr().err
    assert "Group 'lost' failed" in said
    assert "Verdict on '../up': The curve follows the data" in said
    groups = pd.read_csv(tmp_path / "here/groups.csv", index_col="group")
    assert dict(groups["status"]) == {"../up": "converged", "'=Deep": "converged", "lost": "failed"}
    assert [path.name for path in tmp_path.iterdir()] == ["here"]
    for label, Linf in (("../up", 400), ("'=Deep", 600)):
        summary = bj.load(tmp_path / "here" / groups["folder"][label]).summary()
        assert summary.set_index("parameter")["mean"]["Linf"] == pytest.approx(Linf, rel=0.08)

    there = ["--out", tmp_path / "there", "--scheduler", cluster.scheduler_address]
    assert run(*command, *there) == 3
    summaries = [(tmp_path / name / "summary.csv").read_text() for name in ("here", "there")]
    assert summaries[0] == summaries[1]

    (tmp_path / "here" / groups["folder"]["../up"] / "posterior.nc").unlink()
    assert run(*command, "--out", tmp_path / "here", "--workers", 1) == 3
    assert "1 of the 3 fits are already done" in capsys.readouterr().err
    assert (tmp_path / "here/summary.csv").read_text() == summaries[0]


@pytest.mark.slow
def test_a_study_can_start_from_a_fit():
    data = bj.read(ages=bj.simulate(VB, aged=150, tagged=0).ages)
    fit = bj.fit(VB, data, draws=500, progress=False)
    table = bj.study(fit, replicates=3, workers=1, method="map", progress=False).replicates()
    truths = table.loc[table["quantity"] == "Linf", "truth"]
    assert truths.nunique() == 3
    assert truths.isin(fit.idata.posterior["Linf"].to_numpy().ravel()).all()


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--by", "pond"], "no column to group by called 'pond'"),
        (["--by", "lake", "--set", "K=-1"], "No group can be fitted"),
        (["--by", "lake", "--workers", "0"], "workers must be"),
        (["--by", "lake", "--scheduler", " "], "not a scheduler's address"),
        (["--workers", "2"], "need --by"),
    ],
)
def test_bad_input_exits_2_with_nothing_written(lakes, tmp_path, capsys, more, message):
    assert run("fit", VB, "--ages", lakes, "--out", tmp_path / "out", *more) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
