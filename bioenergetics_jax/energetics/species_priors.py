"""The priors that naming a species gives the energy budget.

Studies of one species differ in the exponent and the Q10 as much as those of different species do,
so those two keep the priors of all fishes.
"""

import math

from bioenergetics_jax.components.priors import Prior
from bioenergetics_jax.data.species import Species
from bioenergetics_jax.energetics.assumptions import PRIORS

LEAST_RESTING_SD = 0.15  # So that respirometry can still move the resting rate.


def species_priors(species: Species, replaced: set[str]) -> dict[str, Prior]:
    """`replaced` are the assumptions that the user has set. Those win."""
    (field, field_sd), (activity, activity_sd) = (
        species.trait("metabolism"),
        PRIORS["activity"].arguments,
    )
    # The table has the product of the two, and says nothing of how it divides.
    resting_sd = math.sqrt(max(field_sd**2 - activity_sd**2, LEAST_RESTING_SD**2))
    found = {
        "resting_rate": (field - activity, resting_sd),
        "fish_energy": species.trait("fish_energy"),
    }
    if "activity" in replaced:
        found["resting_rate"] = field - activity, math.hypot(field_sd, activity_sd)
    return {
        name: Prior("lognormal", (round(mean, 3), round(sd, 3)))
        for name, (mean, sd) in found.items()
        if name not in replaced
    }


def halving_temperature(species: Species) -> Prior:
    """For Tm: heat has about halved feeding midway from its best temperature to its highest."""
    best, highest = (species.trait(f"{name}_temperature") for name in ("best", "highest"))
    return Prior("normal", tuple(round((a + b) / 2, 1) for a, b in zip(best, highest, strict=True)))
