"""Fits a model to a study."""

import platform
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from importlib.metadata import version
from numbers import Integral
from typing import Any, NamedTuple

import jax
import numpy as np

from bioenergetics_jax import __version__
from bioenergetics_jax.data import Data
from bioenergetics_jax.errors import InputError, recording, unknown_name, warn
from bioenergetics_jax.inference import coordinates, metropolis, point, ridge, sampler, target
from bioenergetics_jax.inference.draws import Draws
from bioenergetics_jax.inference.search import NoFiniteDensity, Peak, search
from bioenergetics_jax.model import accuracy
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.density import Density
from bioenergetics_jax.model.description import AUTO, Model
from bioenergetics_jax.model.grouping import captures_of
from bioenergetics_jax.model.hierarchy import check_method
from bioenergetics_jax.model.joint import assemble
from bioenergetics_jax.model.layout import Layout, lay_out
from bioenergetics_jax.progress import Progress
from bioenergetics_jax.results import verdict
from bioenergetics_jax.results.groups import build_groups
from bioenergetics_jax.results.record import Record
from bioenergetics_jax.runtime import cores, find_device, in_double_precision, threads

METHODS = {
    "nuts": target.POSTERIOR,
    "metropolis": target.POSTERIOR,
    "map": target.POSTERIOR_MODE,
    "ml": target.LIKELIHOOD,
}
LIMITS = {"chains": (1, 64), "draws": (1, 200_000), "seed": (0, 2**63 - 1)}
LIBRARIES = ("jax", "diffrax", "numpyro", "optax", "arviz")
CHECKED_DRAWS = 8  # against the adaptive solver


class Settings(NamedTuple):
    method: str
    chains: int
    draws: int | None
    seed: int
    device: str

    def check(self) -> None:
        if self.method not in METHODS:
            raise unknown_name("method", self.method, METHODS)
        for name, (low, high) in LIMITS.items():
            given = getattr(self, name)
            whole = isinstance(given, Integral) and low <= int(given) <= high
            if not whole and (name, given) != ("draws", None):
                raise InputError(f"{name} must be a whole number from {low} to {high:,}.")


class _Found(NamedTuple):
    density: Density
    target: target.Target
    peaks: list[Peak]
    sampler: Any  # A future of the compiled NUTS, if that is the method.


class _Clock(dict):
    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self[stage] = round(self.get(stage, 0) + time.perf_counter() - start, 2)


class Posterior(NamedTuple):
    density: Density  # `density.values(draws.vectors)` gives the parameters by name.
    layout: Layout
    draws: Draws
    problems: list[str]  # Why the draws should not be trusted.
    timings: dict[str, float]


@in_double_precision
def sample_posterior(
    model: Model,
    data: Data,
    settings: Settings,
    progress: Progress,
    arrange: Callable[[Layout], Layout] = lambda layout: layout,
) -> Posterior:
    """The draws alone.

    Studies of one shape, under one adapted model, share their compiled code. `arrange` may pad the
    layout to such a shape.
    """
    settings.check()
    check_method(model, settings.method)
    rng, clock = np.random.default_rng(settings.seed), _Clock()
    with (
        jax.default_device(find_device(settings.device)),
        threads() as pool,
        threads(1) as compiler,
    ):
        model = adapt(model, data)
        layout = arrange(lay_out(captures_of(data, model), model, data.temperature))
        with clock.timing("search"):
            found = _search(model, layout, settings.method, rng, pool, compiler, progress)
        with clock.timing("sampling"):
            draws, problems = _draw(found, settings, rng, pool, progress)
    return Posterior(found.density, layout, draws, problems, clock)


@in_double_precision
def fit_model(model: Model, data: Data, settings: Settings, progress: Progress) -> Record:
    clock = _Clock()
    with recording() as warnings, clock.timing("total"):
        density, layout, draws, problems, timings = sample_posterior(
            model, data, settings, progress
        )
        clock |= timings
        with threads() as pool, clock.timing("results"):
            sampled = settings.method in ("nuts", "metropolis")
            rng = np.random.default_rng([settings.seed, 1])
            groups = build_groups(density, draws, data, sampled, rng, pool)
            vectors = draws.vectors.reshape(-1, density.size)
            checked = vectors[:: -(-len(vectors) // CHECKED_DRAWS)]
            errors = [
                accuracy.step_error(density.joint, layout, density.values(v)) for v in checked
            ]
            problems += verdict.step_problems(density.joint.model, layout, float(np.median(errors)))
        for problem in problems:
            warn(problem)
    run = {
        **settings._asdict(),
        "converged": not problems,
        "problems": problems,
        "warnings": [message for message in warnings if message not in problems],
        "step_error": float(np.nanmax([0.0, *errors])),
        "gradients": draws.gradients,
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


def _search(
    model: Model,
    layout: Layout,
    method: str,
    rng: np.random.Generator,
    pool: Executor,
    compiler: Executor,
    progress: Progress,
) -> _Found:
    """Finds the mode, with a time step that is accurate there."""
    may_refine = model.options.get("steps_per_year") == AUTO
    progress.say("Compiling the model, and searching for its best fit...")
    while True:
        density = Density(assemble(model, layout))
        compiled = compiler.submit(sampler.compile_sampler, density) if method == "nuts" else None
        aim = target.Target(density, METHODS[method])
        try:
            peaks = search(aim, rng, pool, jacobian=METHODS[method] == target.POSTERIOR)
        except NoFiniteDensity:
            raise InputError(
                "No parameter values within the priors give these data any chance. Check the "
                "length unit, and the values that are fixed."
            ) from None
        best = density.values(aim.box.squash(peaks[0].free))
        error = accuracy.step_error(density.joint, layout, best)
        finer = error > accuracy.TOLERANCE and may_refine and accuracy.refined(model, layout, error)
        if not finer:
            return _Found(density, aim, peaks, compiled)
        model = finer
        progress.say(
            f"These fish need a finer time step: {model.options['steps_per_year']} a year."
        )


def _draw(
    found: _Found, settings: Settings, rng: np.random.Generator, pool: Executor, progress: Progress
) -> tuple[Draws, list[str]]:
    """The draws, and any reasons not to trust them."""
    aim, peak = found.target, found.peaks[0].free
    if settings.method in ("map", "ml"):
        draws, settled = point.estimate(aim, peak)
        return draws, [] if settled else [verdict.UNSETTLED]
    if settings.method == "metropolis":
        draws = metropolis.sample(aim, peak, settings.chains, settings.draws, rng, pool, progress)
    else:
        progress.say("Mapping the posterior...")
        mapped = coordinates.along(ridge.survey(aim, peak, rng, pool), aim)
        mapped, starts = coordinates.polish(mapped, aim, rng, pool)
        draws = sampler.sample(
            found.sampler.result(),
            found.density,
            mapped,
            starts[: settings.chains],
            settings.draws,
            rng,
            pool,
            progress,
        )
    return draws, verdict.sampling_problems(draws, found.density.names, settings.method)
