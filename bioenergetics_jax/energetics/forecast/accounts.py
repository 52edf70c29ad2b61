"""What a batch of fish weighed, ate and spent, as the columns of a forecast."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bioenergetics_jax.energetics.energies import Energies
from bioenergetics_jax.energetics.forecast.losses import Mortality, Spawning
from bioenergetics_jax.energetics.forecast.physiologies import Course, Metabolism
from bioenergetics_jax.energetics.forecast.substances import Contaminant, Nutrient
from bioenergetics_jax.energetics.forecast.targets import Run
from bioenergetics_jax.energetics.periods import median_and_interval


@dataclass(frozen=True)
class Setup:
    """What the fish of one forecast have in common."""

    metabolism: Metabolism
    energies: Energies
    spawning: Spawning = Spawning()
    mortality: Mortality = Mortality()
    nutrients: Mapping[str, Nutrient] = field(default_factory=dict)
    contaminant: Contaminant | None = None


class Quantity(NamedTuple):
    name: str
    values: np.ndarray  # [day, fish, draw]
    adds_up: bool = True  # over days. If not, it is as it stands at each day's end.


def columns(
    setup: Setup,
    course: Course,
    day: np.ndarray,
    run: Run,
    numbers: np.ndarray,
    lengths: np.ndarray | None,
    daily: bool,
) -> dict[str, np.ndarray]:
    """[day, fish]; or unless `daily`, [1, fish] for whole runs. `numbers` are NaN if not given."""
    ends = [*_of_one_fish(setup, course, day, run)]
    if lengths is not None:
        ends.insert(1, Quantity("length", _at_ends(lengths), False))
    if np.isfinite(numbers).any():
        ends += _of_the_population(setup.mortality, course, day, run, np.nan_to_num(numbers, nan=1))
    table: dict[str, np.ndarray] = {}
    for name, values, adds_up in ends:
        if not daily:
            values = values.sum(axis=0, keepdims=True) if adds_up else values[-1:]
        table |= _summarised(name, values, setup.metabolism.has_own_answer)

    diet, growth = setup.energies.diet, run.growth
    eaten = run.food[..., :1] * diet.shares(day)
    eaten = eaten if daily else eaten.sum(axis=0, keepdims=True)
    shares = diet.shares(day) if daily else eaten / (eaten.sum(axis=-1, keepdims=True) + 1e-300)
    table |= {f"food_{prey}": table["food"] * shares[..., i] for i, prey in enumerate(diet.prey)}
    if setup.metabolism.has_own_answer:
        eaten, most = growth.eaten[..., 0], growth.most[..., 0]
        overall = eaten.sum(axis=0, keepdims=True) / (most.sum(axis=0) + 1e-300)
        table["p"] = np.where(most > 0, eaten / (most + 1e-300), overall) if daily else overall
    if daily and np.isfinite(course.temperature).all():
        table["temperature"] = course.temperature[..., 0]
    return table


def _summarised(name: str, values: np.ndarray, has_own_answer: bool) -> dict[str, np.ndarray]:
    if values.shape[-1] <= 2:  # It is known, or there is a single estimate.
        return {name: values[..., 0]}
    middle, lower, upper = np.moveaxis(median_and_interval(values[..., 1:]), -1, 0)
    if has_own_answer:
        middle = values[..., 0]
    return {
        name: middle,
        f"{name}_lower": np.minimum(lower, middle),
        f"{name}_upper": np.maximum(upper, middle),
    }


def _at_ends(starts: np.ndarray) -> np.ndarray:
    return np.concatenate([starts[1:], starts[-1:]])


def _weights(course: Course, run: Run) -> np.ndarray:
    """At each day's end; and after a fish's last day, as on that."""
    last = course.step.sum(axis=0, keepdims=True).astype(int)
    ends = np.minimum(np.arange(1, len(course.step) + 1)[:, None], last[..., 0])
    return run.growth.weight[ends, np.arange(ends.shape[1])]


def _of_one_fish(setup: Setup, course: Course, day: np.ndarray, run: Run) -> Iterator[Quantity]:
    growth, weight, diet = run.growth, _weights(course, run), setup.energies.diet
    yield Quantity("weight", weight, False)
    yield Quantity("consumed", np.cumsum(run.food, axis=0), False)
    yield Quantity("food", run.food)
    waste = growth.egested + growth.excreted + growth.digestion
    uses = {
        "respiration": growth.respired,
        "waste": waste,
        "digestion": growth.digestion,
        "egestion": growth.egested,
        "excretion": growth.excreted,
        "spawning": growth.spawned,
        "growth": growth.eaten - waste - growth.respired - growth.spawned,
    }
    if terms := setup.metabolism.terms:
        yield Quantity("joules", growth.eaten)
        yield from (Quantity(f"{term}_joules", uses[term]) for term in terms)
    for element, nutrient in setup.nutrients.items():
        gained = course.step * (weight - growth.weight * (1 - course.spawning))
        budget = nutrient.budget(diet, day, run.food, gained)
        yield from (Quantity(f"{element}_{fate}", grams) for fate, grams in budget.items())
    if setup.contaminant:
        oxygen = growth.respired / setup.metabolism.oxycalorific
        lived = run.food, growth.weight, oxygen, course.temperature, course.step
        uptake, cleared, burden = setup.contaminant.budget(diet, day, *lived)
        yield Quantity("contaminant_uptake", uptake)
        yield Quantity("contaminant_cleared", cleared)
        yield Quantity("contaminant_burden", burden, False)
        yield Quantity("contaminant_concentration", burden / weight, False)


def _of_the_population(
    mortality: Mortality, course: Course, day: np.ndarray, run: Run, numbers: np.ndarray
) -> Iterator[Quantity]:
    """The fish that are alive at a day's start eat on it."""
    rates = {cause: r[..., None] for cause, r in mortality.rates(day, course.step[..., 0]).items()}
    total = np.sum(list(rates.values()), axis=0)
    alive = numbers[:, None] * np.exp(-np.cumsum(total, axis=0))
    eating = alive * np.exp(total)
    yield Quantity("number", alive, False)
    for cause, rate in rates.items():
        yield Quantity(f"deaths_{cause}".rstrip("_"), (eating - alive) * rate / (total + 1e-300))
    yield Quantity("biomass", alive * _weights(course, run), False)
    yield Quantity("population_consumed", np.cumsum(eating * run.food, axis=0), False)
