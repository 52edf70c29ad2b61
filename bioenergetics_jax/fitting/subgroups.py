"""One group's part of a fit that has several."""

from dataclasses import replace

import numpy as np
import xarray as xr

from bioenergetics_jax.components.groups import captures_of, measurements_of
from bioenergetics_jax.components.specification import split_name
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.model.grouping import for_group


def with_values_of(record: Record, label: str) -> Record:
    """The same fish, with every parameter at this group's value."""
    model = for_group(record.model, label)

    def own(draws: xr.Dataset) -> xr.Dataset:
        kept: dict[str, xr.DataArray] = {}
        for name, array in draws.drop_dims("group", errors="ignore").items():
            base, index = split_name(str(name))
            if index is None or name in model.parameters:
                kept.setdefault(str(name), array)
            elif index == label:
                kept[base] = array
        return xr.Dataset(kept)

    drawn = {
        name: own(each) for name, each in record.groups.items() if name in ("posterior", "prior")
    }
    return replace(record, model=model, groups=record.groups | drawn, part_of=(record, label))


def by_share(record: Record) -> list[tuple[float, Record]]:
    """Each group's share of the fish, and its values. A stock's totals are sums over these."""
    if not record.model.varied:
        return [(1.0, record)]
    return [(share, with_values_of(record, label)) for label, share in record.model.groups.items()]


def subgroup(record: Record, label: str) -> Record:
    """The group's parameters, and only the fish known to belong to it."""
    rows = np.flatnonzero(captures_of(record.data, record.model)["group"] == label)
    part = with_rows(record, "group", list(record.model.groups).index(label))
    return replace(with_captures(with_values_of(part, label), rows), part_of=(record, label))


def with_rows(record: Record, column: str, number: int) -> Record:
    """Where `measurements_of` has this column, with only the rows that hold this number."""
    kept, measurements = {}, dict(record.data.measurements)
    for kind, rows in measurements_of(record.data, record.model).items():
        if column in rows:
            kept[f"{kind}_row"] = own = np.flatnonzero(rows[column] == number)
            measurements[kind] = measurements[kind].iloc[own]
    return replace(
        record,
        data=replace(record.data, measurements={k: r for k, r in measurements.items() if len(r)}),
        groups={n: each.isel(kept, missing_dims="ignore") for n, each in record.groups.items()},
    )


def with_captures(record: Record, rows: np.ndarray) -> Record:
    """With only these rows of `Data.fish`, which are those of whole fish."""
    data = record.data
    members, renumbered = np.unique(data.fish["fish"].to_numpy()[rows], return_inverse=True)
    data = replace(
        data,
        fish=data.fish.iloc[rows].assign(fish=renumbered).reset_index(drop=True),
        attributes=data.attributes.iloc[rows].reset_index(drop=True),
    )
    groups = {
        name: group.isel({"fish": members, "capture": rows}, missing_dims="ignore")
        for name, group in record.groups.items()
    }
    return replace(record, data=data, groups=groups)
