"""One recruit's yield, biomass and food over its life, under length limits.

Numbers fall as dN/dt = -(M + F v) N. A fish keeps its rank in length among those of its age, so
the cohort is followed as equal classes of rank, and fishing takes the fast growers first.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

CLASSES = 40
_EDGES = np.linspace(0, 1, CLASSES + 1)
# The mean of a standard normal within each class.
_RANKS = -CLASSES * np.diff(np.exp(-(ndtri(_EDGES) ** 2) / 2)) / np.sqrt(2 * np.pi)


class Regulation(NamedTuple):
    """Lengths are in the model's unit."""

    fishing_mortality: float = 0.0  # A year, on the fish that may be kept.
    min_length: float = 0.0
    max_length: float = np.inf
    release_mortality: float = 0.0  # The share of the other fish caught that dies.
    slot: tuple[float, float] = (np.inf, np.inf)  # Protected.
    catchable_length: float = 0.0  # Shorter fish are not caught at all.


class Cohort(NamedTuple):
    """The mean fish over steps of age. Arrays are [draw, step], unless they say otherwise."""

    edges: np.ndarray  # [step + 1], years
    natural_mortality: np.ndarray  # [step], a year
    length: np.ndarray  # Its mean over each step,
    gain: np.ndarray  # what it grows in that time,
    sd: np.ndarray  # and the spread among fish.
    weight: np.ndarray  # g
    food: np.ndarray  # g a year
    b: np.ndarray  # [draw, 1]: the power of length in weight
    food_power: np.ndarray  # That of weight in food.
    prey: np.ndarray  # [step, prey]: shares of the food


class Classes:
    """A cohort as [draw, step, class]."""

    def __init__(self, cohort: Cohort, mature_length: float, mature_age: float) -> None:
        self.cohort = cohort
        mean = np.maximum(cohort.length, 1e-9)[..., None]
        self.length = np.maximum(mean + cohort.sd[..., None] * _RANKS, 1e-9)
        log_size = cohort.b[..., None] * np.log(self.length / mean)
        self.weight = cohort.weight[..., None] * np.exp(log_size)
        self.food = cohort.food[..., None] * np.exp(cohort.food_power[..., None] * log_size)
        old_enough = np.clip((cohort.edges[1:] - mature_age) / np.diff(cohort.edges), 0, 1)
        self.mature_weight = self.weight * self.above(mature_length) * old_enough[:, None]

    def above(self, limit: float) -> np.ndarray | float:
        """The share of each class, and of each step, that is over a length."""
        if limit <= 0 or limit == np.inf:
            return float(limit <= 0)
        spread = np.sqrt(self.cohort.sd**2 + self.cohort.gain**2 / 12 + 1e-18)
        below = ndtr((limit - self.cohort.length) / spread)
        return np.clip(CLASSES * (_EDGES[1:] - below[..., None]), 0, 1)

    def totals(self, rule: Regulation) -> dict[str, np.ndarray]:
        """[draw], over one recruit's life; or in a year, of a stock with one recruit a year."""
        cohort, years = self.cohort, np.diff(self.cohort.edges)[:, None]
        low, high = max(rule.min_length, rule.catchable_length), rule.max_length
        slot = np.clip(rule.slot, low, max(low, high))
        kept = self.above(low) - self.above(max(low, high))
        if slot[0] < slot[1]:
            kept = kept - self.above(slot[0]) + self.above(slot[1])
        released = rule.release_mortality and rule.release_mortality * (
            self.above(rule.catchable_length) - kept
        )
        dying = (
            years * (cohort.natural_mortality[:, None] + rule.fishing_mortality * (kept + released))
            + 1e-12
        )
        dying = np.broadcast_to(dying, self.length.shape)
        # The years that a recruit lives in each step and class.
        lived = np.exp(-np.cumsum(dying, axis=1)) * np.expm1(dying) / dying * (years / CLASSES)
        caught = rule.fishing_mortality * kept * lived
        food = np.einsum("dsc,dsc->ds", lived, self.food)
        biomass = np.einsum("dsc,dsc->d", lived, self.weight)
        return {
            "yield": np.einsum("dsc,dsc->d", caught, self.weight),
            "catch": caught.sum(axis=(1, 2)),
            "length_caught": np.einsum("dsc,dsc->d", caught, self.length),
            "biomass": biomass,
            "mature": np.einsum("dsc,dsc->d", lived, self.mature_weight),
            "competitors": np.einsum("dsc,dsc,dsc->d", lived, self.length, self.length),
            "food": food.sum(axis=1),
            **{f"prey {i}": food @ share for i, share in enumerate(cohort.prey.T)},
        }

    def age_at(self, limit: float) -> np.ndarray:
        """[draw]: when the mean fish first reaches a length, or the first age; inf if never."""
        edges, length, gain = self.cohort.edges, self.cohort.length, self.cohort.gain
        reached = length + gain / 2 >= limit
        first, draw = reached.argmax(axis=1), np.arange(len(length))
        through = 0.5 + (limit - length[draw, first]) / np.maximum(gain[draw, first], 1e-12)
        age = edges[first] + np.clip(through, 0, 1) * np.diff(edges)[first]
        return np.where(reached.any(axis=1), age, np.inf)
