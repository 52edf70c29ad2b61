"""One day's energy budget, in a form that every physiology is a special case of.

Capitals are the columns of the Wisconsin model's parameter table. Any coefficient may be an array,
so that one compiled run serves all species, and all draws of the reference physiology.
"""

from typing import Any, NamedTuple

from bioenergetics_jax.support.arrays import backend


class Body(NamedTuple):
    """Energy density in J/g: (intercept + slope W) W^exponent, in two segments."""

    intercepts: tuple[Any, Any]  # Below the cutoff, and from it on.
    slopes: tuple[Any, Any]  # These or the exponent are 0.
    cutoff: Any  # g
    exponent: Any

    @classmethod
    def power_law(cls, density: Any, exponent: Any) -> "Body":
        """`density` is that of a fish of 1 g."""
        return cls((density, density), (0.0, 0.0), 0.0, exponent)

    def joules(self, weight: Any) -> Any:
        """J in a fish of `weight` g."""
        small, large = (a + b * weight for a, b in zip(self.intercepts, self.slopes, strict=True))
        density = backend(small, large, self.cutoff).where(weight < self.cutoff, small, large)
        return density * weight ** (1 + self.exponent)

    def log_weight(self, joules: Any) -> Any:
        """The inverse of `joules`, as the logarithm of grams."""
        xp = backend(joules)
        small, large = (
            2 * joules / (a + xp.sqrt(xp.maximum(a**2 + 4 * b * joules, 1.0)))
            for a, b in zip(self.intercepts, self.slopes, strict=True)
        )
        root = xp.where(small < self.cutoff, small, xp.maximum(large, self.cutoff))
        return xp.log(root) / (1 + self.exponent)


class Days(NamedTuple):
    """What depends on the day, and not on the fish's weight or its feeding."""

    intake: Any  # J/day that a fish of 1 g eats at p = 1.
    respiration: Any  # J/day of a fish of 1 g, swimming apart.
    swimming: Any  # The logarithm of its activity factor.
    egested: Any  # Share of intake, at p = 0.
    egested_offset: Any  # What the indigestible share adds to that.
    excreted: Any  # Share of what is not egested, at p = 0.


class Rates(NamedTuple):
    days: Days
    powers: tuple[Any, Any, Any]  # Of weight: CB, RB and RK4.
    feeding_effects: tuple[Any, Any] = (0.0, 0.0)  # FG and UG.
    digestion: Any = 0.0  # SDA.

    def most_intake(self, day: Days, log_weight: Any) -> Any:
        """J/day at p = 1."""
        return day.intake * backend(log_weight).exp((1 + self.powers[0]) * log_weight)

    def respiration(self, day: Days, log_weight: Any) -> Any:
        """J/day."""
        exp = backend(log_weight).exp
        activity = day.swimming * exp(self.powers[2] * log_weight)
        return day.respiration * exp((1 + self.powers[1]) * log_weight + activity)

    def losses(self, day: Days, p: Any) -> tuple[Any, Any, Any]:
        """The shares of intake that are egested, excreted and spent on digestion."""
        xp = backend(p)
        egested = day.egested * xp.exp(self.feeding_effects[0] * p) + day.egested_offset
        absorbed = 1 - xp.minimum(egested, 1)
        excreted = absorbed * day.excreted * xp.exp(self.feeding_effects[1] * p)
        return 1 - absorbed, excreted, absorbed * self.digestion
