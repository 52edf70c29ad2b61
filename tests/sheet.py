"""A thin curved posterior, of which exact draws are known; and the engine's stages on it."""

from copy import copy, deepcopy
from unittest.mock import patch

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from bioenergetics_jax.inference.chains import Chains, Resources
from bioenergetics_jax.inference.checkpoint import Checkpoint
from bioenergetics_jax.inference.laplace import find_mode
from bioenergetics_jax.inference.reparameterisation.profile import Profile
from bioenergetics_jax.inference.sampler import Sampler
from bioenergetics_jax.inference.search import search
from bioenergetics_jax.inference.target import Target
from bioenergetics_jax.inference.transitions import compile_kernel
from bioenergetics_jax.inference.tuning import TUNING
from bioenergetics_jax.support.diagnostics import mixing
from bioenergetics_jax.support.progress import Progress
from bioenergetics_jax.support.runtime import double_precision, threads

QUIET = Progress(shown=False)


class Sheet(eqx.Module):
    """x and y are uniform; z is within `thickness` of a curved surface that its bound cuts."""

    thickness: np.ndarray
    bounds = np.array([0.0, -1.0, -1.0]), np.array([2.0, 1.0, 3.0])
    start = np.array([1.0, 0.0, 0.0])
    nonlinear = np.ones(3, bool)
    latent, blocks, spreads, correlations = 0, (0, 0), np.full(3, -1), ()

    def prior_quantile(self, chances):
        return self.bounds[0] + chances * (self.bounds[1] - self.bounds[0])

    def terms(self, vector):
        x, y, z = vector
        return jnp.array([-0.5 * ((z - x**2 - 0.3 * jnp.sin(2 * y)) / self.thickness) ** 2, 0, 0])

    def exact_draws(self):
        rng = np.random.default_rng(0)
        x, y = rng.uniform([0, -1], [2, 1], (400_000, 2)).T
        z = rng.normal(x**2 + 0.3 * np.sin(2 * y), self.thickness)
        return np.column_stack([x, y, z])[(z > -1) & (z < 3)]


def mode_of(density):
    with double_precision(), threads() as pool:
        target = Target.of(density)
        return find_mode(target, search(target, np.random.default_rng(0), pool)[0].free, pool)


def profile_of(density):
    with double_precision(), threads() as pool:
        return Profile(mode_of(density), np.random.default_rng(0), pool, QUIET)


def run_chains(profile, count=4, draws=None, *, static=False, batched=False, workers=None, **given):
    """`given` may have `coordinates`, a `checkpoint`, `advise`, or a `wrap` for the kernel."""
    with double_precision(), threads(workers) as pool:
        profile = copy(profile)  # A run may extend it.
        profile.pool, profile.coordinates = pool, given.get("coordinates", profile.coordinates)
        profile.factors, profile.smoothers = deepcopy((profile.factors, profile.smoothers))
        kernel = compile_kernel(profile.target.density, (count,) * batched)
        kernel = kernel._replace(advance=given.get("wrap", lambda same: same)(kernel.advance))
        resources = Resources(pool, QUIET, given.get("checkpoint", Checkpoint()))
        chains = Chains(kernel, static, np.random.default_rng(1), resources)
        advise = given.get("advise", lambda slow: None)
        # A costly run would settle for its bulk ESS, and `assert_agrees` needs the tails'.
        enough = TUNING.enough_gradients if "advise" in given else TUNING.most_gradients
        with patch.object(TUNING, "enough_gradients", enough):
            return Sampler(chains, profile, count, draws, advise=advise).run()


def is_converged(draws, nested=False):
    found = mixing(draws.vectors, nested)
    mixed = found["r_hat"].max() <= 1.01 and found["ess_bulk"].min() >= 400
    return mixed and draws.stats["diverging"].mean() < 0.005
