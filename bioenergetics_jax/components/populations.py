"""Populations: waters that share a physiology, with their own levels, years and temperatures."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.components.options import Options, as_text, names, option
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Data
from bioenergetics_jax.data.measurements import MEASUREMENT_FILES
from bioenergetics_jax.support.errors import InputError, unknown_name
from bioenergetics_jax.tables.cells import quoted

POPULATION = "population"  # The dimension, and the column of `captures_of`.
NEW = "new"  # The label of a water that was not sampled.


def _as_table(entry: Any) -> dict[str, dict[str, float]]:
    rows = entry.values() if isinstance(entry, Mapping) else [None]
    if not all(
        isinstance(r, Mapping) and all(isinstance(v, Real) for v in r.values()) for r in rows
    ):
        raise InputError("population_table comes from the data. Use --populations FILE.")
    return {str(label): dict(row) for label, row in entry.items()}


@dataclass(frozen=True)
class PopulationOptions(Options):
    population: str | None = option("the column that names each fish's water", read=as_text)
    by_population: tuple[str, ...] = names("parameters that differ between waters")
    population_covariates: tuple[str, ...] = names("columns of --populations to use; default: all")
    population_table: dict[str, dict[str, float]] | None = option(
        "each fitted water's covariates", read=_as_table
    )


def populations_of(model: Model) -> list[str]:
    """The labels of the waters that have fish. There are none until a model has met its data."""
    return list(model.options.get("population_table") or ())


def _column(table: pd.DataFrame, header: str) -> pd.Series | None:
    """In any letter case, but by choice in its own."""
    matches = [name for name in table if str(name).lower() == header.lower()]
    return table[header if header in matches else matches[0]] if matches else None


def column_named(data: Data, header: str, purpose: str) -> pd.Series:
    """One of the fish's other columns, in any letter case."""
    if data.fish.empty:
        return pd.Series(index=data.fish.index, dtype=str)
    if (column := _column(data.attributes, header)) is None:
        raise unknown_name(f"column {purpose} called", header, map(str, data.attributes))
    return column


def waters_of(data: Data, model: Model) -> pd.Series:
    """The label of each capture's water."""
    header, fish = str(PopulationOptions.of(model).population), data.fish
    text = column_named(data, header, "of waters")
    labels = text.where(text != "").groupby(fish["fish"]).transform("first")

    def first(rows: pd.Series) -> str:
        row, count = fish[rows].iloc[0], fish["fish"][rows].nunique()
        return f"{count:,} fish (first, row {row['row']} of the {row['source']} file)"

    if labels.isna().any():
        raise InputError(
            f"{quoted(header)} is blank for {first(labels.isna())}. Name their water, or leave "
            "them out."
        )
    if (moved := (text != "") & (text != labels)).any():
        raise InputError(
            f"{first(moved)} were caught in more than one {quoted(header)}. To take them as "
            f"different fish, add --column {quoted('haul=' + header)}."
        )
    return labels


def row_cells(data: Data, kind: str, header: str) -> pd.Series | None:
    """The text of each of a kind's rows under that header, in any letter case; if it has one."""
    text, rows = _column(data.labels.get(kind, pd.DataFrame()), header), data.measurements[kind]
    return None if text is None else text.loc[rows["row"]].set_axis(rows.index)


def waters_of_rows(data: Data, model: Model) -> dict[str, pd.Series]:
    """The label of each row's water, for each kind of data that is of the waters' own fish."""
    header, found = str(PopulationOptions.of(model).population), {}
    for kind in (kind for kind in data.measurements if MEASUREMENT_FILES[kind].reader):
        if (labels := row_cells(data, kind, header)) is None:
            known = map(str, data.labels.get(kind, ()))
            raise unknown_name(f"column of waters in the {kind} data called", header, known)
        for row in data.measurements[kind]["row"][labels == ""]:
            raise InputError(
                f"{quoted(header)} is blank in row {row:.0f} of the {kind} data. Name its water, "
                "or leave it out."
            )
        found[kind] = labels
    return found


def water_numbers(data: Data, model: Model) -> np.ndarray:
    """[capture]: the place of its water among `populations_of`."""
    return numbered(waters_of(data, model), model)


def numbered(labels: pd.Series, model: Model) -> np.ndarray:
    numbers = pd.Index(populations_of(model)).get_indexer(labels)
    for label in labels[numbers < 0]:
        raise unknown_name("fitted water", label, populations_of(model))
    return numbers
