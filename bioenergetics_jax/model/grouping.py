"""Groups of fish (sex, site, cohort) that each have their own value of some parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.components.priors import lognormal
from bioenergetics_jax.components.specification import Model, Setting, as_label, indexed, split_name
from bioenergetics_jax.data import Data
from bioenergetics_jax.environment.thermal_regime import choose_water, held_temperatures
from bioenergetics_jax.model.families import FAMILIES
from bioenergetics_jax.support.errors import InputError, unknown_name, warn

MOST_GROUPS = 60
UNKNOWN = ("", "?", "unk", "unknown", "undetermined", "unsexed")
UNKNOWN_SEX = ("u", "i", "j", "immature", "juvenile")
GROUP_OPTIONS = ("group", "unknown_group", "separate", "pooled", "group_shares")


def labels_of(text: pd.Series, model: Model) -> pd.Series:
    """Cells as the labels that parameter names carry; "" where the group is unknown."""
    unknown = [*UNKNOWN, *(word.lower() for word in model.listed("unknown_group"))]
    if model.options["group"].lower() in ("sex", "gender") and not model.options["unknown_group"]:
        unknown += UNKNOWN_SEX
    text = text.astype(str).str.strip()
    safe = text.map({cell: as_label(cell) for cell in text.unique()})
    return safe.where(~text.str.lower().isin(unknown), "")


def captures_of(data: Data, model: Model) -> pd.DataFrame:
    """`Data.fish`, with each fish's `group` (its first that is known) if the model has any."""
    header = model.options["group"]
    if header is None:
        return data.fish
    matches = [name for name in data.attributes if str(name).lower() == header.lower()]
    if not matches:
        raise unknown_name("column to group by called", header, map(str, data.attributes))
    labels = labels_of(data.attributes[header if header in matches else matches[0]], model)
    first = labels.where(labels != "").groupby(data.fish["fish"]).transform("first")
    return data.fish.assign(group=first.fillna(""))


def membership(captures: pd.DataFrame, model: Model) -> np.ndarray:
    """[group, fish]: the chance of each group before the fish's lengths are seen."""
    labels = captures.drop_duplicates("fish").get("group", pd.Series([""])).to_numpy(str)
    labels = np.broadcast_to(labels, captures["fish"].nunique())
    own = np.array(list(model.groups))[:, None] == labels
    return np.where(own.any(axis=0), own, np.array(list(model.groups.values()))[:, None])


def count_groups(model: Model, data: Data) -> Model:
    """The model with the groups that the data hold, and their shares."""
    header = model.options["group"]
    if header is None:
        return model
    labels = captures_of(data, model).drop_duplicates("fish")["group"]
    counts = labels[labels != ""].value_counts().sort_index()
    if not 2 <= len(counts) <= MOST_GROUPS:
        raise InputError(
            f"The column {header!r} sorts these fish into {len(counts)} groups, and from 2 to "
            f"{MOST_GROUPS} are needed. Choose another column, or fit the groups apart with --by."
        )
    if unknown := len(labels) - counts.sum():
        warn(f"{unknown:,} fish have no known {header}. They count towards each group they may be.")
    for name in model.parameters:
        base, label = split_name(name)
        if base in model.varied and label is not None and label not in counts:
            raise unknown_name(f"{header} in the data called", label, counts.index)
    shares = {str(label): round(count / counts.sum(), 6) for label, count in counts.items()}
    return model.updated({"group_shares": shares})


def expand_groups(model: Model) -> Model:
    """Gives each group its own copy of every parameter that varies."""
    if not model.groups:
        return model
    pooled = model.listed("pooled")
    varied = dict.fromkeys([*model.listed("separate"), *pooled, *model.varied])
    if not varied:
        varied = dict.fromkeys(n for n in FAMILIES[model.growth].parameters if n in model.priors)
    added: dict[str, Setting] = {}
    for name in varied:
        setting = model.parameters[name]
        copies = [indexed(name, label) for label in model.groups]
        if setting.prior is None and (name in pooled or name not in model.varied):
            raise InputError(f"{name} is held fixed, so it cannot vary. Free it with --prior.")
        added |= dict.fromkeys(copies, setting)
        if name in pooled:
            added[indexed("spread", name)] = _spread(setting)
    added = {name: setting for name, setting in added.items() if name not in model.parameters}
    return model.updated(parameters=added)


def _spread(setting: Setting) -> Setting:
    """Away from 0, where the groups' values would be squeezed into a funnel."""
    assert setting.prior is not None
    if setting.prior.is_positive:
        return Setting(prior=lognormal(0.15, 0.7))
    low, high = setting.prior.quantile(np.array([0.16, 0.84]))
    return Setting(prior=lognormal((high - low) / 8, 0.7))


def own_values(model: Model, values: Mapping[str, Any], label: str) -> dict[str, Any]:
    """One group's value of each parameter that varies: from `values`, or else the model's start."""
    found = {}
    for name in model.varied:
        source = own if (own := indexed(name, label)) in model.parameters else name
        found[name] = values[source] if source in values else model.parameters[source].start
    return found


def for_group(model: Model, label: str) -> Model:
    """The model of one group alone."""
    if not model.groups:
        raise InputError("This model has no groups. Fit one with --set group=HEADER.")
    if label not in model.groups:
        raise unknown_name("group", label, model.groups)
    parameters = {}
    for name, setting in model.parameters.items():
        base, index = split_name(name)
        if index is None:
            parameters[name] = model.parameters.get(indexed(name, label), setting)
        elif base not in model.varied and base != "spread":
            parameters[name] = setting
    options = {**model.options, **dict.fromkeys(GROUP_OPTIONS)}
    if held := held_temperatures(model):
        options["temperature"] = held[label]
    elif options.get("temperature") == "group":
        return for_group(choose_water(model, None), label)
    return replace(model, options=options, parameters=parameters)
