"""The NumPyro model as a function of one vector in a box, which is all that a sampler sees."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtri

from bioenergetics_jax.components.groups import complete
from bioenergetics_jax.components.populations import POPULATION, populations_of
from bioenergetics_jax.components.specification import split_name
from bioenergetics_jax.data import Data
from bioenergetics_jax.energetics.metabolism_choice import ASSUMPTIONS
from bioenergetics_jax.environment.calendar import Request
from bioenergetics_jax.model.adapt import scales_of
from bioenergetics_jax.model.composition import (
    informed_by,
    known_parameters,
    random_effects,
    scalar_priors,
)
from bioenergetics_jax.model.joint import JointModel, log_densities, standard_normals, with_members
from bioenergetics_jax.model.season_runs import SeasonRuns, Tangent, from_linear, season_runs
from bioenergetics_jax.model.straightening import Straightening
from bioenergetics_jax.observations.lengths.patterns import by_pattern
from bioenergetics_jax.random_effects.population_levels import CORRELATION, NORMALS
from bioenergetics_jax.random_effects.shared_variation import (
    SCALED_BY,
    SEASON_EFFECTS,
    shared_effects,
)
from bioenergetics_jax.support.arrays import backend
from bioenergetics_jax.support.runtime import in_double_precision, jit

NUDGE = 1e-6


class Density(eqx.Module):
    """Positive parameters enter by their logarithms, in which growth's trade-offs are straighter.

    The vector holds `names`, and then the model's arrays of standard normals, with each water's
    together at the end. Once `straightened`, some of those are replaced by coordinates in which the
    posterior is nearer a normal.
    """

    joint: JointModel
    runs: SeasonRuns | None = None
    straightening: Straightening | None = None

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
        priors, known = self.joint.model.priors, known_parameters(self.joint.model)
        logged = [priors[name].is_positive and not known[name].exponent for name in self.names]
        return self._padded(logged, False).astype(bool)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        supports = np.reshape([self.joint.model.priors[n].support for n in self.names], (-1, 2))
        lower, upper = self._padded(supports[:, 0], -np.inf), self._padded(supports[:, 1], np.inf)
        return self.to_vector(lower), self.to_vector(upper)

    @property
    def nonlinear(self) -> np.ndarray:
        catalogue = known_parameters(self.joint.model)
        declared = self._padded([catalogue[name].interacts for name in self.names], False) > 0
        # Where recaptures show every season, `runs` make the yearly wave's trade-offs straight.
        wave = self._padded([split_name(name)[0] in ("u", "v") for name in self.names], False) > 0
        straight = self.runs is not None and "u2" in self.names
        return (declared & ~(wave & straight)) | self.logged

    @property
    def blocks(self) -> tuple[int, int]:
        own = [e.shape[1] for e in random_effects(self.joint.model) if POPULATION in e.coords]
        return len(populations_of(self.joint.model)), sum(own)

    @property
    def _places(self) -> dict[str, np.ndarray]:
        """Where each array of standard normals stands in the vector, in that array's shape."""
        model, (count, size) = self.joint.model, self.blocks
        own = [effect.site for effect in random_effects(model) if POPULATION in effect.coords]
        places, start = {}, len(self.names)
        for name, shape in standard_normals(model).items():
            if name in own:
                places[name] = start + size * np.arange(count)[:, None] + np.arange(shape[1])
            else:
                places[name] = start + np.arange(math.prod(shape)).reshape(shape)
            start += shape[1] if name in own else math.prod(shape)
        return places

    @property
    def spreads(self) -> np.ndarray:
        names, logged, places, others = self.names, self.logged, self._places, self.correlations
        place = {name: i for i, name in enumerate(names) if logged[i] and i not in others}
        found = self._padded([place.get(SCALED_BY.get(name, ""), -1) for name in names], -1)
        for effect in random_effects(self.joint.model):
            found[places[effect.site]] = [place.get(name, -1) for name in effect.spreads] or -1
        return np.where(np.isinf(self.bounds).all(axis=0) & ~logged, found, -1).astype(int)

    @property
    def correlations(self) -> list[int]:
        ratio = self.straightening.levels[1:] if self.straightening else ()
        return [i for i, name in enumerate(self.names) if name == CORRELATION or i in ratio]

    @property
    def latent(self) -> int:
        return sum(effect.size for effect in random_effects(self.joint.model))

    @property
    def start(self) -> np.ndarray:
        starts = self.joint.model.starts
        return self._roughly(self._padded([starts[name] for name in self.names], 0.0))

    def prior_quantile(self, chances: np.ndarray) -> np.ndarray:
        values = ndtri(chances)
        for i, name in enumerate(self.names):
            values[..., i] = self.joint.model.priors[name].quantile(chances[..., i])
        return self._roughly(values)

    def to_vector(self, values: np.ndarray) -> np.ndarray:
        """For a density that has not been `straightened`."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.logged, np.log(values), values)

    def _roughly(self, values: np.ndarray) -> np.ndarray:
        if self.straightening is None:
            return self.to_vector(values)
        return self.straightening.roughly(self.joint.model, self.names, self.to_vector(values))

    def reusable(self) -> "Density":
        """The same density, at less cost: see `by_pattern` and `JointModel.reusable`."""
        likelihood, lengths = by_pattern(self.joint.likelihood, self.joint.lengths)
        joint = replace(self.joint, likelihood=likelihood, lengths=lengths)
        return replace(self, joint=joint.reusable())

    def straightened(self, request: Request, data: Data) -> "Density":
        """See `season_runs` and `straightening`. The former takes care of H where it applies."""
        model, names = self.joint.model, self.names
        runs = season_runs(model, request, data.fish, len(names))
        scales = scales_of(model, data)
        straightening = Straightening.of(model, names, scales, runs is None, self.blocks)
        return Density(self.joint, runs, straightening)

    def about(self, mode: np.ndarray) -> "Density":
        """In coordinates that agree with these near `mode`, and are straighter away from it."""
        if self.runs is None:
            return self
        count = len(self.names)
        here, *moved = _each_plain(mode + NUDGE * np.eye(count + 1, self.size, -1), self).feeding
        slope = (moved - here).T / NUDGE
        tangent = Tangent(here - slope @ mode[:count], slope, np.ones(()))
        return replace(self, runs=replace(self.runs, tangent=tangent))

    def centred(self, precisions: np.ndarray) -> "Density":
        """With `Straightening.centring`, from each water's block of the precision at the mode."""
        if not (self.straightening and self.straightening.levels):
            return self
        of_feeding = np.isin(self.spreads, self.straightening.spreads)
        of_feeding[self._places[NORMALS]] = False
        own, centring = of_feeding[-self.blocks[1] :], np.zeros(self.blocks)
        variances = np.linalg.inv(precisions[:, own][..., own]).diagonal(axis1=1, axis2=2)
        centring[:, own] = np.maximum(1 - variances, 0)
        return replace(self, straightening=replace(self.straightening, centring=centring))

    def values(self, vector: Any) -> dict[str, Any]:
        """The parameters by name, for one vector or for an array of them."""
        plain = _each_plain if isinstance(vector, np.ndarray) else _plain
        return self._named(vector if self.straightening is None else plain(vector, self).vector)

    def _named(self, vector: Any) -> dict[str, Any]:
        exp = backend(vector).exp
        values = {
            name: exp(vector[..., i]) if logged else vector[..., i]
            for i, (name, logged) in enumerate(zip(self.names, self.logged, strict=False))
        }
        count, size = self.blocks
        shared = self.size - count * size
        own = vector[..., shared:].reshape(*vector.shape[:-1], count, size)
        for name, place in self._places.items():  # By slices, which compile to less than look-ups.
            start = int(place.min(initial=self.size))
            if place.size and start >= shared:
                values[name] = own[..., start - shared :][..., : place.shape[1]]
            else:
                part = vector[..., start : start + place.size]
                values[name] = part.reshape(vector.shape[:-1] + place.shape)
        return with_members(self.joint.model, values)

    def terms(self, vector: Array) -> Array:
        """The log likelihood, the log prior, and the log Jacobian of the logarithms.

        The smoothness of the shares counts with the likelihood: no estimate exists without it.
        So do the priors of the energy budget, which stand for other studies' measurements.
        """
        vector, of_parameters, of_effects, _ = _plain(vector, self)
        logs = log_densities(self.joint, self.joint.model.starts | self._named(vector))
        prior: Any = sum(logs[name] for name in self.names)
        likelihood = sum(log for name, log in logs.items() if name not in self.joint.model.priors)
        likelihood += of_effects  # Random effects are integrated out by every method.
        assumed = [name for name in self.names if split_name(name)[0] in ASSUMPTIONS]
        moved = self._padded([name in assumed for name in self.names], False) > 0
        if assumed:
            measured = sum(logs[name] for name in assumed)
            likelihood += measured + jnp.sum(vector * (self.logged & moved))
            prior -= measured
        log_jacobian = of_parameters + jnp.sum(vector * (self.logged & ~moved))
        return jnp.stack([likelihood, prior, log_jacobian])

    def _padded(self, values: Any, fill: float) -> np.ndarray:
        return np.append(values, np.full(self.size - len(self.names), fill))


