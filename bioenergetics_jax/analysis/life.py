"""The fitted mean fish on a fine grid of ages. It is solved once, and everything else reads it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.curves import CURVE_DRAWS, solve_sizes
from bioenergetics_jax.analysis.food.conditions import Conditions
from bioenergetics_jax.analysis.food.reference_food import reference_budget
from bioenergetics_jax.components.groups import complete
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import MM_PER_UNIT
from bioenergetics_jax.energetics.energies import UNSTATED, Energies
from bioenergetics_jax.energetics.metabolism_choice import assumptions_of, uses_reference
from bioenergetics_jax.fitting.record import Record, remembered, spread_over
from bioenergetics_jax.growth.curve import Sizes
from bioenergetics_jax.observations.lengths.declaration import LengthOptions, by_increments
from bioenergetics_jax.observations.lengths.individual_variation import Noise, NoiseModel
from bioenergetics_jax.observations.lengths.true_ages import locate_in_life
from bioenergetics_jax.observations.pseudo_observations import with_pseudo_observations
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.runtime import in_double_precision, jit

SAMPLES_PER_YEAR = 96
FEWEST_SAMPLES = 384  # in the whole life of a short-lived animal
MOST_SAMPLES = 8000  # for a curve asked at great ages, to bound memory
# A fit checks its step to 0.5% in length, and the error falls with the square of the step.
REFINEMENT = 4


class Life(NamedTuple):
    ages: np.ndarray  # Evenly spaced from 0.
    sizes: Sizes  # NumPy arrays of [draw, age]
    joules: np.ndarray | None = None  # Eaten since hatching, where that is known.

    def read(self, table: np.ndarray, ages: np.ndarray | float) -> np.ndarray:
        """A [..., age] table, interpolated at other ages."""
        position = np.clip(np.asarray(ages) / self.ages[1], 0, len(self.ages) - 1)
        before = np.minimum(position.astype(int), len(self.ages) - 2)
        return table[..., before] + (position - before) * (
            table[..., before + 1] - table[..., before]
        )

    def at(self, name: str, ages: np.ndarray | float) -> np.ndarray:
        return self.read(getattr(self.sizes, name), ages)

    def integral(self, table: np.ndarray) -> np.ndarray:
        """Over age, from hatching."""
        return self.ages[1] * (np.cumsum(table, axis=-1) - (table + table[..., :1]) / 2)


@remembered
def life(record: Record) -> Life:
    """Over the posterior. Under dated temperatures, the fish lives through average years."""
    return _fed(fitted_life(record), curve_draws(record), conditions_of(record))


@remembered
def fitted_life(record: Record) -> Life:
    """The same, with the food that the fitted m and e give, whatever the option `metabolism`."""
    return grow(record, curve_draws(record))


def live(
    record: Record,
    draws: Sequence[Parameters],
    cohort: float = np.nan,
    warming: float = 0.0,
    refinement: int = REFINEMENT,
) -> Life:
    """The same grid for other draws or a warming, which then share `life`'s compiled code."""
    grown = grow(record, draws, cohort, warming, refinement)
    return _fed(grown, draws, conditions_of(record, cohort, warming))


def grow(
    record: Record,
    draws: Sequence[Parameters],
    cohort: float = np.nan,
    warming: float = 0.0,
    refinement: int = REFINEMENT,
) -> Life:
    """As `live`, with the food that the fitted m and e give."""
    ages, around = (
        age_grid(record, SAMPLES_PER_YEAR * refinement / REFINEMENT),
        record.data.surroundings,
    )
    return Life(ages, solve_sizes(record.model, draws, ages, around, cohort, warming, refinement))


def conditions_of(record: Record, cohort: float = np.nan, warming: float = 0.0) -> Conditions:
    return Conditions(record.model, record.data.surroundings, cohort, warming)


def _fed(grown: Life, draws: Sequence[Parameters], conditions: Conditions) -> Life:
    if not uses_reference(conditions.model):
        return grown
    return with_reference_food(grown, _columns(conditions.model, draws), conditions)


def with_reference_food(
    grown: Life, p: Parameters, conditions: Conditions, energies: Energies = UNSTATED
) -> Life:
    """Each draw of growth meets that draw's assumptions. `p` has [draw, 1] columns."""
    fed = reference_budget(grown.ages, grown.sizes, p, assumptions_of(p), conditions, energies)
    return Life(grown.ages, *fed)


