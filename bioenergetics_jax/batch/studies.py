"""`study`: what could a planned study recover?"""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bioenergetics_jax import __version__
from bioenergetics_jax.api import Fit
from bioenergetics_jax.batch import journal, scoring
from bioenergetics_jax.batch.plan import (
    Design,
    Plan,
    design_of,
    make_plan,
    truths_of,
    with_max_age,
)
from bioenergetics_jax.batch.running import (
    CONVERGED,
    FAILED,
    NOT_CONVERGED,
    counted,
    runner,
    status_of,
)
from bioenergetics_jax.batch.worker import Failure
from bioenergetics_jax.components.options import AUTO
from bioenergetics_jax.data import Data, write_table
from bioenergetics_jax.data.records import surroundings_of
from bioenergetics_jax.fitting.record import INTERVAL
from bioenergetics_jax.fitting.sampling import Settings
from bioenergetics_jax.model.composition import hierarchical
from bioenergetics_jax.model.model_files import ModelSource, load_model
from bioenergetics_jax.model.prior import draw_prior
from bioenergetics_jax.support.cost import check_product
from bioenergetics_jax.support.errors import check_count, warn
from bioenergetics_jax.support.staging import staged

if TYPE_CHECKING:
    from matplotlib.figure import Figure

JOURNAL = "finished_replicates.jsonl"
FILES = ("summary.csv", "replicates.csv", "study.png", "study.json", "model.toml")
MOST_REPLICATES = 100_000
MOST_SCORES = 5_000_000  # All are held in memory, at about 1 kB each.
FEWEST_CONVERGED = 0.95  # of the replicates, for a study to be trusted
_SCORE_COLUMNS = ("quantity", "truth", "estimate", "lower", "upper", "rank")


@dataclass(frozen=True, eq=False, repr=False)
class Recovery:
    """Made by `study`. Every replicate that gave an answer counts, converged or not."""

    _summary: pd.DataFrame
    _replicates: pd.DataFrame

    def __repr__(self) -> str:
        counts = ", ".join(f"{n} {status}" for status, n in self._counts.items() if n)
        return f"<Recovery of simulated replicates: {counts}>"

    @property
    def _counts(self) -> dict[str, int]:
        statuses = self._replicates.drop_duplicates("replicate")["status"]
        return {each: int((statuses == each).sum()) for each in (CONVERGED, NOT_CONVERGED, FAILED)}

    @property
    def problems(self) -> list[str]:
        """Why the summary should not be trusted: a failed replicate, or over 5% not converged."""
        counts, found = self._counts, []
        total, rows = sum(counts.values()), self._replicates
        for status, allowed, verb in (
            (FAILED, 0, "failed, and are left out"),
            (NOT_CONVERGED, (1 - FEWEST_CONVERGED) * total, "did not converge, and are counted"),
        ):
            if counts[status] > allowed:
                first = rows[rows["status"] == status].iloc[0]
                found.append(
                    f"{counts[status]} of {total} replicates {verb}. "
                    f"Replicate {first['replicate']}: {first['problem']}"
                )
        return found

    def summary(self) -> pd.DataFrame:
        """Bias, interval width and coverage, for each parameter and for length and food."""
        return self._summary.copy()

    def replicates(self) -> pd.DataFrame:
        """Each replicate's status, and its estimate and interval for each quantity."""
        return self._replicates.copy()

    def figure(self) -> "Figure":
        from bioenergetics_jax.batch.recovery_figure import (
            draw_recovery,
        )  # matplotlib is slow to import.

        return draw_recovery(self._summary, self._replicates)


