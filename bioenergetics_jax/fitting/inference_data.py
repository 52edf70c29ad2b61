"""Turns draws into the labelled arrays that ArviZ works with."""

from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr
from scipy.special import softmax

from bioenergetics_jax.components.groups import array_name, by_group, complete
from bioenergetics_jax.components.populations import POPULATION, PopulationOptions, populations_of
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Data
from bioenergetics_jax.energetics.assumptions import quasi_random
from bioenergetics_jax.energetics.metabolism_choice import ASSUMPTIONS
from bioenergetics_jax.fitting.pointwise import compile_draw, mean_individuals, pointwise
from bioenergetics_jax.fitting.record import CURVE_DRAWS, spread_over
from bioenergetics_jax.inference.draws import Draws
from bioenergetics_jax.model.composition import known_parameters, random_effects
from bioenergetics_jax.model.density import Density
from bioenergetics_jax.model.derived import derive
from bioenergetics_jax.model.joint import standard_normals
from bioenergetics_jax.model.prior import draw_prior, log_prior
from bioenergetics_jax.observations.lengths.age_grid import grid_of
from bioenergetics_jax.observations.lengths.length_model import SHARES
from bioenergetics_jax.random_effects.population_levels import FACTORS

FISH_DRAWS = 100  # Over which each fish's age and R are averaged.
# The log likelihood and the replicates have a value for each fish or length, and each draw. Past
# the first number they are thinned, but not to under ENOUGH_DRAWS unless they pass the second.
USUAL_VALUES, MOST_VALUES, ENOUGH_DRAWS = 5_000_000, 12_000_000, 1000


