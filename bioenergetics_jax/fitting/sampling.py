"""From a model and a study to draws."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bioenergetics_jax import __version__
from bioenergetics_jax.components.groups import captures_of, measurements_of
from bioenergetics_jax.components.options import AUTO
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Data
from bioenergetics_jax.fitting import convergence
from bioenergetics_jax.growth.families.bioenergetics import BioenergeticOptions
from bioenergetics_jax.inference import approximation, metropolis
from bioenergetics_jax.inference.chains import Chains, Resources
from bioenergetics_jax.inference.checkpoint import checkpointing
from bioenergetics_jax.inference.draws import Draws, Reported
from bioenergetics_jax.inference.laplace import Mode, find_mode
from bioenergetics_jax.inference.reparameterisation.profile import Profile
from bioenergetics_jax.inference.sampler import Sampler
from bioenergetics_jax.inference.search import NoFiniteDensity, Peak, rival, search
from bioenergetics_jax.inference.target import LIKELIHOOD, POSTERIOR, POSTERIOR_MODE, Target
from bioenergetics_jax.inference.transitions import compile_kernel
from bioenergetics_jax.inference.tuning import TUNING
from bioenergetics_jax.model import accuracy
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.composition import random_effects
from bioenergetics_jax.model.cost import check_fit
from bioenergetics_jax.model.density import Density
from bioenergetics_jax.model.derived import derive
from bioenergetics_jax.model.joint import assemble
from bioenergetics_jax.observations.lengths.layout import Layout, lay_out
from bioenergetics_jax.random_effects.shared_variation import independent
from bioenergetics_jax.support.cache import cache_folder
from bioenergetics_jax.support.errors import InputError, check_count, unknown_name, warn
from bioenergetics_jax.support.progress import Progress
from bioenergetics_jax.support.runtime import (
    find_device,
    in_double_precision,
    one_matrix_thread,
    threads,
)

METHODS = {
    "nuts": POSTERIOR,
    "hmc": POSTERIOR,
    "metropolis": POSTERIOR,
    "laplace": POSTERIOR,
    "map": POSTERIOR_MODE,
    "ml": LIKELIHOOD,
}
LIMITS = {"chains": (1, 256), "draws": (1, 200_000), "seed": (0, 2**63 - 1)}
MOST_DRAWS = 4_000_000  # over all chains
USUAL_CHAINS, MANY_CHAINS = 4, 32
HAMILTONIAN = ("nuts", "hmc")


class Settings(NamedTuple):
    method: str = AUTO
    chains: int | None = None
    draws: int | None = None
    seed: int = 0
    device: str = "cpu"
    batched: bool = False

    def checked(self) -> "Settings":
        """With `method`, `chains` and `batched` filled in."""
        if self.device not in ("cpu", "gpu"):
            raise unknown_name("device", self.device, ("cpu", "gpu"))
        on_gpu = self.device == "gpu"
        method = ("hmc" if on_gpu else "nuts") if self.method == AUTO else self.method
        if method not in METHODS:
            raise unknown_name("method", method, METHODS)
        if self.batched and method not in HAMILTONIAN:
            raise InputError(f"Only nuts and hmc can be batched. Leave --batched out of {method}.")
        on_gpu = on_gpu and method in HAMILTONIAN
        usual = MANY_CHAINS if on_gpu or method == "hmc" else USUAL_CHAINS
        chains, batched = (
            usual if self.chains is None else self.chains,
            bool(self.batched or on_gpu),
        )
        filled = self._replace(method=method, chains=chains, batched=batched)
        for name, (low, high) in LIMITS.items():
            if name != "draws" or self.draws is not None:
                check_count(name, getattr(filled, name), low, high)
        if (filled.chains or 1) * (self.draws or 1) > MOST_DRAWS:
            raise InputError(f"chains times draws must be at most {MOST_DRAWS:,}.")
        return filled


def for_method(model: Model, method: str) -> Model:
    """Shared variation works through its priors, which `ml` ignores."""
    return independent(model) if method == "ml" else model


def check_method(model: Model, method: str) -> None:
    if method == "ml" and random_effects(independent(model)):
        raise InputError(
            "Pooling and year effects work through their priors, which --method ml ignores. "
            "Use --method map or nuts."
        )


def check_cost(density: Density, settings: Settings) -> None:
    chains = settings.chains or 1
    draws = 1 if settings.method in ("map", "ml") else chains * (settings.draws or 1)
    # A GPU that runs out of memory says so at once, where a CPU swaps or is killed.
    check_fit(density, draws, chains if settings.batched and settings.device == "cpu" else 1)


class Clock(dict):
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


class _Found(NamedTuple):
    density: Density
    peaks: list[Peak]  # of the search, which leaves the random effects at 0
    mode: Mode
    kernel: Future | None  # The compiled NUTS or HMC, if that is the method.


@in_double_precision
def sample_posterior(
    model: Model,
    data: Data,
    settings: Settings,
    progress: Progress,
    arrange: Callable[[Layout], Layout] = lambda layout: layout,
    prepare: Callable[[Density], object] = lambda density: None,
    reported: bool = True,
) -> Posterior:
    """Studies of about one size share their compiled code, and `arrange` may make sure of it.

    `prepare` is run beside the sampler, if there is time, to compile what will follow. If the
    parameters will not be `reported`, sampling stops as soon as it has converged.
    """
    settings = settings.checked()
    check_method(model, settings.method)
    rng, clock = np.random.default_rng(settings.seed), Clock()
    # Only batched chains go to the device: a GPU is poor at one point at a time.
    if find_device(settings.device).platform != "cpu" and not settings.batched:
        progress.say(f"The method {settings.method} runs on the CPU, whatever the device.")
    with one_matrix_thread, threads() as pool, threads(1) as compiler:
        model = adapt(for_method(model, settings.method), data)
        layout = arrange(lay_out(captures_of(data, model), model, data.surroundings))
        found = _search(
            model, layout, data, settings, rng, Resources(pool, progress), compiler, clock
        )
        density, mode = found.density, found.mode
        if settings.method in ("map", "ml"):
            lp = mode.target.adjusted(None).at(mode.vector)[0]
            draws = Draws.without_chains(mode.vector[None, None], np.full((1, 1), lp))
            problems = [] if mode.converged else [convergence.STILL_CLIMBING]
        else:
            compiler.submit(prepare, density)
            shown = partial(_reported, density, data) if reported else lambda v: v[..., :0]
            draws = _sample(found, shown, settings, rng, Resources(pool, progress), clock)
            problems = convergence.sampling_problems(draws, density, settings.method)
    # A point estimate's curvature says little of how far its ridge runs.
    spread = draws.vectors.std(axis=(0, 1)) if draws.stats["lp"].size > 1 else mode.target.scale / 4
    sd = np.maximum(spread, mode.sd)
    if other := rival(found.peaks, mode.target, sd):
        warn(convergence.rival_mode(density, *other))
    return Posterior(density, layout, draws, problems, clock)


def _search(
    model: Model,
    layout: Layout,
    data: Data,
    settings: Settings,
    rng: np.random.Generator,
    resources: Resources,
    compiler: Executor,
    clock: Clock,
) -> _Found:
    """Finds the mode, with a time step that is accurate there."""
    may_refine = BioenergeticOptions.of(model).steps_per_year == AUTO
    weights, pool, say = METHODS[settings.method], resources.pool, resources.progress.say
    peaks: list[Peak] = []
    while True:
        density, kernel = Density(assemble(model, layout, measurements_of(data, model))), None
        check_cost(density, settings)
        density = density.straightened(layout.request, data)
        if settings.method in HAMILTONIAN:
            asked = layout.asking(parallel_in_time=settings.batched)
            sampled = replace(
                density, joint=assemble(model, asked, measurements_of(data, model))
            ).reusable()
            batch = (settings.chains or 1,) * settings.batched
            kernel = compiler.submit(compile_kernel, sampled, batch, find_device(settings.device))
        say("Compiling the model...")
        with clock.timing("compiling"):  # The sampler's goes on beside what follows.
            target = Target.of(density.reusable(), weights)
        say("Searching for the best fit...")
        try:
            with clock.timing("search"):
                if not peaks:  # With a finer step, it goes on from the last mode.
                    rows = sum(map(len, density.joint.observed.values()))
                    power = TUNING.most_searched / rows if density.latent else 1
                    start = (peaks := search(target, rng, pool, min(power, 1)))[0].free
                mode = find_mode(target, start, pool)
                start = mode.free
        except NoFiniteDensity:
            raise InputError(
                "No parameter values within the priors give these data any chance. Check the "
                "length unit, and the values that are fixed."
            ) from None
        with clock.timing("step check"):
            (error,) = accuracy.step_errors(density.joint, layout, [density.values(mode.vector)])
        finer = error > accuracy.TOLERANCE and may_refine and accuracy.refined(model, layout, error)
        if not finer:
            break
        model = finer
        steps = BioenergeticOptions.of(model).steps_per_year
        say(f"These fish need a finer time step: {steps} a year.")
    if (centred := density.centred(mode.precision.blocks)) is not density:
        with clock.timing("search"):
            density = centred
            mode = find_mode(Target.of(density.reusable(), weights), mode.free, pool)
    if density.runs is not None:
        density = density.about(mode.vector)
        target = Target.of(density.reusable(), weights).adjusted(mode.target.adjustment)
        mode = mode._replace(target=target)
    return _Found(density, peaks, mode, kernel)


def _sample(
    found: _Found,
    reported: Reported,
    settings: Settings,
    rng: np.random.Generator,
    resources: Resources,
    clock: Clock,
) -> Draws:
    (density, _, mode, compiling), count = found, settings.chains or 1
    pool, say, coordinates = resources.pool, resources.progress.say, None
    if settings.method != "metropolis":
        with clock.timing("mapping"):
            profile = Profile(mode, rng, pool, resources.progress)
            coordinates = profile.coordinates
    if coordinates and settings.method == "laplace":
        with clock.timing("sampling"):
            return approximation.sample(coordinates, mode.target, count, settings.draws, rng, pool)
    run = __version__, density.joint.model, density, settings, mode.free, coordinates
    with clock.timing("sampling"), checkpointing(cache_folder("draws"), run) as checkpoint:
        if checkpoint.resumes:
            say("Resuming from the checkpoint of an interrupted run.")
        resources = resources._replace(checkpoint=checkpoint)
        if not compiling:
            return metropolis.sample(mode, count, settings.draws, rng, resources)
        kernel = compiling.result()
        settled = replace(kernel.density, runs=density.runs, straightening=density.straightening)
        kernel = kernel._replace(density=settled)
        chains = Chains(kernel, settings.method == "hmc", rng, resources)

        def advise(slow: np.ndarray) -> None:
            say(convergence.slow_mixing(density, slow))

        return Sampler(chains, profile, count, settings.draws, reported, advise).run()


def _reported(density: Density, data: Data, vectors: np.ndarray) -> np.ndarray:
    """[chain, draw, quantity]: the sampled parameters, and what is derived from them."""
    model, values = density.joint.model, density.values(vectors)
    others = {name: np.full(vectors.shape[:2], model.starts[name]) for name in model.priors}
    derived = derive(model, others | values, data.surroundings)
    return np.stack([*(values[name] for name in density.names), *derived.values()], axis=-1)
