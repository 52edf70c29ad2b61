"""The manual's commands and code work. The plugins of extending.md are run by test_extend.py."""

import contextlib
import io
import re
import shutil
import subprocess
import sys
from functools import partial
from os import environ, pathsep
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import run
from lakes import simulate_lakes
from pages import PAGES, check_tutorial, steps

import bioenergetics_jax as bj
from bioenergetics_jax.cli.arguments import model_changes
from bioenergetics_jax.cli.data_options import read_data
from bioenergetics_jax.cli.main import build_parser
from bioenergetics_jax.model.adapt import adapt

RUN = {"command", "python", "r", "toml"}
WITH_CODE = [p for p in PAGES if p != "extending.md" and RUN & {step.kind for step in steps(p)}]
# These take many fits, or a GPU. They are only parsed, and other tests run their like.
TOO_LONG = re.compile(
    r"bioenergetics (study|validate|compare|demo|benchmark)|--by lake|--device gpu"
)
LFQ = """counts <- read.csv("lfq.csv")
catch <- xtabs(count ~ length + date, counts)
lfq <- list(midLengths = as.numeric(rownames(catch)), dates = as.Date(colnames(catch)))
lfq$catch <- catch
"""


def parsed(step):
    return build_parser().parse_args(step.arguments)


@pytest.mark.parametrize("page", WITH_CODE)
def test_commands_parse_and_their_settings_exist(page, tmp_path):
    for step in steps(page):
        if step.kind == "toml":
            (tmp_path / "model.toml").write_text(step.text, encoding="utf-8")
            bj.load_model(tmp_path / "model.toml")
        elif step.kind == "command" and step.arguments != ["--version"]:
            arguments = parsed(step)
            if step.arguments[0] in ("fit", "simulate", "study"):
                bj.load_model(arguments.model, **model_changes(arguments))


def follow(page, shorten=lambda step: step.arguments):
    """Does what the page says in the current folder, and gives what each command printed."""
    printed, names = {}, {"bj": bj}
    for step in steps(page):
        if step.kind == "file":
            Path(step.name).write_text(step.text, encoding="utf-8")
        elif step.kind == "python":
            exec(step.text, names)
        elif step.kind == "r" and shutil.which("Rscript"):
            Path("page.R").write_text(LFQ * ("lfq$" in step.text) + step.text, encoding="utf-8")
            path = str(Path(sys.executable).parent) + pathsep + environ["PATH"]
            subprocess.run(["Rscript", "page.R"], check=True, env=environ | {"PATH": path})
        elif step.kind == "command" and (arguments := shorten(step)):
            with contextlib.redirect_stdout(io.StringIO()) as output:
                assert run(*arguments) == 0, step.text
            printed[arguments[0]] = output.getvalue()
    return printed


def shortened(step):
    """A classic curve is fitted by its mode. Since the tutorial fits `ca`, that is only set up,
    unless it is the one that management.md goes on to question."""
    if TOO_LONG.search(step.text) or step.arguments == ["--version"]:
        return []
    if step.arguments[0] != "fit" or "--method" in step.arguments:
        return step.arguments
    arguments = parsed(step)
    if arguments.model != "ca" or str(arguments.out) == "stock":
        return [*step.arguments, "--method", "map"]
    adapt(bj.load_model("ca", **model_changes(arguments)), read_data(arguments))
    return []


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """Its folder and its output, after following it exactly."""
    with contextlib.chdir(folder := tmp_path_factory.mktemp("tutorial")):
        return folder, follow("tutorial.md")


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(tutorial):
    check_tutorial(*tutorial)


@pytest.fixture(scope="module")
def readers_files(tutorial):
    """The tutorial's folder, with simulated files under the names that other pages use."""
    folder, rng = tutorial[0], np.random.default_rng(0)
    ages, tags = (pd.read_csv(folder / f"trout/{name}.csv") for name in ("ages", "tags"))
    ends = [
        tags[["id", f"date{n}", f"length{n}"]].set_axis(["id", "date", "length"], axis=1)
        for n in (1, 2)
    ]
    captures = pd.concat([ages, *ends])
    weights = {f"weight{n}": 1e-5 * tags[f"length{n}"] ** 3 for n in (1, 2)}
    hake = bj.simulate("vonbertalanffy", aged=120, tagged=0, measurements={"frequencies": 1500})
    lfq = hake.measurements["frequencies"]
    bluegill, lakes = simulate_lakes(8, 20)
    logger = pd.read_csv(folder / "stream.csv")
    tables = {
        "bluegill": bluegill,
        "lakes": lakes[["lake", "degree_days"]],
        "perch": ages.assign(site=np.resize(["Bay", "Sound"], len(ages))),
        "sites": pd.concat([logger.assign(site=site) for site in ("Bay", "Sound")]),
        "trout": captures,
        "logger": logger,
        "tags": tags.assign(**weights),
        "weighings": captures.assign(length=1e-5 * captures["length"] ** 3).rename(
            columns={"length": "weight"}
        ),
        "hake": pd.DataFrame({"age": hake.ages["age"], "FL": hake.ages["length"] / 10}).assign(
            sex=rng.choice(["F", "M"], 120)
        ),
        "lfq": lfq.assign(length=lfq["length"] / 10),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    captures.to_excel(folder / "trout.xlsx", index=False)
    texts = {
        "chamber": "weight,temperature,MO2 (mg O2/kg/h)\n20,8,60\n50,10,58\n80,14,75",
        "trials": "weight1,weight2,days,temperature,food_g\n20,25,30,10,22\n50,58,30,12,45",
        "Temperature": "day,temperature\n" + "".join(f"{d},15\n" for d in range(1, 366, 14)),
        "Diet_prop": "day,insects,fish\n1,0.5,0.5",
        "Prey_E": "day,insects,fish\n1,3000,4500",
        # Invented values, as the real table is not ours to share.
        "Parameters_official": "Species,CEQ,CA,CB,CQ,REQ,RA,RB,RQ,RTO,RTM,ACT,SDA,EGEQ,FA,EXEQ,UA,"
        "PREDEDEQ,ED\n"
        + "".join(
            f"{species},1,0.15,-0.3,0.06,2,0.01,-0.2,2,28,35,1.5,0.15,1,0.15,1,0.08,1,4500\n"
            for species in ("Largemouth bass (adult)", "Brook trout (juvenile & adult)")
        ),
    }
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text + "\n", encoding="utf-8")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in WITH_CODE if page != "tutorial.md"])
def test_a_page_runs(page, readers_files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(readers_files, tmp_path / "own"))
    monkeypatch.setitem(vars(bj), "fit", partial(bj.fit, method="map"))
    follow(page, shortened)
