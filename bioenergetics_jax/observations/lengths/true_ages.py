"""From recorded ages, cohorts and dates to true ages and age classes."""

import numpy as np
import pandas as pd

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.observations.lengths.declaration import LengthOptions

# Where an undated fish of unknown age is put in its class, until an `AgeGrid` moves it.
UNDATED_AGE_IN_CLASS = 0.5


def locate_in_life(captures: pd.DataFrame, model: Model) -> pd.DataFrame:
    """For each capture (columns as in `Data.fish`), where it falls in the fish's life.

    `clock` is the true age, plus `hatch` if `from_new_year`, so that `hatch` can be estimated.
    If the age is unknown (`known` is False), the age class must be added to it.
    `year` is that of the fish's first capture, and `age_class` is `year` minus `cohort`.
    """
    hatch = model.parameters["hatch"].start
    time, age, elapsed = (captures[name].to_numpy(float) for name in ("time", "age", "elapsed"))
    dated = ~np.isnan(time)
    counted = captures["whole_age"].to_numpy(bool) & dated
    birthday = hatch if LengthOptions.of(model).birthday == "hatch" else 0.0
    clues = pd.DataFrame(
        {
            "cohort": np.where(dated, captures["cohort"].to_numpy(float), np.nan),
            "counted": np.where(counted, np.floor(time - birthday + 1e-9) - age, np.nan),
            "first_age": np.where(counted, np.nan, age - elapsed),
            "start": time - elapsed,
        }
    )
    clues = clues.groupby(captures["fish"].to_numpy()).transform("first")
    start, first_age = clues["start"].to_numpy(), clues["first_age"].to_numpy()
    cohort = clues["cohort"].fillna(clues["counted"]).to_numpy()
    year = np.floor(start + 1e-9)

    exact = ~np.isnan(first_age)  # Time since hatching, as given.
    known = exact | ~np.isnan(cohort)
    cohort = np.where(exact, np.round(start - first_age - hatch), cohort)
    first_clock = np.select(
        [exact, known, dated], [first_age, start - cohort, start - year], UNDATED_AGE_IN_CLASS
    )
    clock, from_new_year = np.round(first_clock + elapsed, 9), dated & ~exact
    return pd.DataFrame(
        {
            "known": known,
            "clock": clock,
            "from_new_year": from_new_year,
            "age": np.where(known, clock - hatch * from_new_year, np.nan),
            "year": year,
            "cohort": cohort,
            "age_class": np.where(dated, year - cohort, np.floor(first_age)),
            "season": np.where(dated, np.round(start - year, 9), UNDATED_AGE_IN_CLASS),
        },
        index=captures.index,
    )
