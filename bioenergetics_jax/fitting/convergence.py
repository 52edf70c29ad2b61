"""Says in plain words why a fit should not be trusted, and what to try."""

import numpy as np

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.growth.families.bioenergetics import BioenergeticOptions
from bioenergetics_jax.inference.draws import HIGHEST_R_HAT, LOWEST_ESS, MOST_DIVERGENT, Draws
from bioenergetics_jax.model import accuracy
from bioenergetics_jax.observations.lengths.layout import Layout
from bioenergetics_jax.support.arviz_compat import mixing

STILL_CLIMBING = (
    "The fit has not converged: the search was still improving when it stopped, so the data "
    "probably leave parameters unidentified. Fix one with --set, or use --method nuts."
)


def sampling_problems(draws: Draws, names: list[str], latent: int, method: str) -> list[str]:
    found = mixing(draws.vectors, nested=method == "hmc")
    length = draws.vectors.shape[1]
    labels = np.array(names + ["the age shares"] * (len(found["r_hat"]) - len(names)))
    labels = labels.astype(object)
    labels[len(labels) - latent :] = "the effects of seasons and cohorts"

    def failing(passed: np.ndarray) -> str:
        return ", ".join(dict.fromkeys(labels[~passed]))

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
        problems.append(
            f"The fit has not converged: {', and '.join(faults)}. {longer}. If that does not help, "
            "fix a weakly identified parameter (--set), or narrow its prior (--prior)."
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