def build_groups(
    density: Density, draws: Draws, data: Data, sampled: bool, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    joint, (chains, length, size) = density.joint, draws.vectors.shape
    model, values = joint.model, density.values(draws.vectors.reshape(-1, size))
    for name, prior in model.priors.items():
        if name not in values:  # The data say nothing of it, so its posterior is its prior.
            chances = rng.random(chains * length)
            if name in ASSUMPTIONS:
                chances = _evened(chances, name)
            values[name] = prior.quantile(chances) if sampled else np.full(1, model.starts[name])

    def at(rows: np.ndarray) -> list[dict[str, np.ndarray]]:
        return [{name: each[row] for name, each in values.items()} for row in rows.ravel()]

    step = _thinning(chains * length, sum(map(len, joint.observed.values())))
    kept = np.arange(chains * length).reshape(chains, length)[:, ::step]
    found = pointwise(joint, at(kept), rng)
    fish = mean_individuals(
        joint, at(np.arange(0, chains * length, -(-chains * length // FISH_DRAWS)))
    )

    # If no fish was recaptured, a length is a fish, and ArviZ can pair it with its likelihood.
    of_length = "capture" if data.fish["fish"].duplicated().any() else "fish"
    rows = {name: f"{name}_row" for name in joint.measurements}
    observed = {n: ((rows | {"length": of_length})[n], a) for n, a in joint.observed.items()}

    def thinned(tables: Mapping[str, np.ndarray], of_length: str) -> xr.Dataset:
        dimensions = {name: [dim] for name, dim in (rows | {"length": of_length}).items()}
        dataset = _by_draw(tables, chains, dimensions)
        return dataset.assign_coords(draw=np.arange(0, length, step)).assign_attrs(thinning=step)

    groups = {
        "posterior": _parameters(model, values, chains, data),
        "sample_stats": _by_draw({name: s.ravel() for name, s in draws.stats.items()}, chains),
        "prior": prior_group(model, data, rng),
        "log_prior": _by_draw(log_prior(model, values), chains),
        "log_likelihood": thinned(found.log_likelihood, "fish"),
        "posterior_predictive": thinned(found.replicates, of_length),
        "observed_data": _numbered(xr.Dataset(observed)),
        "constant_data": _numbered(
            xr.Dataset({"fish_of_capture": (of_length, data.fish["fish"].to_numpy())})
        ),
        "fish": _fish(np.asarray(fish.age_class), np.asarray(fish.excess)),
    }
    if fish.age is not None:
        groups["fish"]["age_at_tagging"] = "fish", np.asarray(fish.age)
    for name in ("observed_data", "posterior_predictive"):
        if "length" in groups[name]:
            groups[name]["length"].attrs["units"] = data.length_unit
    return groups


def prepare_groups(data: Data, density: Density) -> None:
    """Compiles what `build_groups` will run."""
    model, rng = density.joint.model, np.random.default_rng(0)
    values = {name: each[:1] for name, each in draw_prior(model, rng).items()}
    derive(model, values, data.surroundings)
    compile_draw(density.joint, {name: each[0] for name, each in values.items()})
    log_prior(model, values)


def prior_group(model: Model, data: Data, rng: np.random.Generator) -> xr.Dataset:
    return _parameters(model, draw_prior(model, rng), 1, data)


def _evened(chances: np.ndarray, name: str) -> np.ndarray:
    """Quasi-random among the draws that food is computed from, so that no seed moves it."""
    chosen, chances = spread_over(len(chances), CURVE_DRAWS), chances.copy()
    even = quasi_random(len(chosen), len(ASSUMPTIONS))[:, list(ASSUMPTIONS).index(name)]
    # Shuffled, since every second point of such a sequence covers only part of the range.
    chances[chosen] = np.random.default_rng(0).permutation(even)
    return chances


def _thinning(draws: int, values: int) -> int:
    most = max(USUAL_VALUES // values, min(ENOUGH_DRAWS, MOST_VALUES // values), 1)
    return -(-draws // most)


def _numbered(dataset: xr.Dataset) -> xr.Dataset:
    return dataset.assign_coords({dim: np.arange(size) for dim, size in dataset.sizes.items()})


def _by_draw(
    variables: Mapping[str, np.ndarray], chains: int, dimensions: Mapping[str, Iterable[str]] = {}
) -> xr.Dataset:
    """From [draw of any chain, ...]. `dimensions` names the further ones of each array."""
    labelled = {}
    for name, array in variables.items():
        dims = "chain", "draw", *dimensions.get(name, [f"{name}_index"] * (array.ndim > 1))
        labelled[name] = dims, array.reshape(chains, len(array) // chains, *array.shape[1:])
    return _numbered(xr.Dataset(labelled))


def _parameters(
    model: Model, values: Mapping[str, np.ndarray], chains: int, data: Data
) -> xr.Dataset:
    known = known_parameters(model)
    scalars = {n: values[n] for n in sorted(model.priors, key=lambda n: not known[n].informed)}
    normals = {name: values[name] for name in standard_normals(model)}
    grid = grid_of(model)
    shares = softmax(values[SHARES] @ grid.basis.T + grid.log_width, axis=-1) @ grid.in_class
    derived = derive(model, scalars, data.surroundings)
    dimensions: dict[str, Iterable[str]] = {SHARES: ["coefficient"], "share": ["age_class"]}
    dimensions |= {effect.site: effect.coords for effect in random_effects(model)}
    drawn = _by_draw(scalars | derived | {"share": shares} | normals, chains, dimensions)
    return with_arrays(model, drawn)


def with_arrays(model: Model, drawn: xr.Dataset) -> xr.Dataset:
    """With labelled arrays of the random effects, and of the parameters that vary by group."""
    p = model.starts | {str(name): array.to_numpy() for name, array in drawn.items()}
    groups: Mapping = {"group": list(model.groups)}
    arrays = {array_name(name): (groups, own) for name, own in by_group(model, p).items()}
    for effect in random_effects(model):
        if effect.site not in p:  # Earlier releases saved only the members.
            p[effect.site] = effect.standardised(p)[0]
        arrays[effect.site] = effect.coords, np.asarray(p[effect.site])
        arrays[effect.name] = effect.coords, effect.effects(p)
    for i, name in enumerate(PopulationOptions.of(model).by_population * (FACTORS in arrays)):
        own = np.asarray(complete(model, {n: p[n] for n in model.priors})[name])[..., None]
        arrays[f"{name}_by_{POPULATION}"] = (
            {POPULATION: populations_of(model)},
            own * arrays[FACTORS][1][..., i],
        )
    for name, (coords, array) in arrays.items():
        shape = drawn.sizes["chain"], drawn.sizes["draw"], *map(len, coords.values())
        drawn = drawn.assign({name: (("chain", "draw", *coords), array + np.zeros(shape))})
        drawn = drawn.assign_coords({dim: list(labels) for dim, labels in coords.items()})
    return drawn


def _fish(chances: np.ndarray, excess: np.ndarray) -> xr.Dataset:
    chances = np.where(chances.any(axis=1, keepdims=True), chances, np.nan).astype(np.float32)
    return _numbered(
        xr.Dataset({"age_probability": (("fish", "age_class"), chances), "R": ("fish", 1 + excess)})
    )
