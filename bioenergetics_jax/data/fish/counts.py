"""Rows that stand for several fish: with a count, or with a mean, its SD and a count."""

import numpy as np
import pandas as pd

from bioenergetics_jax.tables.cells import as_code, by_value, is_missing, quoted
from bioenergetics_jax.tables.headers import words
from bioenergetics_jax.tables.limits import MAX_ROWS
from bioenergetics_jax.tables.numbers import read_numbers, read_plain_numbers
from bioenergetics_jax.tables.table import Table

_FISH = "(of)?(fish|individuals|ind|specimens|obs|aged|measured|caught|sampled)"
_COUNT = (
    f"(fish|total)?(count|counts|freq|frequency|tally|qty|quantity)({_FISH})?|samplesize"
    f"|(n|no|nr|num|number){_FISH}|(ca|hl)?(no|number)at(lngt|length|alk)|anzahl|effectif"
)
_COUNT_OR_SERIAL = "n|num|number|numbers"
_LENGTH = "(of)?(mean)?(length|len|[tfs]?l)?"
_SPREADS = {
    "sd": f"{_LENGTH}(sd|std|stdev|stddev|standarddeviation){_LENGTH}",
    "se": f"{_LENGTH}(se|sem|stderr|stderror|standarderror){_LENGTH}",
}


def count_headers(table: Table) -> list[str]:
    """The columns that may count fish, the likeliest first."""
    found = table.headed(_COUNT)
    found += [h for h in table.headed(_COUNT_OR_SERIAL) if _counts_fish(table, h)]
    ages = table.text("age") if "age" in table.roles else None  # A count may be of annuli.
    return [h for h in found if not table.cells[h].equals(ages) and _is_numeric(table, h)]


def are_single(cells: pd.Series) -> bool:
    """Whether every count is blank or 1."""
    return bool(by_value(cells, as_code).isin(["", "1"]).all())


def read_counts(table: Table) -> pd.Series | None:
    """The number of fish in each row; None if every row is one."""
    doubtful = table.headed(_COUNT_OR_SERIAL)
    if not table.claim("count", count_headers(table)):
        return None
    header = table.roles["count"]
    counts, unreadable = read_plain_numbers(table, header)
    if (fractions := counts % 1 > 0).any():
        raise table.error(
            f"{table.example('count', fractions)}, which is no whole number of fish. Give the "
            "numbers that were measured, or take each row as one fish with --column count=."
        )
    if counts.clip(0).sum() > MAX_ROWS:
        raise table.error(
            f"the counts under {quoted(header)} add up to {counts.clip(0).sum():.3g} fish, and the "
            f"limit is {MAX_ROWS:,}. If they are not counts of fish, use --column count=."
        )
    plain = table.is_named("count") or _holds_means(table) or table.kind == "frequencies"
    if header in doubtful and not plain:
        table.warn(
            f"{quoted(header)} was taken as the number of fish in each row. If it is not, use "
            "--column count=."
        )
    table.drop(unreadable | (counts < 0), "the count is not a number of fish", "count")
    if table.kind != "frequencies":  # There, an empty bin is data.
        table.drop(counts == 0, "the count is 0", "count")
    return counts


def _is_numeric(table: Table, header: str) -> bool:
    values, unreadable = read_plain_numbers(table, header)
    return values.count() > unreadable.sum()


def _counts_fish(table: Table, header: str) -> bool:
    """Whether a column such as "n" is a count, and not the number of the row or the specimen."""
    values = read_plain_numbers(table, header).values.dropna()
    if (values % 1 > 0).any() or (values.diff() == 1).sum() >= 0.5 * (len(values) - 1):
        return False
    if _holds_means(table) or (table.kind == "frequencies" and not values.is_unique):
        return True
    # Counts are skewed, and repeat. Serial numbers, in any order, are even.
    if values.is_unique and len(values) > 12:
        return False
    return bool(values.mean() < 0.8 * (values.min() + values.max()) / 2 or values.max() <= 3)


def _holds_means(table: Table) -> bool:
    said = {"mean", "avg", "average"}.intersection(words(table.roles.get("length", "")))
    spreads = (r in table.roles or table.headed(p, "length") for r, p in _SPREADS.items())
    return table.kind == "ages" and bool(said or any(spreads))


def one_row_a_fish(table: Table, captures: pd.DataFrame, counts: pd.Series | None) -> pd.DataFrame:
    """`captures` (indexed by row) with each row repeated for the fish that it stands for."""
    means = _holds_means(table)
    sd = _read_sd(table, counts) if means and counts is not None else None
    if means and sd is None and not table.is_named("count"):
        table.roles.pop("count", None)
        table.warn(
            "the lengths look like means, but each row is fitted as one fish. To use the fish "
            "behind them, name their number and spread: --column count=HEADER --column sd=HEADER."
        )
        return captures
    if counts is None:
        return captures
    if table.kind != "captures":
        table.flag(by_value(table.text("count"), is_missing, bool), "no count, so taken as 1 fish")
    number = counts.fillna(1).loc[captures.index].to_numpy(int)
    fish = captures.iloc[np.repeat(np.arange(len(captures)), number)]
    # A weight beside a count is a mean or a total, and so that of no one fish.
    fish = fish.assign(weight=fish["weight"].where(np.repeat(number == 1, number)))
    if sd is None:
        table.note(f"Each row stands for as many fish as {quoted(table.roles['count'])} says.")
        return fish
    mean, sd = captures["length"], sd.loc[captures.index]
    guessed = ~(sd >= 0) & (number > 1)
    table.flag(guessed, "no spread, so the median CV of the other rows is used")
    sd = sd.where(sd >= 0, mean * (sd / mean).where(sd > 0).median()).fillna(0)
    lengths = np.concatenate([_with_moments(*row) for row in zip(mean, sd, number, strict=True)])
    table.drop(fish.index[lengths <= 0], "the spread is too large for the mean", "sd", "se")
    table.note("Each mean became as many lengths, with exactly its mean and standard deviation.")
    return table.kept(fish.assign(length=lengths))


def _read_sd(table: Table, counts: pd.Series) -> pd.Series | None:
    order = list(table.cells.columns)
    place = order.index(table.roles["length"])
    for role in sorted(_SPREADS, key=lambda role: role not in table.roles):
        # Of several, the one that follows the length is the length's.
        headers = table.headed(_SPREADS[role], "length")
        if table.claim(role, sorted(headers, key=lambda h: (order.index(h) - place) % len(order))):
            spread = read_numbers(table, role).values
            return spread * np.sqrt(counts.clip(0)) if role == "se" else spread
    return None


def _with_moments(mean: float, sd: float, number: int) -> np.ndarray:
    """Lengths with this mean and sample SD, which are all that a normal likelihood reads."""
    from scipy.special import ndtri  # Here, so that other files need not wait for SciPy.

    if number == 1:
        return np.array([mean])
    chances = (np.arange(number) + 0.5) / number
    for scores in (ndtri(chances), chances - 0.5):  # Even spacing has the shorter tails.
        lengths = mean + sd * scores / scores.std(ddof=1)
        if lengths[0] > 0:
            break
    return lengths
