"""Nitrogen, phosphorus and contaminants, by the equations of Fish Bioenergetics 4.

Arrays are [day, fish, draw], or broadcast to that. As there, some tables change in steps.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bioenergetics_jax.energetics.day_tables import NumberOrTable, read_number_or_table
from bioenergetics_jax.energetics.diet import Diet, on_day
from bioenergetics_jax.support.errors import InputError, checked_number
from bioenergetics_jax.tables.reading_options import Options

WATER = 0.728  # of a fish's weight


def _three(flag: str, given: Any, meanings: str) -> Sequence:
    if isinstance(given, str) or not isinstance(given, Sequence) or len(given) != 3:
        raise InputError(f"{flag} takes three values: {meanings}.")
    return given


def _by_prey(
    given: NumberOrTable, flag: str, most: float, stepwise: bool, diet: Diet, options: Options
) -> np.ndarray:
    table = read_number_or_table(given, flag, options).within(0, most, "each value")
    if not diet.prey:
        return table.only_column(stepwise)[:, None]
    return table.for_prey(pd.DataFrame(diet.share_table, columns=diet.prey), stepwise)


def _in_a_gram(diet: Diet, day: np.ndarray, *tables: np.ndarray) -> np.ndarray:
    """The product of [day, prey] tables, averaged over the diet."""
    each = [diet.shares(day), *(on_day(table, day) for table in tables)]
    return np.prod(each, axis=0).sum(axis=-1, keepdims=True)


class Nutrient(NamedTuple):
    prey: np.ndarray  # [day, prey], g in a gram
    fish: np.ndarray  # [day], likewise
    assimilated: np.ndarray  # [day, prey]

    @classmethod
    def read(cls, name: str, given: Any, diet: Diet, options: Options) -> "Nutrient":
        flag, meanings = f"--{name}", "g in a gram of prey and of fish, and the share assimilated"
        prey, fish, assimilated = _three(flag, given, meanings)
        return cls(
            _by_prey(prey, flag, 0.2, True, diet, options),
            read_number_or_table(fish, flag, options).within(0, 0.2, "g/g").only_column(True),
            _by_prey(assimilated, flag, 1, False, diet, options),
        )

    def budget(
        self, diet: Diet, day: np.ndarray, food: np.ndarray, gained: np.ndarray
    ) -> dict[str, np.ndarray]:
        """g a day, from the grams eaten, and those gained before any spawning."""
        eaten = food * _in_a_gram(diet, day, self.prey)
        absorbed = food * _in_a_gram(diet, day, self.prey, self.assimilated)
        stored = gained * on_day(self.fish, day)[..., None]
        return {
            "eaten": eaten,
            "egested": eaten - absorbed,
            "excreted": absorbed - stored,
            "stored": stored,
        }


class Gills(NamedTuple):
    """Exchange with the water (Arnot & Gobas 2004)."""

    log_kow: float  # log10 of the octanol-water partition coefficient
    dissolved: float  # mg/L in the water
    saturation: float  # of its oxygen, %

    def cleared(self, oxygen: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        """Litres a day that a fish which uses so many g of `oxygen` strips (eqs. 6 and 9)."""
        efficiency = 1 / (1.85 + 155 / 10**self.log_kow)
        return efficiency * 1000 * oxygen / ((14.04 - 0.24 * temperature) * self.saturation / 100)

    def partition(self, weight: np.ndarray) -> np.ndarray:
        """Between fish and water (eq. 3), with protein and ash from water (Breck 2014)."""
        water = WATER * weight
        lean = (10**-0.8068 * water**1.075 + 10**-1.6765 * water**1.0384) / weight
        return (np.maximum(1 - WATER - lean, 0) + 0.035 * lean) * 10**self.log_kow + WATER


class Contaminant(NamedTuple):
    prey: np.ndarray  # [day, prey], µg/g
    fish: float  # µg/g at the start
    kept: np.ndarray  # [day, prey]: the transfer, or assimilation, efficiency
    mercury: bool
    gills: Gills | None

    @classmethod
    def read(
        cls, given: Any, mercury: bool, gills: Any, diet: Diet, options: Options
    ) -> "Contaminant | None":
        flag, meanings = (
            "--contaminant",
            "µg/g in prey and in the fish at first, and the share kept",
        )
        if (given is None and (mercury or gills)) or (mercury and gills):
            raise InputError(f"Give at most one of --mercury and --gills, and only with {flag}.")
        if given is None:
            return None
        prey, fish, kept = _three(flag, given, meanings)
        first = read_number_or_table(fish, flag, options).within(0, 1e6, "µg/g").only_column()[0]
        if gills is not None:
            names = "log Kow", "mg/L in the water", "% saturation of oxygen"
            each = zip(
                names,
                _three("--gills", gills, ", ".join(names)),
                (0, 0, 5),
                (12, 1e3, 200),
                strict=True,
            )
            gills = Gills(*(checked_number(*arguments) for arguments in each))
        in_prey = _by_prey(prey, flag, 1e6, False, diet, options)
        return cls(
            in_prey, float(first), _by_prey(kept, flag, 1, True, diet, options), mercury, gills
        )

    def budget(
        self,
        diet: Diet,
        day: np.ndarray,
        food: np.ndarray,
        weight: np.ndarray,
        oxygen: np.ndarray,
        temperature: np.ndarray,
        step: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """µg taken up and cleared on each day, and in the body at its end.

        `weight` is at each day's start, and `oxygen` is the g used on it.
        """
        uptake, rate = food * _in_a_gram(diet, day, self.prey, self.kept), 0 * weight
        if self.mercury:  # Trudel & Rasmussen (1997)
            rate = step * np.exp(0.066 * temperature - 0.2 * np.log(weight) - 6.56)
        elif self.gills:
            litres = self.gills.cleared(oxygen, temperature)
            uptake = uptake + 1000 * self.gills.dissolved * litres
            # That program leaves out the 1000 g in a litre here, and so clears far too slowly.
            rate = 1000 * litres / weight / self.gills.partition(weight[0])
        # The exact solution for a day's steady rates, as a daily step would overshoot fast ones.
        left, share = np.exp(-rate), -np.expm1(-rate - 1e-300) / (rate + 1e-300)
        burden, now = np.empty(weight.shape), self.fish * weight[0]
        for today in range(len(burden)):
            burden[today] = now = now * left[today] + uptake[today] * share[today]
        change = np.diff(burden, axis=0, prepend=self.fish * weight[:1])
        return uptake, (uptake - change) * (rate > 0), burden
