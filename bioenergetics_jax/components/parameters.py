"""What a component says of each of its parameters."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Parameter:
    """A parameter's meaning, its bounds, and what a model that does not mention it gets.

    With a `prior`, it is estimated, and `start` is what `curve` and `simulate` take it to be.
    With only a `default`, it is fixed there. With neither, it is absent unless `required`.
    """

    meaning: str
    default: float | None = None
    lower: float = -math.inf
    upper: float = math.inf
    positive: bool = False  # Above 0, and never 0 itself.
    length_power: float = 0  # 1 for a length; it then follows the data's unit.
    required: bool = False  # A model file has to give it.
    informed: bool = True  # False if lengths say nothing of it.
    instead_of: str | None = None  # Giving either of the two drops the other.
    needs_ages: bool = False  # On "auto", it is fixed if only increments are fitted.
    interacts: bool = True  # False if it trades off little against the shape of the curve.
    exponent: bool = False  # It multiplies a logarithm, and so is not sampled by its own.
    indexed: bool = False  # True if it is only ever written with an index, as spread[Linf].
    prior: str | None = None  # As in a model file: "lognormal(0, 1)", or "auto".
    start: float | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        return (max(self.lower, 0.0) if self.positive else self.lower), self.upper

    @property
    def usual_entry(self) -> dict[str, object]:
        """Its prior and start, as a model file would have them."""
        return {"prior": self.prior} | ({} if self.start is None else {"start": self.start})
