"""What every growth model provides."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
from jax import Array

Parameters = Mapping[str, Any]  # Scalars, under the papers' symbols.
Numbers = Array | np.ndarray  # Data are NumPy's until they enter a compiled function.

DAYS_PER_YEAR = 365.25


class Sizes(NamedTuple):
    """The mean fish. `consumed` times e equals weight gained plus `respired` plus `spawned`."""

    length: Array
    weight: Array  # g
    ration: Array  # g of food a year
    consumed: Array  # g of food since hatching
    respired: Array  # g of body mass since hatching
    spawned: Array  # g of body mass since hatching


class Curve(Protocol):
    """A pytree that gives the mean size at each `age`, in years since hatching.

    `cohort` has the shape of `age`, and indexes the cohorts that the curve was built for.
    """

    def solve(self, p: Parameters) -> Callable[[Array, Array], Array]:
        """Length alone, as a function of cohort and age that is cheap to call again."""

    def sizes(self, p: Parameters, cohort: Array, age: Array) -> Sizes: ...

    def log_condition(self, p: Parameters) -> Callable[[Array, Array], Array] | None:
        """log(W / a L^b), as `solve` gives length; None if weight always follows length."""

    def advance(
        self, p: Parameters, length: Array, cohort: Array, age: Array, years: Array
    ) -> Array:
        """The length, `years` later, of a fish of unknown age.

        It starts on the date when `cohort` is of that `age`. The last three broadcast to `length`.
        """

    def annual_growth(self, p: Parameters, length: Any) -> Array:
        """Growth in one year from each length, in the years of the first cohort."""
