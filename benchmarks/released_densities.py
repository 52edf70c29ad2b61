"""Compares log densities and gradients with those that release 9347f2b gave, on simulated data.

python benchmarks/released_densities.py            # every ready-made model, and each option
python benchmarks/released_densities.py --record   # with that release on PYTHONPATH
python benchmarks/released_densities.py --time     # a gradient of the full pikeminnow study
"""

import argparse
import json
import timeit
import warnings
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from scipy.special import ndtri

import bioenergetics_jax as bj
from bioenergetics_jax.inference.target import Target
from bioenergetics_jax.model.composition import hierarchical, random_effects
from bioenergetics_jax.model.density import Density

ROOT = Path(__file__).resolve().parents[1]
RECORDED = ROOT / "tests" / "released" / "log_densities.json"
# Past this gradient the fixed step is unstable, and the last digit of any input decides the result.
UNSTABLE = 1e12
SEXES = {"group": "sex", "Linf[F]": 550, "Linf[M]": 450}
# Each is a model, the settings that it is simulated and fitted with, and those of the fit alone.
CASES = {path.stem: (path.stem, {}, {}) for path in sorted((ROOT / "models").glob("*.toml"))} | {
    "tagging limit": ("pikeminnow", {"min_tag_length": 60}, {}),
    "best age": ("pikeminnow", {}, {"unknown_ages": "maximum", "cv": 0.1}),
    "weights": ("srsa", {"weights": True}, {}),
    "increments": ("ca", {}, {"recaptures": "increments"}),
    "year effects": ("ca", {}, {"year_effects": "H"}),
    "gear": ("vonbertalanffy", {"selectivity": "ogive"}, {}),
    "misreading": ("vonbertalanffy", {"age_error": 0.1}, {"outliers": "beta(1, 20)"}),
    "pooled": ("vonbertalanffy", SEXES, {"group": "sex", "pooled": "Linf"}),
    "driven formula": ("somers", {}, {"year_effects": "H,m"}),
    "centimetres": ("generalised", {"weights": True}, {}),
}


def target_of(case: str, aged: int = 60, tagged: int = 40) -> Target:
    name, both, fitted = CASES[case]
    model = bj.load_model(name, length_unit="cm" if case == "centimetres" else None)
    if "shared_variation" in model.options:  # These came after the release.
        earlier = {"shared_variation": False, "daily_forcing": True, "shrinkage": True}
        model = bj.load_model(model, set=earlier)
    days = pd.date_range("1985-01-01", "2004-12-31")
    degrees = 9 + 6 * np.sin(np.arange(len(days)) / 58.13) + np.sin(np.arange(len(days)) / 400)
    dated = {"temperature": pd.DataFrame({"date": days, "temperature": degrees.round(2)})}
    dated = dated if name in ("ca", "srsa") else {}
    surroundings = bj.read(**dated) if dated else None
    study = bj.simulate(model, set=both, aged=aged, tagged=tagged, surroundings=surroundings)
    data = bj.read(ages=study.ages, tags=study.tags, **dated)
    settings = fitted if case == "pooled" else both | fitted
    return Target.of(Density(bj.numpyro_model(bj.load_model(model, set=settings), data)))


def centred(target: Target) -> list[list[float]]:
    """The same for pooling and year effects, whose members the release sampled themselves."""
    density, model = target.density, target.density.joint.model
    members = hierarchical(model)
    priors = {n: p for n, p in model.priors.items() if n in density.names or n in members}
    others = slice(len(density.names), target.size - density.latent)

    def released(vector: jax.Array) -> jax.Array:
        p = density.values(vector)
        named = [jnp.log(p[n]) if prior.is_positive else p[n] for n, prior in priors.items()]
        return jnp.append(jnp.array(named), vector[others])

    def log_jacobian(vector: jax.Array) -> jax.Array:
        return jnp.linalg.slogdet(jax.jacobian(released)(vector))[1]

    found = []
    for chances in np.random.default_rng(0).uniform(0.3, 0.7, (2, target.size)):
        p = {n: prior.quantile(c) for (n, prior), c in zip(priors.items(), chances, strict=False)}
        normals = [each.standardised(model.fixed | p)[0] for each in random_effects(model)]
        parts = [p[name] for name in density.names], ndtri(chances[len(priors) :]), *normals
        vector = density.to_vector(np.concatenate(parts))
        value, gradient = target.at(vector)
        volume, slope = jax.jit(jax.value_and_grad(log_jacobian))(vector)
        jacobian = jax.jit(jax.jacobian(released))(vector)
        found.append([value - volume, *np.linalg.solve(jacobian.T, gradient - slope)])
    return found


def by_logarithms(target: Target, vector: np.ndarray) -> list[float]:
    """The release took every positive parameter by its logarithm, the exponents too."""
    density, (value, gradient) = target.density, target.at(vector)
    for i, name in enumerate(density.names):
        if density.joint.model.priors[name].is_positive and not density.logged[i]:
            value, gradient[i] = value + np.log(vector[i]), gradient[i] * vector[i] + 1
    return [value, *gradient]


def evaluate(case: str) -> list[list[float]]:
    """The log density and then its gradient, at two points inside the priors."""
    with jax.enable_x64(True), warnings.catch_warnings():
        warnings.simplefilter("ignore", bj.StudyWarning)
        target = target_of(case)
        if hierarchical(target.density.joint.model):
            return centred(target)
        chances = np.random.default_rng(0).uniform(0.3, 0.7, (2, target.size))
        return [by_logarithms(target, at) for at in target.density.prior_quantile(chances)]


def gap(case: str) -> float:
    """The largest difference from the release, relative for numbers over 1."""
    then = np.array(json.loads(RECORDED.read_text())[case])
    gaps = np.abs(np.array(evaluate(case)) - then) / np.maximum(np.abs(then), 1)
    return float(gaps[np.abs(then).max(axis=1) < UNSTABLE].max())


def time_gradient() -> None:
    with jax.enable_x64(True):
        target = target_of("pikeminnow", 2621, 2032)
        start = target.density.start
        print(f"{min(timeit.repeat(lambda: target(start), number=200, repeat=9)) * 5:.3f} ms")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--record", action="store_true")
    parser.add_argument("--time", action="store_true")
    parser.add_argument("cases", nargs="*", default=list(CASES))
    arguments = parser.parse_args()
    if arguments.time:
        time_gradient()
    elif arguments.record:
        lines = (f"{json.dumps(case)}: {json.dumps(evaluate(case))}" for case in CASES)
        RECORDED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    else:
        for case in arguments.cases:
            print(f"{case:32}{gap(case):.1e}", flush=True)
