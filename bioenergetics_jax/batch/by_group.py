"""`fit_by`: a separate fit for each group of fish."""

import hashlib
import os
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Lock
from typing import Any

import pandas as pd

from bioenergetics_jax.analysis.checks.verdict import verdict_or_excuse
from bioenergetics_jax.api import fit
from bioenergetics_jax.batch import journal
from bioenergetics_jax.batch.running import CONVERGED, FAILED, counted, runner, status_of
from bioenergetics_jax.batch.splitting import Split
from bioenergetics_jax.batch.worker import Failure, Job, attempt
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Data, safe_name, write_table
from bioenergetics_jax.data.reading import check_keywords
from bioenergetics_jax.fitting.folder import FILES, check_fit_destination, is_fit
from bioenergetics_jax.fitting.sampling import Settings, check_method
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.model_files import ModelSource, load_model
from bioenergetics_jax.support.errors import DiskError, InputError, StudyWarning, recording, warn
from bioenergetics_jax.support.progress import Progress
from bioenergetics_jax.support.staging import staged
from bioenergetics_jax.tables.cells import folded, quoted

JOURNAL = "finished_groups.jsonl"
TABLES = ("summary.csv", "groups.csv")
_DRAWING = Lock()  # A cluster's worker may have several threads, and matplotlib is for one.


def fit_by(
    model: ModelSource,
    by: str,
    *,
    out: str | os.PathLike,
    set: Mapping[str, Any] | None = None,
    priors: Mapping[str, str] | None = None,
    method: str = "auto",
    chains: int | None = None,
    draws: int | None = None,
    seed: int = 0,
    device: str = "cpu",
    batched: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **reading: Any,
) -> pd.DataFrame:
    """Fits each value under the header `by` on its own, into `out/GROUP/`, which `load` opens.

    `model`, and the arguments from `set` to `batched` and `progress`, are those of `fit`.
    `reading` takes the files and options of `read`, as in `ages="fish.csv"`. The result is every
    group's summary, with a `status`; a group that failed has one row. The same call resumes. Fits
    run on `workers` local processes, or on the Dask cluster at the address `scheduler`.
    """
    check_keywords(reading)
    folder, settings = Path(out), Settings(method, chains, draws, seed, device, batched).checked()
    journal.check_folder(folder, JOURNAL, TABLES)
    split = Split(by, reading)
    batch = _Batch(split, load_model(model), {"set": set, "priors": priors}, settings)
    key = journal.fingerprint(batch.first_model(), settings, *split.identity())
    homes = {label: folder / name for label, name in _folder_names(split.labels).items()}
    for home in homes.values():
        check_fit_destination(home)

    with runner(workers, scheduler, device) as run, journal.opened(folder, JOURNAL, key) as done:
        results = {k: done[k] for k, home in homes.items() if k in done and _intact(done[k], home)}
        left = [label for label in homes if label not in results]
        finishing = run(batch.jobs(left), len(left))
        for label, result in counted(finishing, len(left), len(homes), progress):
            if not isinstance(result, Failure):
                result = _save(result, homes[label])
            if not isinstance(result, Failure):
                done.keep(label, result)
            results[label] = result
        summary, groups = _tables({label: results[label] for label in homes}, homes)
        with staged(folder) as scratch:
            for name, table in zip(TABLES, (summary, groups), strict=True):
                write_table(table, scratch / name)
    for label in homes:
        _report(label, results[label], homes[label], Progress(progress))
    return summary


@dataclass(frozen=True)
class _Batch:
    split: Split
    model: Model
    changes: dict[str, Any]
    settings: Settings

    def prepare(self, label: str) -> tuple[Model, Data]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", StudyWarning)  # They come back with the fit.
            data = self.split.data_of(label)
        return load_model(self.model, **self.changes, length_unit=data.length_unit), data

    def first_model(self) -> Model:
        """What is wrong for every group is bad input, and is refused before any is fitted."""
        errors = []
        for label in self.split.labels:
            try:
                model, data = self.prepare(label)
                check_method(model, self.settings.method)
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", StudyWarning)
                    adapt(model, data)
                return model
            except InputError as error:
                errors.append(f"No group can be fitted. For {quoted(label)}: {error}")
        raise InputError(errors[0])

    def jobs(self, labels: list[str]) -> Iterator[tuple[str, Job]]:
        for label in labels:
            ready = attempt(partial(self.prepare, label))
            if isinstance(ready, Failure):
                yield label, partial(Failure, ready.reason)
            else:
                yield label, partial(_fit_group, ready[0], ready[1], self.settings)


