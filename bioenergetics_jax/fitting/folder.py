"""A fit's folder: writing it, and opening it again."""

import json
import os
from pathlib import Path

import numpy as np

from bioenergetics_jax.data import DATA_FILES, load_data, save_data
from bioenergetics_jax.fitting.inference_data import prior_group
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.model.composition import hierarchical
from bioenergetics_jax.model.model_files import load_model
from bioenergetics_jax.observations.observation import OBSERVATIONS
from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.support.netcdf import read_groups, write_groups
from bioenergetics_jax.support.staging import check_destination

FORMAT_VERSION = 2
TABLES = ("summary.csv", "consumption.csv", "fish.csv")
FILES = ("posterior.nc", "model.toml", "run.json", "report.html", *TABLES, *DATA_FILES)


def is_fit(folder: str | os.PathLike) -> bool:
    return all(os.path.isfile(Path(folder, name)) for name in ("run.json", "model.toml"))


def check_fit_destination(folder: str | os.PathLike) -> None:
    check_destination(Path(folder), FILES, is_fit(folder))


def write_record(record: Record, folder: Path) -> None:
    """Everything but the report and `TABLES`, into an empty folder."""
    write_groups(record.groups, folder / "posterior.nc")
    save_data(record.data, folder)
    (folder / "model.toml").write_text(str(record.model), encoding="utf-8")
    run = json.dumps({"format_version": FORMAT_VERSION, **record.run}, indent=2, default=int)
    (folder / "run.json").write_text(run + "\n", encoding="utf-8")


def read_record(folder: Path) -> Record:
    if not is_fit(folder):
        raise InputError(f"{folder} is not a fit's folder. `bioenergetics fit --out` makes one.")
    try:
        run = json.loads((folder / "run.json").read_text(encoding="utf-8-sig"))
        if (version := run.pop("format_version")) > FORMAT_VERSION:
            raise InputError(f"{folder} was written by a later release. Upgrade to open it.")
        groups = read_groups(folder / "posterior.nc")
        record = Record(load_model(folder / "model.toml"), load_data(folder), groups, run)
        record.draws(1), record.is_sampled
        for kind in record.data.measurements:
            OBSERVATIONS.named(kind)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"The fit in {folder} is incomplete or damaged ({type(error).__name__}: {error}). "
            "Copy the whole folder, unedited, or fit again."
        ) from None
    if version == 1 and hierarchical(record.model):  # Its prior draws ignored the hierarchy.
        groups["prior"] = prior_group(record.model, record.data, np.random.default_rng(0))
    return record
