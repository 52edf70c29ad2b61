"""The NumPyro model as a function of one vector in a box, which is all that a sampler sees."""

import math
from dataclasses import replace
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from scipy.special import ndtri

from bioenergetics_jax.components.specification import split_name
from bioenergetics_jax.energetics.metabolism_choice import ASSUMPTIONS
from bioenergetics_jax.environment.calendar import Request
from bioenergetics_jax.model.composition import (
    informed_by,
    known_parameters,
    random_effects,
    scalar_priors,
)
from bioenergetics_jax.model.joint import JointModel, log_densities, standard_normals, with_members
from bioenergetics_jax.model.season_runs import SeasonRuns, Tangent, from_linear, season_runs
from bioenergetics_jax.observations.lengths.patterns import by_pattern
from bioenergetics_jax.random_effects.shared_variation import SCALED_BY, SEASON_EFFECTS
from bioenergetics_jax.support.arrays import backend
from bioenergetics_jax.support.runtime import in_double_precision, jit

NUDGE = 1e-6


class Density(eqx.Module):
    """Positive parameters enter by their logarithms, in which growth's trade-offs are straighter.

    The vector holds `names`, and then the model's arrays of standard normals.
    """

    joint: JointModel
    runs: SeasonRuns | None = None

    @property
    def names(self) -> list[str]:
        model = self.joint.model
        columns = {kind: rows.columns for kind, rows in self.joint.measurements.items()}
        sampled = informed_by(model, columns) | {e.parameter for e in random_effects(model)}
        return [name for name in scalar_priors(model) if split_name(name)[0] in sampled]

    @property
    def size(self) -> int:
        return len(self.names) + sum(map(math.prod, standard_normals(self.joint.model).values()))

    @property
    def logged(self) -> np.ndarray:
        priors = self.joint.model.priors
        logged = [priors[name].is_positive for name in self.names]
        return self._padded(logged, False).astype(bool)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        supports = np.reshape([self.joint.model.priors[n].support for n in self.names], (-1, 2))
        lower, upper = self._padded(supports[:, 0], -np.inf), self._padded(supports[:, 1], np.inf)
        return self._logarithms(lower), self._logarithms(upper)

    @property
    def relative(self) -> tuple[int, int] | None:
        """The places of an sd that enters as its ratio to cv, and of cv.

        Lengths fix the sum of the two variances. In their logarithms that ridge turns a corner,
        along which only the ratio changes steadily.
        """
        names, priors = self.names, self.joint.model.priors
        pair = "sigma_g" if "sigma_g" in names else "sigma_m", "cv"
        if all(
            n in names and priors[n].is_positive and priors[n].support == (0, np.inf) for n in pair
        ):
            return names.index(pair[0]), names.index(pair[1])
        return None

    @property
    def nonlinear(self) -> np.ndarray:
        catalogue = known_parameters(self.joint.model)
        declared = self._padded([catalogue[name].interacts for name in self.names], False) > 0
        # In the coordinates of `runs`, the yearly wave's trade-offs are straight.
        wave = self._padded([split_name(name)[0] in ("u", "v") for name in self.names], False) > 0
        return (declared & ~(wave & (self.runs is not None))) | self.logged

    @property
    def scaling(self) -> np.ndarray:
        names, sizes = self.names, standard_normals(self.joint.model)
        labels = [*names, *(name for name, size in sizes.items() for _ in np.ndindex(size))]
        spreads = SCALED_BY | {e.site: e.spread for e in random_effects(self.joint.model)}
        unbounded = np.isinf(self.bounds).all(axis=0) & ~self.logged
        scaled = np.array([[spreads.get(label) == by for by in labels] for label in labels])
        return (scaled & unbounded[:, None] & self.logged).astype(float)

    @property
    def latent(self) -> int:
        return sum(effect.size for effect in random_effects(self.joint.model))

    @property
    def start(self) -> np.ndarray:
        starts = self.joint.model.starts
        return self.to_vector(self._padded([starts[name] for name in self.names], 0.0))

    def prior_quantile(self, chances: np.ndarray) -> np.ndarray:
        values = ndtri(chances)
        for i, name in enumerate(self.names):
            values[..., i] = self.joint.model.priors[name].quantile(chances[..., i])
        values = self._logarithms(values)
        if self.relative:
            values[..., self.relative[0]] -= np.log(self.joint.model.priors["cv"].quantile(0.5))
        return values

    def to_vector(self, values: np.ndarray) -> np.ndarray:
        vector = self._logarithms(values)
        if pair := self.relative:
            vector[..., pair[0]] -= vector[..., pair[1]]
        return vector

    def _logarithms(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.logged, np.log(values), values)

    def _absolute(self, vector: Any) -> Any:
        """Without the `relative` coordinate."""
        if not (pair := self.relative):
            return vector
        return vector + vector[..., pair[1], None] * (np.arange(vector.shape[-1]) == pair[0])

    def reusable(self) -> "Density":
        """The same density, at less cost: see `by_pattern` and `JointModel.reusable`."""
        likelihood, lengths = by_pattern(self.joint.likelihood, self.joint.lengths)
        joint = replace(self.joint, likelihood=likelihood, lengths=lengths)
        return replace(self, joint=joint.reusable())

    def with_runs(self, request: Request, times: pd.Series) -> "Density":
        """See `season_runs`."""
        return replace(self, runs=season_runs(self.joint.model, request, times, len(self.names)))

    def about(self, mode: np.ndarray) -> "Density":
        """In coordinates that agree with these near `mode`, and are straighter away from it."""
        if self.runs is None:
            return self
        count = len(self.names)
        here, *moved = _each_shifted(mode + NUDGE * np.eye(count + 1, self.size, -1), self)[1]
        slope = (moved - here).T / NUDGE
        tangent = Tangent(here - slope @ mode[:count], slope, np.ones(()))
        return replace(self, runs=replace(self.runs, tangent=tangent))

    def values(self, vector: Any) -> dict[str, Any]:
        """The parameters by name, for one vector or for an array of them."""
        return self._with_seasons(vector)[0]

    def _with_seasons(self, vector: Any) -> tuple[dict[str, Any], Any]:
        """Also the log Jacobian from the vector to the seasons' standard normals."""
        values, log_jacobian = self.parameters(vector), 0.0
        if self.runs is not None:
            shifted = _each_shifted if isinstance(vector, np.ndarray) else _shifted
            values[SEASON_EFFECTS] = shifted(vector, self)[0]
        elif SEASON_EFFECTS in values:
            sigma = values.get("sigma_season", self.joint.model.starts["sigma_season"])
            values[SEASON_EFFECTS], log_jacobian = from_linear(values[SEASON_EFFECTS], sigma)
        return values, log_jacobian

    def parameters(self, vector: Any) -> dict[str, Any]:
        """The same, with the seasons' effects still in the coordinates of `season_runs`."""
        exp, vector = backend(vector).exp, self._absolute(vector)
        values = {
            name: exp(vector[..., i]) if logged else vector[..., i]
            for i, (name, logged) in enumerate(zip(self.names, self.logged, strict=False))
        }
        start = len(self.names)
        for name, shape in standard_normals(self.joint.model).items():
            part, start = vector[..., start : start + math.prod(shape)], start + math.prod(shape)
            values[name] = part.reshape(vector.shape[:-1] + shape)
        return with_members(self.joint.model, values)

    def terms(self, vector: Array) -> Array:
        """The log likelihood, the log prior, and the log Jacobian of the logarithms.

        The smoothness of the shares counts with the likelihood: no estimate exists without it.
        So do the priors of the energy budget, which stand for other studies' measurements.
        """
        values, log_jacobian = self._with_seasons(vector)
        logs = log_densities(self.joint, self.joint.model.starts | values)
        vector = self._absolute(vector)
        prior: Any = sum(logs[name] for name in self.names)
        likelihood = sum(log for name, log in logs.items() if name not in self.joint.model.priors)
        likelihood += log_jacobian  # Random effects are integrated out by every method.
        assumed = [name for name in self.names if split_name(name)[0] in ASSUMPTIONS]
        moved = self._padded([name in assumed for name in self.names], False) > 0
        if assumed:
            measured = sum(logs[name] for name in assumed)
            likelihood += measured + jnp.sum(vector * (self.logged & moved))
            prior -= measured
        return jnp.stack([likelihood, prior, jnp.sum(vector * (self.logged & ~moved))])

    def _padded(self, values: Any, fill: float) -> np.ndarray:
        return np.append(values, np.full(self.size - len(self.names), fill))


def _shifted(vector: Array, density: Density) -> tuple[Array, Array]:
    assert density.runs is not None
    return density.runs.shifted(density.joint.mean_fish(density.parameters(vector)), vector)


@in_double_precision
def _each_shifted(vectors: np.ndarray, density: Density) -> list[np.ndarray]:
    """One vector at a time, so that one program serves any number."""
    flat = vectors.reshape(-1, density.size)
    shifted = jit(_shifted).compiled(flat[0], density.reusable(), fixed=1)
    parts = zip(*map(shifted, flat), strict=True)
    return [np.reshape(part, (*vectors.shape[:-1], -1)) for part in parts]
