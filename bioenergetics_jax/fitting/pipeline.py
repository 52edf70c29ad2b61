"""Fits a model to a study."""

import platform
from functools import partial
from importlib.metadata import version

import numpy as np

from bioenergetics_jax import __version__
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Data
from bioenergetics_jax.fitting import convergence
from bioenergetics_jax.fitting.inference_data import build_groups, prepare_groups
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.fitting.sampling import Clock, Settings, sample_posterior
from bioenergetics_jax.model import accuracy
from bioenergetics_jax.model.adapt import doubts, unseen_priors
from bioenergetics_jax.support.errors import recording, warn
from bioenergetics_jax.support.progress import Progress
from bioenergetics_jax.support.runtime import cores, in_double_precision

LIBRARIES = ("jax", "diffrax", "numpyro", "optax", "arviz")
CHECKED_DRAWS = 8  # against a finer time step


@in_double_precision
def fit_model(
    model: Model, data: Data, settings: Settings, progress: Progress, reported: bool = True
) -> Record:
    """For `reported`, see `sample_posterior`."""
    clock, settings = Clock(), settings.checked()
    with recording() as warnings, clock.timing("total"):
        density, layout, draws, problems, timings = sample_posterior(
            model,
            data,
            settings,
            progress,
            prepare=partial(prepare_groups, data),
            reported=reported,
        )
        clock |= timings
        with clock.timing("results"):
            sampled = settings.method not in ("map", "ml")
            rng = np.random.default_rng([settings.seed, 1])
            groups = build_groups(density, draws, data, sampled, rng)
            vectors = draws.vectors.reshape(-1, density.size)
            checked = density.values(vectors[:: -(-len(vectors) // CHECKED_DRAWS)])
            rows = [
                dict(zip(checked, row, strict=True)) for row in zip(*checked.values(), strict=True)
            ]
            errors = accuracy.step_errors(density.joint, layout, rows)
            problems += convergence.step_problems(
                density.joint.model, layout, float(np.median(errors))
            )
        for problem in problems:
            warn(problem)
    unseen = unseen_priors(model, density.joint.model, data)
    run = {
        **settings._asdict(),
        "converged": not problems,
        "problems": problems,
        "warnings": [message for message in warnings if message not in problems],
        "step_error": float(np.nanmax([0.0, *errors])),
        "unseen_priors": {name: str(prior) for name, prior in unseen.items()},
        "doubts": {name: str(prior) for name, prior in doubts(density.joint.model).items()},
        "gradients": draws.gradients,
        **draws.details,
        "cores": cores(),
        "timings": dict(clock),
        "inputs": {kind: {"name": f.name, "sha256": f.sha256} for kind, f in data.files.items()},
        "versions": {
            "bioenergetics-jax": __version__,
            "python": platform.python_version(),
            **{library: version(library) for library in LIBRARIES},
        },
    }
    return Record(density.joint.model, data, groups, run)
