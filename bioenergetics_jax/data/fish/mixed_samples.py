"""Warns of files whose lengths cannot be fitted as one random sample."""

import re

import numpy as np
import pandas as pd

from bioenergetics_jax.tables.cells import folded, is_missing, listed, one_spelling, quoted
from bioenergetics_jax.tables.headers import key_of, words
from bioenergetics_jax.tables.table import Table

_TYPES = {"fl": "fork", "tl": "total", "sl": "standard"}
_TYPE_COLUMN = re.compile(
    r".*(length|len|lngt|measure|measurement|meas)(type|typ|method|kind|basis)(code|id)?\d?"
)
_MAY_BE_TYPE = re.compile(r".*(type|method|measure|measurement|code)\d?")
_BIN_WIDTHS = (5, 10, 12.7, 20, 25, 25.4, 30, 40, 50, 100)  # mm
_ADVICE = (
    "If fish were picked for ageing by length, fitting them as a random sample biases growth. "
    "Give the aged fish and those only measured together, as --stratified FILE."
)


def _type_in(text: str) -> str:
    found = (_TYPES.get(word, word) for word in words(text))
    return next((word for word in found if word in _TYPES.values()), "")


def check_species(table: Table, labels: pd.Series) -> None:
    names = [name for name in table.kept(labels).unique() if name]
    if len(names) > 1:
        table.warn(
            f"it holds several species ({listed(names, 5)}). To use one, add "
            f"--where {quoted(f'{table.species_header()}={names[0]}')}."
        )


def check_one_population(table: Table) -> None:
    """For a sampling design's file."""
    if (header := table.species_header()) is not None:
        check_species(table, one_spelling(table.cells[header]))
    check_length_types(table)


def check_length_types(table: Table) -> None:
    """Fork, total and standard lengths of one fish differ by up to a fifth."""
    named = {h: _type_in(h) for role, h in table.roles.items() if re.fullmatch(r"length\d+", role)}
    seen = set(filter(None, named.values()))
    for header in table.free_headers():
        if not (_TYPE_COLUMN.fullmatch(key := key_of(header)) or _MAY_BE_TYPE.fullmatch(key)):
            continue
        cells = [cell for cell in table.kept(table.cells[header]).unique() if not is_missing(cell)]
        if not (_TYPE_COLUMN.fullmatch(key) or all(map(_type_in, cells))):
            continue
        if len({_type_in(cell) or folded(cell) for cell in cells}) > 1:
            table.warn(
                f"the lengths are of several types ({listed(cells, 5)} under {quoted(header)}), "
                "which one curve would pool. Convert them, keep one with "
                f"--where {quoted(f'{header}={cells[0]}')}, or fit each with --by {quoted(header)}."
            )
            return
        seen |= set(filter(None, map(_type_in, cells)))
    if table.kind == "tags" and len(seen) > 1:
        table.warn(
            f"it mixes {' and '.join(sorted(seen))} lengths, whose difference would count as "
            "growth. Convert them, or choose columns of one type with --column."
        )


def check_stratified(table: Table, everyone: pd.DataFrame, used: pd.DataFrame) -> None:
    """`everyone` has the length and age of all rows, and `used` those of the fish kept."""
    measured = everyone[everyone["length"] > 0]
    aged = measured["age"].notna()
    if min(aged.sum(), (~aged).sum()) >= 20:
        fifths = aged.groupby(measured["length"].rank(pct=True).mul(5).clip(upper=4.9) // 1)
        share, mean = fifths.mean(), aged.mean()
        # Pearson's test of one share aged in every fifth of the lengths, at the 0.1% level.
        if (fifths.size() * (share - mean) ** 2).sum() / (mean * (1 - mean)) > 18.5:
            table.warn(
                f"the ages look stratified: the share of fish aged runs from {share.min():.0%} to "
                f"{share.max():.0%} with length. {_ADVICE}"
            )
            return
    for width in _BIN_WIDTHS if len(used) >= 30 else ():
        counts = np.bincount((used["length"] / width + 1e-9).astype(int))
        full = int((counts == counts.max()).sum())
        if counts.max() >= 5 and full >= max(5, 0.4 * (counts > 0).sum()):
            table.warn(
                f"the ages look stratified: {full} length bins of {width:g} mm hold exactly "
                f"{counts.max()} fish each, and none holds more. {_ADVICE}"
            )
            return
