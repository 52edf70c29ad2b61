"""What every growth model provides."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from jax import Array

from bioenergetics_jax.support.arrays import Parameters

OLDEST = 500  # years


class Rates(NamedTuple):
    """In grams of body a year. Food is `intake` over e."""

    intake: Array  # Net of what is not assimilated.
    metabolism: Array

    @property
    def growth(self) -> Array:
        return self.intake - self.metabolism


class Sizes(NamedTuple):
    """The mean fish. `consumed` times e equals weight gained plus `respired` plus `spawned`."""

    length: Array  # in the model's unit
    weight: Array  # g
    ration: Array  # g of food a year
    consumed: Array  # g of food since hatching
    respired: Array  # g of body mass since hatching
    spawned: Array  # g of body mass since hatching


class GrowthCurve(Protocol):
    """A pytree that gives the mean size at each `age`, in years since hatching.

    `p` has every parameter by name. `cohort` has the shape of `age`, and indexes the cohorts that
    the curve was built for. Lengths are in the model's unit, and are NaN past the ages that it was
    built for. Weights are in g, and temperatures in °C.
    """

    def solve(self, p: Parameters) -> Callable[[Array, Array], Array]:
        """Length alone, as a function of cohort and age that is cheap to call again."""

    def sizes(self, p: Parameters, cohort: Array, age: Array) -> Sizes:
        """Each in the shape of `age`."""

    def rates(self, p: Parameters, cohort: Array, age: Array) -> Rates:
        """Each in the shape of `age`."""

    def rates_at(self, p: Parameters, weight: Any, temperature: Any) -> Rates:
        """Of a fish in normal condition kept at that temperature, on the year's mean food."""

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


Curve = GrowthCurve  # Its name in release 0.1.