def sizes_and_food(
    conditions: Conditions,
    draws: Sequence[Parameters],
    ages: np.ndarray,
    refinement: int | None = None,
) -> Sizes:
    """`solve_sizes` at any ages, with the food that the option `metabolism` asks for."""
    model, around, cohort, warming = conditions
    sizes = solve_sizes(model, draws, ages, around, cohort, warming, refinement)
    if not uses_reference(model):
        return sizes
    lived = _fed(grown_to(conditions, draws, ages.max()), draws, conditions)
    food: dict[str, Any] = {n: lived.at(n, ages) for n in ("ration", "consumed", "respired")}
    return sizes._replace(**food)


def grown_to(
    conditions: Conditions,
    draws: Sequence[Parameters],
    age: float,
    per_year: int = SAMPLES_PER_YEAR,
) -> Life:
    """As `grow`, but to any age."""
    model, around, cohort, warming = conditions
    horizon = math.ceil(age) if age >= 1 else max(age, 1e-3)
    grid = _grid(horizon, min(per_year, MOST_SAMPLES / horizon))
    return Life(grid, solve_sizes(model, draws, grid, around, cohort, warming, REFINEMENT))


@remembered
def curve_draws(record: Record) -> list[dict[str, np.ndarray]]:
    """A single estimate has no interval to widen, so its unfitted years are average ones."""
    if record.is_sampled:
        return record.draws(CURVE_DRAWS)
    return [{name: values[0] for name, values in record.values().items()}]


def some_draws(draws: Sequence[Parameters], most: int) -> list[Parameters]:
    return [draws[i] for i in spread_over(len(draws), most)]


def age_grid(record: Record, per_year: float) -> np.ndarray:
    """It reaches the oldest age that any capture could be."""
    horizon, fish = oldest_age(record), record.data.fish
    if horizon >= 1:
        guessed = (fish["fish"].duplicated(keep=False) | ~placed(record)["known"]).any()
        if guessed:
            horizon = max(
                horizon, LengthOptions.of(record.model).max_age + 1 + fish["elapsed"].max()
            )
        horizon = math.ceil(horizon)
    return _grid(horizon, per_year)


def _grid(horizon: float, per_year: float) -> np.ndarray:
    return np.linspace(0, horizon, max(FEWEST_SAMPLES, round(horizon * per_year)) + 1)


@remembered
def placed(record: Record) -> pd.DataFrame:
    """`locate_in_life`, with `age` taken at the fitted time of hatching."""
    table = locate_in_life(record.data.fish, record.model)
    age = table["clock"] - typical(record)["hatch"] * table["from_new_year"]
    return table.assign(age=age.where(table["known"]))


def predicted_from_age(record: Record) -> np.ndarray:
    """[capture]. Increments take a tagged fish's first length as given, whatever its age."""
    modelled = (record.data.fish["source"] == "ages") | (not by_increments(record.model))
    return modelled.to_numpy() & placed(record)["known"].to_numpy()


def whole_years(record: Record) -> np.ndarray:
    """The completed years since hatching at each capture, or NaN if they are unknown."""
    return np.floor(placed(record)["age"].to_numpy().clip(0) + 1e-9)


def median_length(record: Record, ages: np.ndarray) -> np.ndarray:
    """On the curve of average years."""
    lived = fitted_life(record)
    return lived.read(np.median(lived.sizes.length, axis=0), ages)


@remembered
def placed_pseudo_observations(record: Record) -> pd.DataFrame:
    """The same for the stand-in fish of other kinds of data, with some of their columns."""
    fish = with_pseudo_observations(record.data, record.model)[len(record.data.fish) :]
    length = fish["length"] / MM_PER_UNIT[record.model.length_unit]
    return locate_in_life(fish, record.model).assign(
        length=length, kind=fish["kind"], time=fish["time"], elapsed=fish["elapsed"]
    )


@remembered
def age_chances(record: Record) -> np.ndarray:
    """[fish, age class at first capture]. A row is 0 where the fit did not infer the age."""
    return np.nan_to_num(record.groups["fish"]["age_probability"].to_numpy())