class _Plain(NamedTuple):
    vector: Any  # As for a density that has not been straightened.
    of_parameters: Any  # The log Jacobian's part from the named parameters,
    of_effects: Any  # and from the random effects.
    feeding: Any  # See `SeasonRuns.shifted`.


def _plain(given: Array, density: Density) -> _Plain:
    zero, model = jnp.zeros(()), density.joint.model
    if density.straightening is None:
        return _Plain(given, zero, zero, zero)
    vector, log_jacobian = density.straightening.logarithms(
        model, jnp.asarray(given), density._named
    )
    of_effects, feeding, replaced = zero, zero, {}
    if density.straightening.levels:
        normals = density._named(vector)[NORMALS]
        replaced[NORMALS], intake = density.straightening.turned(model, vector, given, normals)
        logs = -density.straightening.centring * intake[:, None]
        vector *= jnp.exp(jnp.pad(logs.ravel(), (len(vector) - logs.size, 0)))
        of_effects += logs.sum()
    p = complete(model, values := density._named(vector))
    if density.runs is None:
        # A common effect and a water's own are bent apart. Were their sum bent, the one would set
        # the scale of hundreds of the others, and the mode would be far from the mean.
        for effect in shared_effects(model):
            if "season" in effect.coords:
                spread = jnp.asarray(p[effect.spreads[0]])
                replaced[effect.site], log_slopes = from_linear(p[effect.site], spread)
                of_effects += log_slopes
    else:
        replaced[SEASON_EFFECTS], feeding = density.runs.shifted(
            density.joint.mean_fish(values), given
        )
    for site, normals in replaced.items():
        vector = vector.at[density._places[site]].set(normals, unique_indices=True)
    return _Plain(vector, log_jacobian, of_effects, feeding)


@in_double_precision
def _each_plain(vectors: np.ndarray, density: Density) -> _Plain:
    """One vector at a time, so that one program serves any number."""
    flat = vectors.reshape(-1, vectors.shape[-1])
    plain = jit(_plain, seldom=True).compiled(flat[0], density.reusable(), fixed=1)
    parts = zip(*map(plain, flat), strict=True)
    return _Plain(*(np.reshape(part, vectors.shape[:-1] + part[0].shape) for part in parts))
