"""Priors as users write them, such as `lognormal(0, 1)`. The text is parsed, never evaluated."""

import math
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bioenergetics_jax.support.errors import InputError, unknown_name
from bioenergetics_jax.tables.limits import MAX_NUMBER

if TYPE_CHECKING:
    from numpyro.distributions import Distribution

ARGUMENTS = {
    "uniform": ("lower", "upper"),
    "loguniform": ("lower", "upper"),
    "normal": ("mean", "sd"),
    "lognormal": ("mean of log", "sd of log"),
    "halfnormal": ("sd",),
    "exponential": ("rate",),
    "gamma": ("shape", "rate"),
    "beta": ("a", "b"),
    "foraging": ("speed", "own length", "prey length", "prey biomass"),
}
_MAY_BE_NEGATIVE = ("lower", "upper", "mean", "mean of log")
_LARGEST_SHAPE = 1e9  # Far beyond it, SciPy finds no quantiles of a beta.


@dataclass(frozen=True)
class Prior:
    kind: str
    arguments: tuple[float, ...]  # A normal may have two more: its lower and upper bounds.

    def __str__(self) -> str:
        numbers = (repr(float(number)).removesuffix(".0") for number in self.arguments)
        return f"{self.kind}({', '.join(numbers)})"

    @property
    def support(self) -> tuple[float, float]:
        match self.kind, self.arguments:
            case ("uniform" | "loguniform", (lower, upper)) | ("normal", (_, _, lower, upper)):
                return lower, upper
            case "normal", _:
                return -math.inf, math.inf
            case "beta", _:
                return 0.0, 1.0
        return 0.0, math.inf

    @property
    def is_positive(self) -> bool:
        """Whether the parameter is better handled by its logarithm."""
        low, high = self.support
        return low > 0 or (low == 0 and high == math.inf)

    def within(self, lower: float, upper: float) -> "Prior":
        """A normal prior cut to the values that a parameter can take; any other, unchanged."""
        bounds = max(lower, self.support[0]), min(upper, self.support[1])
        if self.kind != "normal" or bounds == self.support or bounds[0] >= bounds[1]:
            return self
        return replace(self, arguments=(*self.arguments[:2], *bounds))

    def times(self, factor: float) -> "Prior":
        """The prior of the parameter multiplied by `factor`, for a change of unit."""
        first, *rest = self.arguments
        match self.kind:
            case "lognormal":
                return replace(self, arguments=(first + math.log(factor), *rest))
            case "gamma" | "exponential":
                return replace(self, arguments=(*self.arguments[:-1], self.arguments[-1] / factor))
            case "beta":
                raise InputError(f"{self} cannot change its unit. Use another prior for a length.")
        return replace(self, arguments=tuple(factor * number for number in self.arguments))

    def quantile(self, chance: Any) -> Any:
        from scipy import special  # Listing models does not need SciPy.

        first, last = self.arguments[0], self.arguments[:2][-1]
        match self.kind:
            case "uniform":
                return first + chance * (last - first)
            case "loguniform":
                return first * (last / first) ** chance
            case "normal":
                lower, upper = ((bound - first) / last for bound in self.support)
                return first + last * _truncated_normal_quantile(chance, lower, upper)
            case "lognormal":
                return math.exp(first) * np.exp(last * special.ndtri(chance))
            case "halfnormal":
                return first * math.sqrt(2) * special.erfinv(chance)
            case "exponential":
                return -special.log1p(-chance) / first
            case "gamma":
                return special.gammaincinv(first, chance) / last
        return special.betaincinv(first, last, chance)

    def distribution(self) -> "Distribution":
        import numpyro.distributions as dist

        if self.kind == "normal":
            low, high = (bound if math.isfinite(bound) else None for bound in self.support)
            return dist.TruncatedNormal(*self.arguments[:2], low=low, high=high)
        kinds: dict[str, Any] = {
            "uniform": dist.Uniform,
            "loguniform": dist.LogUniform,
            "lognormal": dist.LogNormal,
            "halfnormal": dist.HalfNormal,
            "exponential": dist.Exponential,
            "gamma": dist.Gamma,
            "beta": dist.Beta,
        }
        return kinds[self.kind](*self.arguments)


def _truncated_normal_quantile(chance: Any, lower: float, upper: float) -> Any:
    """Of the standard normal. It works in the lower tail, where tiny chances keep their digits."""
    from scipy.special import log_ndtr, ndtri_exp

    with np.errstate(divide="ignore"):
        below, above, sign = np.log(chance), np.log1p(-chance), 1
    if lower > -upper:
        below, above, lower, upper, sign = above, below, -upper, -lower, -1
    score = ndtri_exp(np.logaddexp(above + log_ndtr(lower), below + log_ndtr(upper)))
    return sign * np.clip(score, lower, upper)


def parse_prior(text: str) -> Prior:
    found = re.fullmatch(r"(\w+) *\(([^()]*)\)", text.strip()) if len(text) < 500 else None
    if not found:
        raise InputError(
            f"{text[:60]!r} is not a prior. Write one like uniform(0.5, 1) or lognormal(0, 1)."
        )
    kind = found[1].lower().replace("_", "")
    if kind not in ARGUMENTS:
        raise unknown_name("prior", found[1], ARGUMENTS)
    names = ARGUMENTS[kind]
    usage = f"Write {kind}({', '.join(names)})"
    try:
        numbers = tuple(float(part) for part in found[2].split(","))
    except ValueError:
        raise InputError(f"{text} must hold plain numbers. {usage}.") from None
    if len(numbers) != len(names) and (kind, len(numbers)) != ("normal", 4):
        raise InputError(f"{text} has the wrong count of numbers. {usage}.")
    if kind == "foraging":
        kind, numbers = "uniform", _foraging_range(*numbers)
        names = ARGUMENTS[kind]
    for name, number in zip(names, numbers, strict=False):
        positive = name not in _MAY_BE_NEGATIVE or kind == "loguniform"
        if not math.isfinite(number) or (positive and number <= 0):
            raise InputError(f"In {text}, {name} must be finite{' and above 0' * positive}.")
        largest = _LARGEST_SHAPE if name in ("shape", "a", "b") else MAX_NUMBER
        if abs(number) > largest or (positive and number < 1 / MAX_NUMBER):
            size = "large" if abs(number) > 1 else "small"
            raise InputError(f"In {text}, {name} is too {size} to compute with.")
    if kind == "lognormal" and abs(numbers[0]) + 5 * numbers[1] > 100:
        raise InputError(f"{text} is too vast to compute with. {usage}: both are on the log scale.")
    prior = Prior(kind, numbers)
    if not prior.support[0] < prior.support[1]:
        raise InputError(f"In {text}, the lower bound must be below the upper.")
    if prior.support[0] > MAX_NUMBER or prior.support[1] < -MAX_NUMBER:
        raise InputError(f"In {text}, a bound is too large to compute with.")
    return prior


def _foraging_range(speed: float, own: float, prey: float, biomass: float) -> tuple[float, float]:
    """The range of d that these powers of length allow (van Poorten & Walters 2016, eq. 9)."""
    lowest = (speed + 2 * own) / 3
    return round(lowest, 4), round(min(lowest + (2 * prey + biomass) / 3, 0.99), 4)


def lognormal(median: float, sd: float) -> Prior:
    """Rounded, so that a prior set from the data reads well and repeats exactly."""
    return Prior("lognormal", (round(math.log(median), 2), sd))
