"""Rough sizes and speeds of the fish in a study, which set the centres of broad priors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bioenergetics_jax.data import MM_PER_UNIT, Data, Surroundings

FEWEST_WEIGHTS = 10
EXPONENT_PRIOR = 3.0, 0.4  # The mean and sd of b, in weight = a length^b.


@dataclass(frozen=True)
class Scales:
    """Lengths are in the unit that the data came in."""

    mm_per_unit: float
    typical_length: float
    large_length: float
    usual_range: tuple[float, float]  # Of most lengths, rounded.
    speed: float  # Growth of a typical fish, in length a year.
    repeat_sd: float | None  # Measurement error, from fish measured twice in a day.
    weighed: pd.DataFrame  # length (mm) and weight (g)
    surroundings: Surroundings
    fish: pd.DataFrame  # As `Data.fish`, with the `true_age` at each capture, or NaN.

    def fastest_season(self, hatch: float) -> float:
        """Roughly when growth peaks, in years after a birthday, from a regression on one wave."""
        fish = self.fish
        age, length = fish["true_age"].to_numpy(), fish["length"].to_numpy()
        angle = 2 * np.pi * np.where(age >= 0, age, fish["time"] - hatch)
        wave = np.column_stack([np.sin(angle), np.cos(angle)])
        again = (np.diff(fish["fish"]) == 0) & ~np.isnan(np.diff(angle))
        if again.sum() > (age >= 0).sum() / 10:
            years, before = np.diff(fish["elapsed"]), length[:-1]
            terms = np.column_stack([np.diff(wave, axis=0), years, years * before, years**2])
            terms, length = terms[again], np.diff(length)[again]
        else:
            trend = np.vander(np.log1p(age[age >= 0]), 4)
            terms, length = np.column_stack([wave[age >= 0], trend]), length[age >= 0]
        sine, cosine = np.linalg.lstsq(terms, length)[0][:2]
        return float(np.arctan2(-cosine, sine) / (2 * np.pi) % 1)

    def weight_exponent(self) -> tuple[float, float] | None:
        """The `b` of weight = a length^b, if enough fish were weighed; and the standard error of
        log weight at a large length. A narrow range of lengths leaves b near its prior."""
        if len(self.weighed) < FEWEST_WEIGHTS:
            return None
        logs, (usual, sd) = np.log(self.weighed[["length", "weight"]].to_numpy()), EXPONENT_PRIOR
        x, y = (logs - logs.mean(axis=0)).T
        variance = np.linalg.lstsq(x[:, None], y)[1].sum() / (len(x) - 2) or np.var(y - usual * x)
        precision = x @ x / (variance + 1e-12) + sd**-2
        b = (x @ y / (variance + 1e-12) + usual * sd**-2) / precision
        reach = np.log(self.large_length * self.mm_per_unit) - logs[:, 0].mean()
        return float(np.clip(round(b, 2), 1, 5)), np.sqrt(variance / len(x) + reach**2 / precision)

    def condition(self, b: float) -> float | None:
        """The `a` of weight = a length^b, if enough fish were weighed."""
        if len(self.weighed) < FEWEST_WEIGHTS:
            return None
        return float(f"{np.median(self.weighed['weight'] / self.weighed['length'] ** b):.3g}")


def measure_scales(data: Data, ages: np.ndarray) -> Scales:
    """`ages` is the true age at each capture, or NaN."""
    mm = MM_PER_UNIT[data.length_unit]
    fish = data.fish
    lengths = fish["length"].to_numpy() / mm
    typical = float(np.median(lengths))
    low, high = np.quantile(lengths, [0.1, 0.9])

    speeds = []
    again = np.diff(fish["fish"]) == 0
    at_liberty = np.diff(fish["elapsed"])[again].sum()
    if at_liberty > 0:
        speeds.append(np.diff(lengths)[again].sum() / at_liberty)
    if (aged := ages > 0).any():
        # Growth slows with age, so the present speed is taken as half the lifetime's average.
        speeds.append(np.median(lengths[aged] / ages[aged]) / 2)
    return Scales(
        mm_per_unit=mm,
        typical_length=typical,
        large_length=float(np.quantile(lengths, 0.99)),
        usual_range=(float(f"{low:.2g}"), float(f"{high:.2g}")),
        speed=max(float(np.mean(speeds)) if speeds else typical / 5, typical / 200),
        repeat_sd=data.repeat_sd / mm if data.repeat_sd else None,
        weighed=fish.loc[fish["weight"] > 0, ["length", "weight"]],
        surroundings=data.surroundings,
        fish=fish.assign(true_age=ages),
    )
