"""A fit's folder: writing it, and opening it again."""

import codecs
import hashlib
import json
import os
from pathlib import Path
from typing import TypeAlias

import numpy as np

from bioenergetics_jax.data import DATA_FILES, MM_PER_UNIT, load_data, save_data
from bioenergetics_jax.fitting.inference_data import prior_group, with_arrays
from bioenergetics_jax.fitting.record import Fitted, Record
from bioenergetics_jax.model.composition import hierarchical
from bioenergetics_jax.model.model_files import load_model
from bioenergetics_jax.observations.observation import OBSERVATIONS
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.support.netcdf import read_groups, write_groups
from bioenergetics_jax.support.staging import check_destination, holds

FORMAT_VERSION = 2
TABLES = ("summary.csv", "consumption.csv", "fish.csv")
WATERS = "populations.csv"
FILES = ("posterior.nc", "model.toml", "run.json", "report.html", *TABLES, WATERS, *DATA_FILES)
MARKS = ("run.json", "model.toml")  # By which a fit's folder is known.
HASHED = ("model.toml", "data.json", "posterior.nc")  # Every answer is computed from these.


FitOrFolder: TypeAlias = Fitted | str | os.PathLike


def is_fit(folder: str | os.PathLike) -> bool:
    return holds(Path(folder), MARKS)


def check_fit_destination(folder: str | os.PathLike) -> None:
    check_destination(Path(folder), FILES, MARKS)


def write_record(record: Record, folder: Path) -> None:
    """Everything but the report and `TABLES`, into an empty folder."""
    write_groups(record.groups, folder / "posterior.nc")
    save_data(record.data, folder)
    (folder / "model.toml").write_text(str(record.model), encoding="utf-8")
    hashes = {name: _sha256(folder / name) for name in HASHED}
    run = {"format_version": FORMAT_VERSION, **record.run, "sha256": hashes}
    text = json.dumps(run, indent=2, default=int)
    (folder / "run.json").write_text(text + "\n", encoding="utf-8")


def record_of(fit: FitOrFolder) -> Record:
    if not isinstance(fit, str | os.PathLike):
        if not hasattr(fit, "_record"):
            raise InputError(f"This takes a fit or its folder, not {type(fit).__name__}.")
        return fit._record
    record = read_record(Path(fit))
    if not record.run["converged"]:
        warn(f"The fit in {fit} did not converge, so what follows from it is not to be trusted.")
    return record


def read_record(folder: Path) -> Record:
    if not is_fit(folder):
        raise InputError(f"{folder} is not a fit's folder. `bioenergetics fit --out` makes one.")
    try:
        run = json.loads((folder / "run.json").read_text(encoding="utf-8-sig"))
        if (version := run.pop("format_version")) > FORMAT_VERSION:
            raise InputError(f"{folder} was written by a later release. Upgrade to open it.")
        if (hashes := run.pop("sha256", None)) is not None:  # Release 0.2.0 stored none.
            _check_unchanged(folder, hashes)
        groups = read_groups(folder / "posterior.nc")
        record = Record(load_model(folder / "model.toml"), load_data(folder), groups, run)
        if hashes is None:
            _check_agreement(folder, record)
        if version == 1 and hierarchical(record.model):  # Its prior draws ignored the hierarchy.
            groups["prior"] = prior_group(record.model, record.data, np.random.default_rng(0))
        groups |= {name: with_arrays(record.model, groups[name]) for name in ("posterior", "prior")}
        record.draws(1), record.is_sampled
        for kind in record.data.measurements:
            OBSERVATIONS.named(kind)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"The fit in {folder} is incomplete or damaged ({type(error).__name__}: {error}). "
            "Copy the whole folder, unedited, or fit again."
        ) from None
    return record


def _check_unchanged(folder: Path, hashes: dict[str, str]) -> None:
    for name in HASHED:
        if _sha256(folder / name) != hashes[name]:
            raise _edited(folder / name)


def _check_agreement(folder: Path, record: Record) -> None:
    """Without hashes, the draws still show which lengths were fitted, and what was free."""
    model, drawn = record.model, set(record.groups["posterior"])
    if drawn & model.fixed.keys() or model.priors.keys() - drawn:
        raise _edited(folder / "model.toml")
    fitted = np.asarray(record.groups["observed_data"].get("length", ()))
    lengths = record.data.fish["length"].to_numpy() / MM_PER_UNIT[model.length_unit]
    if fitted.shape != lengths.shape or not np.allclose(fitted, lengths):
        raise _edited(folder / "data.json")


def _edited(path: Path) -> InputError:
    return InputError(
        f"{path} was edited or damaged after the fit was saved, so the answers would be wrong. "
        "Restore it, or fit again: `fit` takes an edited model.toml."
    )


def _sha256(path: Path) -> str:
    """Text counts without a byte-order mark and with LF, since git and Windows change those."""
    with path.open("rb") as file:
        if path.suffix == ".nc":
            return hashlib.file_digest(file, "sha256").hexdigest()
        text = file.read().removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")
    return hashlib.sha256(text).hexdigest()
