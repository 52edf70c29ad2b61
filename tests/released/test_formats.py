"""A folder of each format version, as its release wrote it, must open for ever. Never edit one.

Each is a very short fit of simulated fish in groups. Version 1 has covariates and two habitats, and
version 2 has shared variation and respirometry. Their reports are left out to save space.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bioenergetics_jax as bj
from bioenergetics_jax.fitting.folder import FORMAT_VERSION


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_an_earlier_folder_opens_whole(version):
    folder = Path(__file__).parents[1] / "formats" / str(version)
    fit = bj.load(folder)
    for name, table in {"summary": fit.summary(), "consumption": fit.consumption()}.items():
        saved = pd.read_csv(folder / f"{name}.csv").select_dtypes("number")
        saved = saved.drop(columns=["ess_bulk", "ess_tail", "r_hat"], errors="ignore")  # ArviZ's.
        np.testing.assert_allclose(table[list(saved)], saved, rtol=1e-3)
    assert list(fit.fish()["id"]) == list(pd.read_csv(folder / "fish.csv")["id"])
    assert len(fit.data.set_aside) == len(pd.read_csv(folder / "set_aside.csv")) > 0
    assert fit.idata.log_likelihood["length"].sizes["fish"] == fit.data.fish["fish"].nunique()

    # These need its groups and surroundings.
    more = fit.project(2, food=1.2)
    assert more["length"][0] > 1.05 * more["baseline_length"][0]
    assert (fit.group("F").consumption("life")["food"] > 0).all()
    assert fit.consumption("fish")["food"].median() > 0
