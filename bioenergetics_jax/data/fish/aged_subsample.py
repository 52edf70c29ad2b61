"""A sample in which every fish was measured, and some from each length bin were aged."""

import numpy as np
import pandas as pd

from bioenergetics_jax.data.fish import counts, fields, screening
from bioenergetics_jax.data.fish.capture_dates import read_times
from bioenergetics_jax.data.fish.mixed_samples import check_one_population
from bioenergetics_jax.data.fish.plus_groups import in_plus_group
from bioenergetics_jax.data.measurements import Reader
from bioenergetics_jax.tables.kinds import WHEN, Kind
from bioenergetics_jax.tables.table import Table

MOST_FISH = 500_000


def _read(table: Table) -> pd.DataFrame:
    length, plus = fields.read_length(table, "length"), in_plus_group(table, "age")
    age, whole = fields.read_age(table, "age", censored=True)
    if "age" not in table.roles or table.kept(age).isna().all():
        raise table.error(
            "no fish has an age. Name the column with --column age=HEADER, or give lengths alone "
            "as --frequencies."
        )
    if not whole:
        raise table.error("a key needs ages in whole years, with their dates if you have them.")
    numbers = counts.read_counts(table)
    time = read_times(table)
    if table.kept(time).notna().any():
        table.drop(time.isna(), "no date, where the other fish have one")
    table.require_rows()
    fish = pd.DataFrame({"length": length, "age": age, "date": time, "weight": np.nan})
    fish = screening.screen_sizes(table, table.kept(fish.assign(fish=fish.index)))
    fish = counts.one_row_a_fish(table, fish, numbers)
    if len(fish) > MOST_FISH:
        raise table.error(f"it has over {MOST_FISH:,} fish. Fit some years or areas, with --where.")
    if fish["age"].notna().all() and not plus.any():
        raise table.error(
            "every fish has an age. Add those that were only measured, with the age left blank; "
            "or, if all that were caught were aged, give the file as --ages."
        )
    screening.check_length_unit(table, fish)
    check_one_population(table)
    table.note(f"{fish['age'].count():,} of {len(fish):,} measured fish were aged.")
    fish = fish[["length", "age", "date"]]
    if not plus.any():
        return fish
    table.note(f"{plus.sum():,} rows are of a plus group, and count as that old or older.")
    return fish.assign(at_least=plus[fish.index].to_numpy())


READER = Reader(
    Kind(("length", "age", *WHEN), (("length",),), extras=("count", "plus", "quarter")), _read
)