def study(
    model: ModelSource | Fit,
    *,
    replicates: int = 100,
    out: str | os.PathLike | None = None,
    set: Mapping[str, Any] | None = None,
    priors: Mapping[str, str] | None = None,
    true: Mapping[str, Any] | None = None,
    aged: int | None = None,
    tagged: int | None = None,
    months: Sequence[int] | None = None,
    surroundings: Data | None = None,
    at: float | Iterable[float] | None = None,
    method: str = "auto",
    chains: int | None = None,
    draws: int | None = None,
    seed: int = 0,
    device: str = "cpu",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    measurements: Mapping[str, int] | None = None,
    years: int | None = None,
) -> Recovery:
    """Simulates a study many times, fits each replicate, and compares the fits with the truth.

    The truth is a model's starting values or, for a `Fit`, a posterior draw for each replicate.
    Each replicate has its own good and bad seasons, if the truth has a `sigma_season` or
    `sigma_cohort`, and under metabolism=reference its own energy budget, drawn from the priors.

    `aged`, `tagged`, `months`, `years`, `surroundings` and `measurements` give the design, as in
    `simulate`. `method`, `chains`, `draws`, `seed`, `device` and `progress` are as in `fit`.

    Args:
        model: A ready-made name, a TOML file, a `Model`, or a `Fit`, whose data then give the
            design its defaults.
        replicates: The number of simulated studies.
        out: A folder. Replicates are saved there as they finish, and the same call resumes.
        set: Fixed values and options, for both the simulation and the fits.
        priors: Priors, for both.
        true: As `set`, for the simulation alone, as in `{"sigma_season": 0.2}`.
        at: The ages, in years, at which to score length, food and the percent change in length
            under 2 °C of warming; by default the oldest class.
        workers: The number of local processes; by default one for each core, up to 8.
        scheduler: The address of a Dask cluster to use instead.

    Returns:
        The `summary()` of bias, interval width and coverage, and all the `replicates()`.
    """
    check_count("replicates", replicates, 1, MOST_REPLICATES)
    around = {k: v for k, v in surroundings_of(surroundings)._asdict().items() if v is not None}
    settings = Settings(method, chains, draws, seed, device).checked()
    folder = None if out is None else Path(out)
    if folder:
        journal.check_folder(folder, JOURNAL, FILES)
    record = model._record if isinstance(model, Fit) else None
    if isinstance(model, Fit):
        model = model.model
        # The fit's choice of temperature was for its own readings.
        if "temperature" in around and "temperature" in model.options:
            model = model.updated({"temperature": AUTO})
    model = with_max_age(load_model(model, set=set, priors=priors))
    given: dict[str, Any] = {"aged": aged, "tagged": tagged, "measurements": measurements}
    given["years"] = years
    given["months"] = None if months is None else tuple(months)
    design = design_of(record) if record else Design()
    given["surroundings"] = design.surroundings._replace(**around)
    design = design._replace(**{name: each for name, each in given.items() if each is not None})

    with runner(workers, scheduler, device) as run:
        plan = make_plan(model, truths_of(model, true or {}, record), design, at, settings)
        scores = {"replicates": replicates, "parameters": len(plan.model.priors)}
        check_product(scores, MOST_SCORES, "Ask for fewer --replicates.")
        with journal.opened(folder, JOURNAL, journal.fingerprint(*plan.identity())) as finished:
            names = [str(number) for number in range(1, replicates + 1)]
            left = [name for name in names if name not in finished]
            results: dict[str, Any] = dict(finished)
            jobs = ((name, partial(plan.replicate, int(name))) for name in left)
            for name, result in counted(run(jobs, len(left)), len(left), len(names), progress):
                if not isinstance(result, Failure):
                    finished.keep(name, result)
                results[name] = finished.get(name, result)
            recovery = _recovery(plan, {name: results[name] for name in names})
            if folder:
                _write(recovery, plan, folder, record is not None)
    for problem in recovery.problems:
        warn(problem)
    return recovery


def _recovery(plan: Plan, results: Mapping[str, Any]) -> Recovery:
    rows = []
    for name, result in results.items():
        status, problem = status_of(result)
        described = {"replicate": int(name), "status": status, "problem": problem}
        rows += [described | each for each in ([{}] if status == FAILED else result["scores"])]
    table = pd.DataFrame(rows, columns=["replicate", "status", *_SCORE_COLUMNS, "problem"])
    summary = scoring.summarise(table)
    priors = plan.model.priors.items()
    widths = {name: np.ptp(prior.quantile(np.array(INTERVAL))) for name, prior in priors}
    if dependent := hierarchical(plan.model):
        drawn = draw_prior(plan.model, np.random.default_rng(0))
        widths |= {name: np.ptp(np.quantile(drawn[name], INTERVAL)) for name in dependent}
    summary.insert(list(summary).index("coverage"), "prior_width", summary["quantity"].map(widths))
    return Recovery(summary, table)


def _write(recovery: Recovery, plan: Plan, folder: Path, of_a_fit: bool) -> None:
    from bioenergetics_jax.report.canvas import pixels, png

    design, truths = plan.design, plan.truths
    described = {
        "simulated": True,
        "replicates": recovery._counts,
        "problems": recovery.problems,
        "aged": design.aged,
        "tagged": design.tagged,
        "months": [int(month) for month in design.months],
        "years": design.years,
        "measurements": dict(design.measurements),
        "at": plan.ages,
        **plan.settings._asdict(),
        "true": {n: value for n, value in truths.model.starts.items() if n not in truths.draws},
        "true_options": {
            name: value
            for name, value in truths.model.options.items()
            if value not in (AUTO, plan.model.options[name])
        },
        "drawn_from_the_fit": list(truths.draws) * of_a_fit,
        "drawn_from_the_priors": list(truths.draws) * (not of_a_fit),
        "version": __version__,
    }
    with staged(folder) as scratch:
        write_table(recovery._summary, scratch / "summary.csv")
        write_table(recovery._replicates, scratch / "replicates.csv")
        (scratch / "study.png").write_bytes(png(pixels(recovery.figure())))
        text = json.dumps(described, indent=2, default=int)
        (scratch / "study.json").write_text(text + "\n", encoding="utf-8")
        (scratch / "model.toml").write_text(str(plan.model), encoding="utf-8")
