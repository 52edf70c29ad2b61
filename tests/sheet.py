"""A thin curved posterior, of which exact draws are known."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from bioenergetics_jax.inference.reparameterisation import profile
from bioenergetics_jax.inference.search import search
from bioenergetics_jax.inference.target import Target


class Sheet(eqx.Module):
    """x and y are uniform; z is within `thickness` of a curved surface that its bound cuts."""

    thickness: np.ndarray
    bounds = np.array([0.0, -1.0, -1.0]), np.array([2.0, 1.0, 3.0])
    start = np.array([1.0, 0.0, 0.0])
    interacting, governing = np.ones(3, bool), np.zeros(3, bool)
    latent, scaling = 0, np.zeros((3, 3))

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


def profile_sheet(thickness, rng, pool):
    target = Target(Sheet(np.array(thickness)))
    return profile.profile_posterior(target, search(target, rng, pool)[0].free, rng, pool), target