def _fit_group(model: Model, data: Data, settings: Settings) -> dict[str, Any]:
    """The fit's folder comes back as bytes, so that a worker needs no shared disk."""
    with recording() as heard:
        fitted = fit(model, data, **settings._asdict(), progress=False)
        # Windows cannot delete a file that its virus scanner has open.
        with _DRAWING, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            fitted.save(scratch)
            files = {n: path.read_bytes() for n in FILES if (path := Path(scratch, n)).exists()}
    said = [message for message in (*data.warnings, *heard) if message not in fitted.problems]
    verdict = verdict_or_excuse(fitted._record)
    return {
        "verdict": verdict.sentences,
        "brief": " ".join([verdict.headline, *verdict.faults[:1]]),
        "fish": int(data.fish["fish"].nunique()) or None,  # None where all are of other designs.
        "problems": fitted.problems,
        "warnings": list(dict.fromkeys(said)),
        "summary": fitted.summary().to_dict("records"),
        "files": files,
    }


def _folder_names(labels: list[str]) -> dict[str, str]:
    """Different even where a file system ignores case, and from the batch's own files."""
    names, taken = {}, {JOURNAL, *TABLES}
    for label in labels:
        name = safe_name(label)
        while folded(name) in taken:
            name = safe_name(f"{name} ")  # Which adds a hash.
        names[label] = name
        taken.add(folded(name))
    return names


def _save(result: dict[str, Any], home: Path) -> dict[str, Any] | Failure:
    files = {name: content for name, content in result["files"].items() if name in FILES}
    try:
        with staged(home) as scratch:
            for name, content in files.items():
                (scratch / name).write_bytes(content)
    except DiskError:  # The fits to come would be lost as well.
        raise
    except InputError as error:
        return Failure(str(error))
    return result | {"files": {name: _digest(content) for name, content in files.items()}}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


def _intact(result: dict[str, Any], home: Path) -> bool:
    """Whether the folder still holds this very fit."""
    try:
        return all(_digest((home / n).read_bytes()) == sha for n, sha in result["files"].items())
    except OSError:
        return False


def _tables(results: dict[str, Any], homes: dict[str, Path]) -> tuple[pd.DataFrame, pd.DataFrame]:
    summary, groups = [], []
    for label, result in results.items():
        status, problem = status_of(result)
        fitted = {} if status == FAILED else result | {"folder": homes[label].name}
        described = {"group": label, "status": status}
        summary += [described | row for row in fitted.get("summary") or [{}]]
        said = " ".join(fitted.get("warnings", ()))
        verdict = " ".join(fitted.get("verdict", ()))
        groups.append(
            fitted | described | {"problem": problem, "warnings": said, "verdict": verdict}
        )
    estimates = "parameter", "mean", "sd", "lower", "upper", "ess_bulk", "ess_tail", "r_hat"
    listed = pd.DataFrame(
        groups, columns=["group", "status", "folder", "fish", "problem", "warnings", "verdict"]
    )
    return (
        pd.DataFrame(summary, columns=["group", *estimates, "status"]),
        listed.astype({"fish": "Int64"}),
    )


def _report(label: str, result: Any, home: Path, progress: Progress) -> None:
    status, problem = status_of(result)
    if status == FAILED:
        stale = f" The fit in {home} is from an earlier run." * is_fit(home)
        warn(f"Group {quoted(label)} failed: {problem}{stale}")
        return
    for message in result["warnings"] + [problem] * (status != CONVERGED):
        warn(f"Group {quoted(label)}: {message}")
    if "brief" in result:  # A journal from an earlier release has none.
        progress.say(f"Verdict on {quoted(label)}: {result['brief']}")
