"""Compiled programs are found again by later runs, and never in place of different ones."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import bioenergetics_jax as bj
from bioenergetics_jax.batch.journal import fingerprint
from bioenergetics_jax.model import prior
from bioenergetics_jax.support import cache, plugins, programs
from bioenergetics_jax.support.runtime import jit

pytestmark = pytest.mark.usefixtures("x64")


@pytest.fixture
def work(tmp_path, monkeypatch):
    """Lists what is traced and compiled, with an empty cache."""
    monkeypatch.setenv("BIOENERGETICS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(plugins, "SOURCES", {})
    jit(jnp.negative)(1.0)  # The compiler's options are tried out once.
    done, trace, compile = [], programs._trace, jax.stages.Lowered.compile
    monkeypatch.setattr(programs, "_trace", lambda s: done.append("trace") or trace(s))
    monkeypatch.setattr(
        jax.stages.Lowered, "compile", lambda *a: done.append("compile") or compile(*a)
    )
    return done


def in_a_new_run(work, sd=1.0, **options):
    """What it took to get a log prior, which is checked against its closed form."""
    programs._slot.cache_clear()
    work.clear()
    fixed = {"Linf": 100, "L0": 5, "cv": 0.1, "sigma_m": 1, "max_age": 3, **options}
    model = bj.load_model("vonbertalanffy", set=fixed, priors={"K": f"lognormal(0, {sd})"})
    values = {
        name: each[:2] for name, each in prior.draw_prior(model, np.random.default_rng(0)).items()
    }
    found = prior.log_prior(model, values | {"K": np.ones(2)})["K"]
    np.testing.assert_allclose(found, -np.log(sd * np.sqrt(2 * np.pi)))
    return list(work)


def test_a_later_run_neither_traces_nor_compiles(work):
    assert in_a_new_run(work) == ["trace", "compile"]
    assert in_a_new_run(work) == []
    assert in_a_new_run(work, sd=2.0, Linf=90) == []
    assert in_a_new_run(work, hatch=0.0, birthday="hatch") == [
        "trace"
    ]  # The same program, by another signature.
    assert in_a_new_run(work, max_age=5) == ["trace", "compile"]


@pytest.mark.parametrize("damage", [lambda b: b[: len(b) // 2], lambda b: b"", bytes.swapcase])
def test_damaged_entries_heal(work, damage):
    in_a_new_run(work)
    for path in cache.cache_folder().iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert in_a_new_run(work) == ["trace", "compile"]
    assert in_a_new_run(work) == []


def test_changed_source_or_a_plugin_is_traced_again(work, monkeypatch):
    in_a_new_run(work)
    monkeypatch.setattr(programs, "_sources", lambda: "edited")
    assert in_a_new_run(work) == ["trace"]
    plugins.SOURCES["mine.py"] = ""
    in_a_new_run(work)
    assert in_a_new_run(work) == ["trace"]


def test_code_that_changed_after_import_is_not_kept_under_its_name(work, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(programs, "_IMPORTED_AT", 0)
        in_a_new_run(work)
    assert in_a_new_run(work) == ["trace"]


def test_a_batch_is_known_by_its_plugins_too(work):
    before = fingerprint("a study")
    plugins.SOURCES["mine.py"] = "x = 1"
    assert fingerprint("a study") != before


def test_a_users_function_is_never_known_by_its_name(work):
    for factor in (2.0, 3.0):
        programs._slot.cache_clear()
        namespace = {"__name__": "notebook"}
        exec(f"def scaled(x): return {factor} * x", namespace)
        assert jit(namespace["scaled"])(1.0) == factor


def test_the_entries_least_recently_used_make_room(work, monkeypatch):
    for path in cache.cache_folder().iterdir():
        path.unlink()
    monkeypatch.setattr(cache, "LARGEST", 2500)
    contents = np.random.default_rng(0).bytes(1000)
    for when, name in enumerate("ab"):
        cache.write_entry(name, contents)
        cache.os.utime(cache.cache_folder() / name, (when, when))
    assert cache.read_entry("a") == contents
    cache.write_entry("c", contents)
    assert [cache.read_entry(name) for name in "abc"] == [contents, None, contents]
    monkeypatch.setattr(cache.platform, "node", lambda: "another host")
    cache.write_entry("d", contents)
    assert len(list(cache.cache_folder().parent.glob("compiled-*/*"))) == 2
