"""Gives a model the groups that the data hold, and takes one group out of it."""

from dataclasses import replace

import pandas as pd

from bioenergetics_jax.components.groups import (
    captures_of,
    groups_of_rows,
    headers_of,
    is_complete,
    label_in,
)
from bioenergetics_jax.components.specification import (
    GroupOptions,
    Model,
    Setting,
    as_label,
    indexed,
    split_name,
)
from bioenergetics_jax.data import Data
from bioenergetics_jax.environment.thermal_regime import (
    RegimeOptions,
    choose_temperature,
    group_temperatures,
)
from bioenergetics_jax.model.composition import growth_parameters
from bioenergetics_jax.observations.pseudo_observations import check_unpooled, designs_in
from bioenergetics_jax.random_effects.pooling import usual_spread
from bioenergetics_jax.support.errors import InputError, unknown_name, warn
from bioenergetics_jax.tables.limits import MAX_GROUPS


def count_groups(model: Model, data: Data) -> Model:
    """The model with the groups that the data hold, and their shares."""
    header = GroupOptions.of(model).group
    if header is None:
        return model
    check_unpooled(data.measurements, "groups")
    of_rows, designs = groups_of_rows(data, model), designs_in(data.measurements)
    columns = [*data.attributes, *(name for kind in designs for name in data.labels.get(kind, ()))]
    if data.fish.empty and not designs.keys() & of_rows.keys():
        raise unknown_name("column to group by called", header, map(str, columns))
    labels = captures_of(data, model).drop_duplicates("fish")["group"]
    labels = pd.concat([labels, *(of_rows[kind] for kind in designs if kind in of_rows)])
    crossed = len(headers_of(model, columns)) > 1
    counts = labels[is_complete(labels, crossed)].value_counts().sort_index()
    if not 2 <= len(counts) <= MAX_GROUPS:
        raise InputError(
            f"The column {header!r} sorts these fish into {len(counts)} groups, and from 2 to "
            f"{MAX_GROUPS:,} are needed. Choose another column, or fit the groups apart with --by."
        )
    if unknown := len(labels) - counts.sum():
        warn(f"{unknown:,} fish have no known {header}. They count towards each group they may be.")
    for label in model.labels(*model.varied):
        if label not in counts:
            raise unknown_name(f"{header} in the data called", label, counts.index)
    shares = {str(label): round(count / counts.sum(), 6) for label, count in counts.items()}
    return model.updated({"group_shares": shares})


def expand_groups(model: Model) -> Model:
    """Gives each group its own copy of every parameter that varies."""
    if not model.groups:
        return model
    pooled = GroupOptions.of(model).pooled
    varied = dict.fromkeys([*GroupOptions.of(model).separate, *pooled, *model.varied])
    if not varied:
        varied = dict.fromkeys(n for n in growth_parameters(model) if n in model.priors)
    added: dict[str, Setting] = {}
    for name in varied:
        setting = model.parameters[name]
        copies = [indexed(name, label) for label in model.groups]
        if setting.prior is None and (name in pooled or name not in model.varied):
            raise InputError(f"{name} is fixed, so it cannot vary. Free it with --prior.")
        added |= dict.fromkeys(copies, setting)
        if name in pooled:
            added[indexed("spread", name)] = usual_spread(setting)
    added = {name: setting for name, setting in added.items() if name not in model.parameters}
    return model.updated(parameters=added)


def known_group(model: Model, text: str) -> str:
    """As the model spells it, also if it is given as earlier releases did."""
    alike = [label for label in model.groups if as_label(label) == text]
    return alike[0] if len(alike) == 1 and text not in model.groups else label_in(model, text)


def for_group(model: Model, label: str) -> Model:
    """The model of one group alone."""
    if not model.groups:
        raise InputError("This model has no groups. Fit one with --set group=HEADER.")
    if (label := known_group(model, label)) not in model.groups:
        raise unknown_name("group", label, model.groups)
    parameters = {}
    for name, setting in model.parameters.items():
        base, index = split_name(name)
        if index is None:
            parameters[name] = model.parameters.get(indexed(name, label), setting)
        elif base not in model.varied and (base != "spread" or index not in model.varied):
            parameters[name] = setting
    options = {**model.options, **dict.fromkeys(GroupOptions.declared())}
    if levels := group_temperatures(model):
        options["temperature"] = levels[label]
    elif RegimeOptions.of(model).temperature == "group":
        return for_group(choose_temperature(model, None), label)
    return replace(model, options=options, parameters=parameters)
