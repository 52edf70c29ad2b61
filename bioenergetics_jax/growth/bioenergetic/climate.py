"""How much of the response to temperature lasts, in water that stays warmer or colder.

Prey, competitors and genes all differ between climates. So a rate's yearly mean changes by only a
share of what physiology says, while seasons and single years keep their whole effect. This is the
within-between split of mixed models (Mundlak 1978). The evidence is in docs/warming.md.
"""

from collections.abc import Sequence

import equinox as eqx
import numpy as np

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.populations import populations_of
from bioenergetics_jax.components.priors import Prior
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Surroundings, Temperature
from bioenergetics_jax.data.populations import matched
from bioenergetics_jax.growth.bioenergetic.physiology import Forcing, Physiology
from bioenergetics_jax.support.arrays import Numbers, Parameters
from bioenergetics_jax.tables.years import MIDDAYS

LASTING, SHARE = "lasting", Prior("normal", (0.3, 0.2))
# For a fit to many waters: lakes differ in more than warmth, and show shares below 0 and above 1.
AMONG_WATERS = Prior("normal", (0.3, 0.5))
DAYS = np.s_[2::5]  # of the year: enough for a mean


class Climates(eqx.Module):
    """Temperatures on `DAYS` of an average year."""

    own: Numbers  # [water, day]
    usual: Numbers  # [day]: those at which H and m need no correction

    @classmethod
    def of(cls, own: Sequence[Temperature], usual: Temperature) -> "Climates":
        years = np.array([each.seasonal_mean()[DAYS] for each in own])
        return cls(years, usual.seasonal_mean()[DAYS])

    def factors(self, fish: Physiology, p: Parameters) -> dict[str, Numbers]:
        """On H and m, as [water, 1]. Or `p` holds draws, as [draw, 1], for one water."""
        own, usual = (fish.forcing(p, year, MIDDAYS[DAYS]) for year in (self.own, self.usual))
        return compensation(own, usual, p[LASTING])


def compensation(own: Forcing, usual: Forcing, share: Numbers) -> dict[str, Numbers]:
    """The factors on H and m that leave that share of the change in each one's yearly mean."""
    return {
        rate: (here.mean(-1, keepdims=True) / there.mean(-1, keepdims=True)) ** (share - 1)
        for rate, here, there in zip("Hm", own[:2], usual[:2], strict=True)
    }


def climates_of(model: Model, around: Surroundings) -> Climates | None:
    """Of a model's many waters, if they have their own temperatures and a share."""
    labels = populations_of(model)
    if not (labels and LASTING in model.parameters and around.temperatures and around.temperature):
        return None
    found = matched(labels, around.temperatures)
    return Climates.of([around.temperatures[found[label]] for label in labels], around.temperature)


CLIMATE = Component(
    parameters={LASTING: Parameter("share of the response to temperature that lasts")}
)
