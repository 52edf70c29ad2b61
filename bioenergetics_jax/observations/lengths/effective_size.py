"""Fish of one cohort that were caught in one season and water count for less than their number.

They shared a shoal, a net and a reader, in ways that the model leaves out. With an intraclass
correlation rho, n of them have an effective sample size of n / (1 + (n - 1) rho) (Kish 1965;
Pennington & Vølstad 1994), and their log likelihood is weighted down to that.

rho is not estimated: a fit then frees the means, so as to match each sample's scatter with them.
"""

import numpy as np
import pandas as pd
from jax import Array

from bioenergetics_jax.components.options import AUTO
from bioenergetics_jax.components.populations import POPULATION, populations_of
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.observations.lengths.declaration import LengthOptions
from bioenergetics_jax.observations.lengths.length_model import Extended, Terms
from bioenergetics_jax.observations.lengths.true_ages import locate_in_life
from bioenergetics_jax.random_effects.shared_variation import is_shared
from bioenergetics_jax.random_effects.spans import SEASONS
from bioenergetics_jax.support.arrays import Numbers

# For many waters. Cells of water, cohort and age in the Baltic perch have about 0.1, and a cell's
# annuli come from several years' catches, which are weighted apart.
USUAL_INTRACLASS = 0.2


def with_intraclass(model: Model) -> Model:
    """By default only many waters are weighted: their fish are so many as to overrule any prior."""
    if LengthOptions.of(model).intraclass == AUTO and populations_of(model) and is_shared(model):
        return model.updated({"intraclass": USUAL_INTRACLASS})
    return model


def fish_weights(captures: pd.DataFrame, model: Model, rho: float) -> np.ndarray:
    """[fish]. One whose cohort is unknown stands alone."""
    life = locate_in_life(captures, model).assign(**{POPULATION: captures[POPULATION]})
    last = life[~captures["fish"].duplicated(keep="last")]
    samples = last.groupby([POPULATION, "cohort", np.floor(last["clock"] * SEASONS + 1e-6)])
    return 1 / (1 + (samples["clock"].transform("size").fillna(1).to_numpy() - 1) * rho)


class Weighted(Extended):
    """Each fish's own density is unchanged: only their sum is weighted."""

    weights: Numbers  # [fish]

    def summed(self, fish: MeanFish, lengths: Array) -> Terms:
        terms = self.terms(fish, lengths)
        return terms._replace(each=terms.each @ self.weights)