@remembered
def likeliest_ages(record: Record) -> np.ndarray:
    """Of each capture, in years since hatching: as recorded, or else in the likeliest class."""
    where, chances = placed(record), age_chances(record)
    best = np.where(chances.any(axis=1), chances.argmax(axis=1), np.nan)
    guess = where["clock"] - typical(record)["hatch"] * where["from_new_year"]
    fish = record.data.fish
    guess += best[fish["fish"]]
    if (fine := record.groups["fish"].get("age_at_tagging")) is not None:
        guess = guess.where(where["year"].notna(), fine.to_numpy()[fish["fish"]] + fish["elapsed"])
    return where["age"].fillna(guess).to_numpy()


@remembered
def oldest_age(record: Record) -> float:
    """The age that the data reach to: in whole years, unless no animal lived a year."""
    where = placed(record)
    if len(others := placed_pseudo_observations(record)):
        where = pd.concat([where, others]) if len(where) else others
    oldest = np.nanmax([0.01, where["age"].max()])
    if where["known"].all():
        return math.ceil(oldest) if oldest > 0.9 else float(oldest)
    if "age_at_tagging" in record.groups["fish"] and likeliest_ages(record).max() <= 0.9:
        return float(likeliest_ages(record).max())
    at_least = np.cumsum(age_chances(record).sum(axis=0)[::-1])  # Expected fish, oldest first.
    reached = (at_least >= 1).sum() if at_least[-1] else LengthOptions.of(record.model).max_age
    return max(1, math.ceil(oldest), int(reached))


@remembered
def typical(record: Record) -> dict[str, float]:
    """Every scalar parameter at its posterior median or fixed value, as the model file has them."""
    posterior = record.groups["posterior"]
    medians = {n: float(np.median(a)) for n, a in posterior.items() if a.ndim == 2}
    return record.model.starts | {str(name): value for name, value in medians.items()}


def stacked(record: Record, draws: Sequence[Parameters]) -> dict[str, np.ndarray]:
    """Every scalar parameter as a [draw, 1] column."""
    return _columns(record.model, draws)


def _columns(model: Model, draws: Sequence[Parameters]) -> dict[str, np.ndarray]:
    rows = [complete(model, draw) for draw in draws]
    names = [name for name, value in rows[0].items() if np.ndim(value) == 0]
    return {name: np.array([[row[name]] for row in rows], float) for name in names}


def lengths(record: Record) -> np.ndarray:
    """Of each capture, in the data's unit."""
    return record.data.fish["length"].to_numpy() / MM_PER_UNIT[record.model.length_unit]


def usual_season(record: Record) -> float | None:
    """The median time of year of the captures around the busiest month, if they have dates."""
    season = record.data.fish["time"].dropna().to_numpy() % 1
    if not len(season):
        return None
    middle = (np.bincount((12 * season).astype(int)).argmax() + 0.5) / 12
    apart = seasons_apart(season, middle)
    return float(middle + np.quantile(apart[np.abs(apart) < 1.5 / 12], 0.5, method="lower")) % 1


def seasons_apart(first: Any, second: Any) -> Any:
    """In years, by the shorter way round the year."""
    return (first - second + 0.5) % 1 - 0.5


def true_age(record: Record, age_class: Any, season: Any) -> Any:
    """Years since hatching, of a fish that is given a whole age at this time of year."""
    since = season - typical(record)["hatch"]
    return age_class + (since % 1 if LengthOptions.of(record.model).birthday == "hatch" else since)


def usual_length(record: Record) -> float:
    """The median of the captures or, in a study with none, of the stand-in fish."""
    own = lengths(record)
    return float(np.median(own if len(own) else placed_pseudo_observations(record)["length"]))


def eats(record: Record) -> bool:
    """Whether the model says anything of food."""
    return bool(np.isfinite(life(record).sizes.consumed[:, -1]).any())


def normal_weight(record: Record, p: Parameters, length: Any) -> Any:
    """In g, of a fish of this length in the data's unit."""
    return p["a"] * (MM_PER_UNIT[record.model.length_unit] * length) ** p["b"]


@in_double_precision
def length_spread(record: Record, p: Parameters, mean: np.ndarray, hatchling: Any) -> np.ndarray:
    """The standard deviation of measured lengths about these means."""
    noise = NoiseModel.of(record.model).given(p)
    return np.sqrt(np.asarray(jit(Noise.variance)(noise, mean, hatchling)))


def thinned(rows: np.ndarray, most: int) -> np.ndarray:
    return rows[np.linspace(0, len(rows) - 1, most).astype(int)] if len(rows) > most else rows
