"""Stand-in fish for the kinds of data that show growth without aged or tagged lengths."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from bioenergetics_jax.components.populations import POPULATION, populations_of
from bioenergetics_jax.components.random_effect import RandomEffect
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Data
from bioenergetics_jax.data.records import FISH_COLUMNS
from bioenergetics_jax.observations.observation import OBSERVATIONS, StudyDesign
from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.tables.account import typed_frame

_UNSTATED = {"id": "", "tagged": False, "source": "ages", "row": 0, "elapsed": 0.0}
_UNSTATED |= {"whole_age": False} | dict.fromkeys(("time", "weight", "age", "cohort"), np.nan)


def as_fish(columns: pd.DataFrame) -> pd.DataFrame:
    """With every column of `Data.fish`. Unless `fish` is among them, each row is one."""
    lacking = {"fish": np.arange(len(columns)), **_UNSTATED}
    lacking = {name: value for name, value in lacking.items() if name not in columns}
    return typed_frame(columns.assign(**lacking), FISH_COLUMNS)


def designs_in(kinds: Iterable[str]) -> dict[str, StudyDesign]:
    return {name: study for name in kinds if (study := OBSERVATIONS.named(name).study)}


def with_pseudo_observations(data: Data, model: Model) -> pd.DataFrame:
    """`Data.fish` and then every pseudo-observation, whose rows have the name of their `kind`."""
    parts = [data.fish.assign(kind="")]
    for name, design in designs_in(data.measurements).items():
        fish = as_fish(design.pseudo_observations(data.measurements[name], model))
        taken = sum(part["fish"].nunique() for part in parts)
        parts.append(fish.assign(fish=fish["fish"] + taken, kind=name))
    return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)


def normals_of(model: Model) -> dict[str, int]:
    """Those of the kinds whose parameters the model has."""
    kinds = (k for k in OBSERVATIONS.values() if k.parameters.keys() <= model.parameters.keys())
    return {n: size for k in kinds if k.study for n, size in k.study.normals(model).items()}


def effects_by_water(model: Model) -> list[RandomEffect]:
    """Those normals as random effects, if there are many waters: each has its own year classes."""
    labels = populations_of(model)
    return [
        RandomEffect(
            name=name,
            site=name,
            coords={POPULATION: labels, f"{name}_index": range(size)},
            spread=(),
            transform=lambda normals: normals,
        )
        for name, size in (normals_of(model) if labels else {}).items()
    ]


def check_unpooled(kinds: Iterable[str], parts: str) -> None:
    for kind in (kind for kind, design in designs_in(kinds).items() if design.pooled):
        raise InputError(
            f"The {kind} data pool the {parts}, so cannot be fitted with them. Choose one with "
            "--where, or fit each with --by."
        )
