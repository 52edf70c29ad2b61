"""The dates and temperatures that the mean fish lives through, in NumPy."""

import math
from typing import NamedTuple

import numpy as np

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Surroundings
from bioenergetics_jax.energetics.diet import YEAR
from bioenergetics_jax.environment import thermal_regime
from bioenergetics_jax.environment.calendar import Request, calendar_for
from bioenergetics_jax.environment.thermal.metabolism.q10 import REFERENCE_TEMPERATURE
from bioenergetics_jax.growth.bioenergetic.physiology import moved
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.runtime import in_double_precision

NO_TEMPERATURE = (
    f"The data hold no temperatures, so food assumes {REFERENCE_TEMPERATURE:g} °C all year. "
    "Metabolism doubles with each 10 °C: fit with --temperature FILE, or --set temperature=DEGREES."
)


class Conditions(NamedTuple):
    """Where and when a fish lives. In the methods, `p` has [draw, 1] columns."""

    model: Model
    surroundings: Surroundings
    cohort: float = np.nan  # The year of hatching, or NaN for a life of average years.
    warming: float = 0.0  # °C

    def temperatures(self, p: Parameters, ages: np.ndarray) -> list[np.ndarray]:
        """[draw or 1, age], °C: in the first habitat, and in the second if there is one."""
        model, around = self.model, self.surroundings
        request = Request(np.array([self.cohort]), math.ceil(ages.max()), around)
        years, (first,), _ = calendar_for(model, request)
        habitats = (
            thermal_regime.build(model, around.temperature, years),
            thermal_regime.build_later(model, around.temperature2, years),
        )
        p = {name: _distinct(column) for name, column in p.items()}
        time = first + p["hatch"] + ages
        return [np.asarray(each(p, time)) + self.warming for each in habitats if each]


def day_of_year(p: Parameters, ages: np.ndarray) -> np.ndarray:
    """[draw or 1, age], with 1 for 1 January and counted on past the year's end."""
    return 1 + (_distinct(p["hatch"]) + ages) * YEAR


def _distinct(column: np.ndarray) -> np.ndarray:
    return column if np.ptp(column) else column[:1]  # Where fixed, one row serves all.


@in_double_precision
def across_habitats(p: Parameters, length: np.ndarray, values: list[np.ndarray]) -> np.ndarray:
    """The mean of a value for each habitat, weighted by the time that fish of `length` spend."""
    if len(values) == 1:
        return values[0]
    return values[0] + np.asarray(moved(p, length)) * (values[1] - values[0])  # type: ignore[arg-type]


def lacks_temperature(model: Model, surroundings: Surroundings) -> bool:
    """Whether the model runs at the temperature that it takes when it is told of none."""
    constant = thermal_regime.RegimeOptions.of(model).temperature == REFERENCE_TEMPERATURE
    return constant and surroundings.temperature is None and "T_mean" not in model.parameters
