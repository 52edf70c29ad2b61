"""What release 225a3ff saved and answered. Never edit its files.

It is a very short default `ca` fit, with shared variation, of simulated fish under monthly
temperatures. Three fish have only a year, which that release left undated. The report is left out,
and the prior has only 50 draws, to save space.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import bioenergetics_jax as bj

FOLDER = Path(__file__).parent / "shared_variation"
RELEASES = pd.DataFrame({"length1": [120, 200], "date1": "2001-06-01", "date2": "2002-05-01"})
QUESTIONS = {
    "curve": lambda fit: fit.curve([1, 3]),
    "cohort": lambda fit: fit.curve([1, 3], cohort=2000),
    "consumption": lambda fit: fit.consumption(),
    "by_fish": lambda fit: fit.consumption("fish"),
    "project": lambda fit: fit.project([2], warming=2),
    "predict": lambda fit: fit.predict(RELEASES),
}


def test_a_saved_fit_gives_the_same_answers():
    fit = bj.load(FOLDER)
    assert fit.data.fish["time"].isna().sum() == 3
    for question, ask in QUESTIONS.items():
        then = pd.read_csv(FOLDER / "answers" / f"{question}.csv").select_dtypes("number")
        now = ask(fit)[list(then)].astype(float)
        np.testing.assert_allclose(now, then, rtol=1e-6, atol=1e-6, err_msg=question)
