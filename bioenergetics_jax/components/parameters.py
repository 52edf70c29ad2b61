"""What a growth family declares, and the parameters and options that all families share."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bioenergetics_jax.components.scales import Scales
from bioenergetics_jax.components.specification import AUTO, Model, Setting
from bioenergetics_jax.data import Surroundings
from bioenergetics_jax.support.errors import InputError

if TYPE_CHECKING:
    from bioenergetics_jax.growth.curve import Curve, Parameters


@dataclass(frozen=True)
class Parameter:
    meaning: str
    default: float | None = None  # None: absent unless the model gives it.
    lower: float = -math.inf
    upper: float = math.inf
    positive: bool = False  # Above 0, and never 0 itself.
    length_power: float = 0  # 1 for a length; it then follows the data's unit.
    required: bool = False
    informed: bool = True  # False if the likelihood never uses it.
    instead_of: str | None = None  # Giving either of the two drops the other.
    needs_ages: bool = False  # On "auto", it is held if only increments are fitted.
    interacts: bool = True  # False if it trades off little against the shape of the curve.
    indexed: bool = False  # True if it is only ever written with an index, as spread[Linf].

    @property
    def bounds(self) -> tuple[float, float]:
        return (max(self.lower, 0.0) if self.positive else self.lower), self.upper


@dataclass(frozen=True)
class Option:
    meaning: str
    default: Any
    words: tuple[Any, ...] = ()  # None among them lets it be left out.
    numbers: tuple[float, float] | None = None
    whole: bool = False
    read: Callable[[Any], Any] | None = None  # For one that is neither a word nor a number.
    length_power: float = 0


class Request(NamedTuple):
    """What a curve is to cover."""

    cohorts: np.ndarray  # Years of hatching; NaN is a fish that lives through average years.
    horizon: float  # The greatest age.
    surroundings: Surroundings
    refinement: int = 1  # How many times finer than the model's own steps.
    longest_interval: float = 1.0  # The most years that a fish is to be advanced by.
    shallow: bool = False  # Whether to do more work for the sake of fewer steps in sequence.


@dataclass(frozen=True)
class Family:
    """A kind of growth curve."""

    parameters: Mapping[str, Parameter]
    options: Mapping[str, Option]
    curve: Callable[[Model, Request], "Curve"]
    # Settings that suit the data, for the parameters that a model leaves on "auto".
    automatic: Callable[[Model, Scales], Mapping[str, Setting]]
    check: Callable[[Model], None] = lambda model: None
    derived: Callable[["Parameters"], Mapping[str, Any]] = lambda p: {}
    seasonal: bool = False  # Whether growth may depend on the time of year.
    formula: bool = False  # False if the curve is solved from physiology.


HATCHLING = Parameter(
    "length at hatching", positive=True, length_power=1, required=True, needs_ages=True
)
COMMON_PARAMETERS = {
    "hatch": Parameter("time of hatching, as a fraction of the calendar year", 0.0, 0, 1),
    "a": Parameter("weight = a length^b, always in g and mm", 1e-5, positive=True),
    "b": Parameter("exponent of the length-weight relation", 3.0, 1, 5),
    "e": Parameter("net intake per gram of food", 0.6, positive=True, informed=False),
}
NOISE_PARAMETERS = {
    "cv": Parameter("variation in size between fish of one age", lower=0, required=True),
    "sigma_m": Parameter("measurement error", positive=True, length_power=1, required=True),
    "sigma_g": Parameter("drift of a fish from its own curve", 0.0, 0, length_power=0.5),
    "sigma_w": Parameter("standard deviation of log weight at a length", positive=True),
    "gear_length": Parameter("length half caught, or best caught", positive=True, length_power=1),
    "gear_width": Parameter("width of the gear's selection", positive=True, length_power=1),
    "outliers": Parameter("share of fish with a wrong record", None, 0, 1, positive=True),
    "spread": Parameter("standard deviation between groups", positive=True, indexed=True),
}
NOISE_PARAMETERS = {name: replace(p, interacts=False) for name, p in NOISE_PARAMETERS.items()}


def as_text(entry: Any) -> str:
    """One name, or several with commas between them."""
    return ",".join(map(str, entry)) if isinstance(entry, list | tuple) else str(entry)


def _as_shares(entry: Any) -> dict[str, float]:
    """A table, or text such as F:2,M:1."""
    try:
        pairs = (part.split(":") for part in str(entry).split(","))
        shares = entry if isinstance(entry, Mapping) else {k.strip(): float(v) for k, v in pairs}
    except ValueError:
        shares = {"": 0}
    if not all(isinstance(share, int | float) and 0 < share < 1e9 for share in shares.values()):
        raise InputError("group_shares must give each group a positive number, as in F:2,M:1.")
    return {str(label): float(share) for label, share in shares.items()}


COMMON_OPTIONS = {
    "max_age": Option("oldest age class at tagging", AUTO, (AUTO,), (1, 300), whole=True),
    "min_tag_length": Option("shortest fish tagged", None, (None,), (0, 1e5), length_power=1),
    "unknown_ages": Option("how unknown ages are treated", "sum", ("sum", "maximum")),
    "birthday": Option("when a whole-number age goes up", "january", ("january", "hatch")),
    "recaptures": Option("how they are fitted", AUTO, (AUTO, "histories", "increments")),
    "errors": Option("how lengths scatter", "individual", ("individual", "constant")),
    "weights": Option("whether weights are fitted too", False, (False, True)),
    "selectivity": Option("shape of the gear's selection", None, (None, "ogive", "dome")),
    "age_error": Option("coefficient of variation of the ages read", None, (None,), (0, 0.5)),
    "group": Option("the column that sorts fish into groups", None, read=as_text),
    "unknown_group": Option("values that mean the group is unknown", None, read=as_text),
    "separate": Option("parameters that each group has its own of", None, read=as_text),
    "pooled": Option("parameters that vary about a common value", None, read=as_text),
    "group_shares": Option("each group's share of the fish", None, read=_as_shares),
    "small_length": Option("to report growth at", AUTO, (AUTO,), (1e-3, 1e5), length_power=1),
    "large_length": Option("to report growth at", AUTO, (AUTO,), (1e-3, 1e5), length_power=1),
}
