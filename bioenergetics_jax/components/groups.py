"""Groups of fish (sex, site, cohort) that each have their own value of some parameters."""

from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.components.specification import (
    GroupOptions,
    Model,
    as_label,
    group_label,
    indexed,
)
from bioenergetics_jax.data import Data
from bioenergetics_jax.support.arrays import Numbers, Parameters, stacked
from bioenergetics_jax.support.errors import InputError, unknown_name

UNKNOWN = ("", "?", "unk", "unknown", "undetermined", "unsexed")
UNKNOWN_SEX = ("u", "i", "j", "immature", "juvenile")


def label_in(model: Model, text: str) -> str:
    """Earlier releases put _ for punctuation, and a model that is written so keeps to it."""
    label = group_label(text)
    return as_label(text) if label not in model.groups and as_label(text) in model.groups else label


def labels_of(text: pd.Series, model: Model) -> pd.Series:
    """Cells as the labels that parameter names carry; "" where the group is unknown."""
    options = GroupOptions.of(model)
    unknown = [*UNKNOWN, *(word.lower() for word in options.unknown_group)]
    if str(options.group).lower() in ("sex", "gender") and not options.unknown_group:
        unknown += UNKNOWN_SEX
    text = text.astype(str).str.strip()
    safe = text.map({cell: label_in(model, cell) for cell in text.unique()})
    return safe.where(~text.str.lower().isin(unknown), "")


def captures_of(data: Data, model: Model) -> pd.DataFrame:
    """`Data.fish`, with each fish's `group` (its first that is known) if the model has any."""
    header = GroupOptions.of(model).group
    if header is None:
        return data.fish
    matches = [name for name in data.attributes if str(name).lower() == header.lower()]
    if not matches:
        raise unknown_name("column to group by called", header, map(str, data.attributes))
    labels = labels_of(data.attributes[header if header in matches else matches[0]], model)
    first = labels.where(labels != "").groupby(data.fish["fish"]).transform("first")
    return data.fish.assign(group=first.fillna(""))


def measurements_of(data: Data, model: Model) -> dict[str, pd.DataFrame]:
    """`Data.measurements`, with the number of each row's `group` where the file has that column."""
    found, header = dict(data.measurements), str(GroupOptions.of(model).group).lower()
    for kind, text in data.labels.items():
        for name in (name for name in text if str(name).lower() == header and kind in found):
            labels = labels_of(text[name], model)[found[kind]["row"]]
            numbers = pd.Index(list(model.groups)).get_indexer(labels)
            for label in labels[(numbers < 0) & (labels != "")]:
                raise InputError(
                    f"The {kind} data have a {name} of {label!r}, and the other fish have none."
                )
            found[kind] = found[kind].assign(group=np.where(numbers < 0, np.nan, numbers))
    return found


def membership(captures: pd.DataFrame, model: Model) -> np.ndarray:
    """[group, fish]: the chance of each group before the fish's lengths are seen."""
    labels = captures.drop_duplicates("fish").get("group", pd.Series([""])).to_numpy(str)
    labels = np.broadcast_to(labels, captures["fish"].nunique())
    own = np.array(list(model.groups))[:, None] == labels
    return np.where(own.any(axis=0), own, np.array(list(model.groups.values()))[:, None])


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
