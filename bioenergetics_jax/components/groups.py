"""Groups of fish (sex, site, cohort) that each have their own value of some parameters."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.components.populations import (
    POPULATION,
    column_named,
    numbered,
    populations_of,
    row_cells,
    water_numbers,
    waters_of_rows,
)
from bioenergetics_jax.components.specification import (
    GroupOptions,
    Model,
    as_label,
    group_label,
    indexed,
)
from bioenergetics_jax.data import Data
from bioenergetics_jax.support.arrays import Numbers, Parameters, stacked
from bioenergetics_jax.support.errors import InputError

CROSS = ","  # Between the labels of crossed groups.
UNKNOWN = ("", "?", "unk", "unknown", "undetermined", "unsexed")
UNKNOWN_SEX = ("u", "i", "j", "immature", "juvenile")


def label_in(model: Model, text: str) -> str:
    """Earlier releases put _ for punctuation, and a model that is written so keeps to it."""
    label = group_label(text)
    return as_label(text) if label not in model.groups and as_label(text) in model.groups else label


def headers_of(model: Model, columns: Iterable[object]) -> list[str]:
    """The column that sorts the fish into groups; or several, whose groups are crossed."""
    header = str(GroupOptions.of(model).group)
    whole = header.lower() in (str(name).lower() for name in columns)
    return [header] if whole else [part.strip() for part in header.split(",")]


def _known(text: pd.Series, header: str, model: Model) -> pd.Series:
    options = GroupOptions.of(model)
    unknown = [*UNKNOWN, *(word.lower() for word in options.unknown_group)]
    if header.lower() in ("sex", "gender") and not options.unknown_group:
        unknown += UNKNOWN_SEX
    text = text.astype(str).str.strip()
    return text.where(~text.str.lower().isin(unknown), "")


def labels_of(cells: pd.DataFrame, model: Model) -> pd.Series:
    """The labels that parameter names carry, from a column for each of `headers_of`.

    They are "" where the group is unknown. Crossed, they are as in "F,gill" or ",gill".
    """
    first, *others = (_known(text, str(header), model) for header, text in cells.items())
    text = first.str.cat(others, CROSS) if others else first
    safe = text.map({cell: label_in(model, cell) for cell in text.unique()})
    return safe.where(text != CROSS * len(others), "")


def labels_in(text: pd.Series, model: Model) -> pd.Series:
    """`labels_of`, for what `label_cells` read from another file."""
    crossed = all(CROSS in label for label in model.groups)
    headers = headers_of(model, [] if crossed else [GroupOptions.of(model).group])
    parts = [cell.split(CROSS, len(headers) - 1) + [""] * len(headers) for cell in text]
    cells = pd.DataFrame([each[: len(headers)] for each in parts], text.index, headers)
    return labels_of(cells, model)


def is_complete(labels: pd.Series, crossed: bool) -> pd.Series:
    """Whether each label names one group."""
    return (labels != "") & ~(crossed & labels.str.contains(f"^{CROSS}|{CROSS}{CROSS}|{CROSS}$"))


def captures_of(data: Data, model: Model) -> pd.DataFrame:
    """`Data.fish`, with any `population`'s number, and any `group` (its first that is known)."""
    fish = data.fish
    if populations_of(model):
        fish = fish.assign(**{POPULATION: water_numbers(data, model)})
    if GroupOptions.of(model).group is None:
        return fish
    headers = headers_of(model, data.attributes)
    cells = pd.DataFrame(
        {h: _known(column_named(data, h, "to group by"), h, model) for h in headers}
    )
    first = cells.where(cells != "").groupby(fish["fish"]).transform("first")
    return fish.assign(group=labels_of(first.fillna(""), model))


def groups_of_rows(data: Data, model: Model) -> dict[str, pd.Series]:
    """The label of each row's group, for the kinds of data whose files have those columns."""
    found = {}
    for kind in data.measurements if GroupOptions.of(model).group else ():
        headers = headers_of(model, data.labels.get(kind, ()))
        cells = {header: row_cells(data, kind, header) for header in headers}
        if all(text is not None for text in cells.values()):
            found[kind] = labels_of(pd.DataFrame(cells), model)
    return found


def measurements_of(data: Data, model: Model) -> dict[str, pd.DataFrame]:
    """`Data.measurements`, with the numbers of any `population`, and of any known `group`."""
    found = dict(data.measurements)
    for kind, labels in groups_of_rows(data, model).items():
        numbers = pd.Index(list(model.groups)).get_indexer(labels)
        crossed = len(headers_of(model, data.labels[kind])) > 1
        for label in labels[(numbers < 0) & is_complete(labels, crossed)]:
            header = GroupOptions.of(model).group
            raise InputError(f"The {kind} data have a {header} of {label!r}, and no fish has.")
        found[kind] = found[kind].assign(group=np.where(numbers < 0, np.nan, numbers))
    for kind, labels in (waters_of_rows(data, model) if populations_of(model) else {}).items():
        found[kind] = found[kind].assign(**{POPULATION: numbered(labels, model)})
    return found


def membership(captures: pd.DataFrame, model: Model) -> np.ndarray:
    """[group, fish]: the chance of each group before the fish's lengths are seen."""
    labels = captures.drop_duplicates("fish").get("group", pd.Series([""])).to_numpy(str)
    labels = np.broadcast_to(labels, captures["fish"].nunique())
    distinct, which = np.unique(labels, return_inverse=True)
    own = np.array([[_may_be(label, group) for label in distinct] for group in model.groups])
    named = np.array(list(model.groups))[:, None] == distinct
    own = np.where(named.any(axis=0), named, own | ~own.any(axis=0))
    chances = own * np.array(list(model.groups.values()))[:, None]
    return (chances / chances.sum(axis=0))[:, which]


def _may_be(label: str, group: str) -> bool:
    pairs = zip(label.split(CROSS), group.split(CROSS), strict=False)
    return all(part in ("", own) for part, own in pairs)


def array_name(name: str) -> str:
    """Of all the groups' values of a parameter, as one array."""
    return f"{name}_by_group"


def by_group(model: Model, p: Parameters) -> dict[str, Numbers]:
    """[..., group] of each parameter that varies. A group with no copy has the common value."""

    def gathered(name: str) -> Numbers:
        return stacked([p.get(indexed(name, label), p[name]) for label in model.groups])

    return {n: p[array_name(n)] if array_name(n) in p else gathered(n) for n in model.varied}


def complete(model: Model, values: Parameters) -> dict[str, Any]:
    """Every parameter that a curve takes: `values`, and the model's starts for the rest.

    One that is separate by group, and is not among `values`, takes the mean over the fish.
    """
    p = {n: s.start for n, s in model.parameters.items() if n not in values} | dict(values)
    shares = np.array(list(model.groups.values()))
    return p | {n: own @ shares for n, own in by_group(model, p).items() if n not in values}
