"""Says in plain words why a fit should not be trusted, and what to try."""

import numpy as np

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.growth.families.bioenergetics import BioenergeticOptions
from bioenergetics_jax.inference.draws import (
    HIGHEST_PARETO_K,
    HIGHEST_R_HAT,
    LOWEST_ESS,
    MOST_DIVERGENT,
    Draws,
)
from bioenergetics_jax.inference.tuning import TUNING
from bioenergetics_jax.model import accuracy
from bioenergetics_jax.model.density import Density
from bioenergetics_jax.observations.lengths.layout import Layout
from bioenergetics_jax.support.diagnostics import mixing

SIMPLIFY = "fix a weakly identified parameter (--set), or narrow its prior (--prior)"
STILL_CLIMBING = (
    "The fit has not converged: the search was still improving when it stopped, so the data "
    "probably leave parameters unidentified. Fix one with --set, or use --method nuts."
)


def _named(density: Density, chosen: np.ndarray) -> str:
    """The coordinates where `chosen` is true, in the user's terms."""
    names, latent = density.names, density.latent
    others = ["the age shares"] * (len(chosen) - len(names) - latent)
    labels = np.array([*names, *others, *["the random effects"] * latent])
    return ", ".join(dict.fromkeys(labels[chosen]))


def slow_mixing(density: Density, slow: np.ndarray) -> str:
    return (
        f"This fit is slow, because the chains mix poorly in {_named(density, slow)}. It will go "
        f"on for at most {TUNING.most_gradients:,} gradients, and keep its draws. For a quicker "
        f"answer, {SIMPLIFY}, or try --method laplace."
    )


def rival_mode(density: Density, vector: np.ndarray, coordinate: int, depth: float) -> str:
    name = _named(density, np.arange(len(vector)) == coordinate)
    value = density.values(vector).get(name)
    where = f"differs in {name}" if value is None else f"has {name} = {value:.3g}"
    return (
        f"The search found a rival mode, which {where} and is only {depth:.1f} lower in log "
        "density. The results describe the highest mode alone, so they may be too certain. Choose "
        "between the two with a prior (--prior), or fit again near the rival and compare."
    )


def sampling_problems(draws: Draws, density: Density, method: str) -> list[str]:
    if method == "laplace":
        if (k := draws.details["pareto_k"]) <= HIGHEST_PARETO_K:
            return []
        return [
            f"The Laplace approximation could not be checked against the posterior (Pareto k "
            f"{k:.2f}; at most {HIGHEST_PARETO_K} is good), so its intervals may be off. Take it "
            "as a first look, and use the default --method nuts for results."
        ]
    found = mixing(draws.vectors, nested=method == "hmc", tails=False)
    length = draws.vectors.shape[1]

    def failing(passed: np.ndarray) -> str:
        return _named(density, ~passed)

    longer = f"Run longer (--draws {max(1000, 4 * length)})"
    if method == "metropolis":
        longer = f"Use the default --method nuts, or run longer (--draws {max(1000, 10 * length)})"
    faults = []
    if length < 8:
        faults.append(f"{length} draws a chain are too few to judge")
    else:
        if which := failing(found["r_hat"] <= HIGHEST_R_HAT):
            worst = np.nan_to_num(found["r_hat"], nan=np.inf).max()
            faults.append(
                f"the chains disagree about {which} "
                f"(R-hat {worst:.3f}; at most {HIGHEST_R_HAT} is good)"
            )
        if which := failing(found["ess_bulk"] >= LOWEST_ESS):
            worst = np.nan_to_num(found["ess_bulk"]).min()
            faults.append(
                f"there are too few effective draws of {which} "
                f"({worst:.0f}; {LOWEST_ESS} are needed)"
            )
    problems = []
    if faults:
        if draws.details.get("stopped_at_limit"):
            faults.append(f"it stopped at its limit, after {draws.gradients:,} gradients")
        problems.append(
            f"The fit has not converged: {', and '.join(faults)}. {longer}. If that does not help, "
            f"{SIMPLIFY}."
        )
    if (divergent := draws.stats["diverging"].mean()) >= MOST_DIVERGENT:
        problems.append(
            f"The fit has not converged: {divergent:.1%} of the transitions diverged (under "
            f"{MOST_DIVERGENT:.1%} is good), so the intervals may be too narrow. Narrow the widest "
            "priors (--prior), or fix a weakly identified parameter (--set)."
        )
    return problems


def step_problems(model: Model, layout: Layout, error: float) -> list[str]:
    """The step was chosen at the mode, so draws around it are allowed twice its tolerance."""
    if np.isnan(error):
        return [
            "The fitted growth is not finite with a finer step, so the time step is "
            "unchecked. The parameters are probably extreme: narrow their priors."
        ]
    if error <= 2 * accuracy.TOLERANCE:
        return []
    finer = accuracy.refined(model, layout, error)
    remedy = (
        f"steps_per_year={BioenergeticOptions.of(finer).steps_per_year}"
        if finer
        else "solver=adaptive"
    )
    return [f"The time step is too coarse: lengths are out by {error:.1%}. Use --set {remedy}."]
