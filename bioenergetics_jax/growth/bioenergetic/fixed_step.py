"""The bioenergetics growth curve, solved in fixed steps."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from bioenergetics_jax.environment.driver_factors import Drivers
from bioenergetics_jax.environment.shared_effects import SharedEffects
from bioenergetics_jax.environment.temperature_functions import TemperatureFunction
from bioenergetics_jax.growth.bioenergetic.climate import Climates
from bioenergetics_jax.growth.bioenergetic.gonads import gonad_share, with_gonads
from bioenergetics_jax.growth.bioenergetic.grid import YOUNG_YEARS, Grid, midpoints
from bioenergetics_jax.growth.bioenergetic.physiology import Forcing, Physiology, State
from bioenergetics_jax.growth.bioenergetic.shrinkage import charged_to_feeding
from bioenergetics_jax.growth.bioenergetic.stepping import take_steps
from bioenergetics_jax.growth.curve import Rates, Sizes
from bioenergetics_jax.random_effects.population_levels import Levels, own_values
from bioenergetics_jax.support.arrays import Numbers, Parameters, rows
from bioenergetics_jax.tables.years import DAYS_PER_YEAR

# A larva may grow several times longer within a step. So a grid whose steps lengthen with age also
# takes its first one in parts, which end at these shares of it.
FIRST_STEP = np.linspace(0, 1, 5) ** 2


class StepInputs(NamedTuple):
    """What a step needs. Arrays are [step, cohort], or broadcast to that."""

    years: Array
    mean: Forcing
    slope: Forcing  # The change across the step of the straight line closest to the forcing.
    kept: Array  # The cube root of the share of weight that spawning leaves, at the step's end.


class Bioenergetics(eqx.Module):
    """Mean size and food, for cohorts hatched in `hatch_years` of the temperatures' calendar."""

    physiology: Physiology
    temperature: TemperatureFunction
    grid: Grid
    hatch_years: Numbers  # [cohort], whole numbers
    # The year before `maturity_age` sees part of a spawning, so that it can be estimated.
    gradual_maturity: bool = eqx.field(static=True, default=False)
    interval_steps: int = eqx.field(static=True, default=12)  # between two captures, in `advance`
    parallel_in_time: bool = eqx.field(static=True, default=False)  # See `take_steps`.
    later_temperature: TemperatureFunction | None = None
    drivers: Drivers | None = None
    shared: SharedEffects | None = None
    levels: Levels | None = None
    climates: Climates | None = None
    shrinks: bool = eqx.field(static=True, default=True)  # If not, see `charged_to_feeding`.
    gonads: bool = eqx.field(static=True, default=False)  # See `with_gonads`.
    node_temperatures: Numbers | None = None  # See `equivalent_temperatures`.

    @property
    def period(self) -> int:
        """The whole years after which the forcing repeats."""
        return max(self._surroundings_period, len(self.shared.seasons.index) if self.shared else 1)

    @property
    def _surroundings_period(self) -> int:
        periods = [each.period for each in (self.temperature, self.later_temperature) if each]
        return max(*periods, len(self.drivers.years) if self.drivers else 1)

    def own_values(self, p: Parameters, cohort: Any = ...) -> dict[str, Any]:
        """`p`, with the rates that differ between waters as arrays like `cohort`."""
        own = own_values(self.levels, p, cohort)
        if self.levels and self.climates:
            water = jnp.asarray(self.levels.of_cohort)[cohort]
            factors = self.climates.factors(self.physiology, p)
            own |= {rate: own[rate] * factor[water, 0] for rate, factor in factors.items()}
        return own

    def solve(self, p: Parameters) -> Callable[[Array, Array], Array]:
        inputs = self._step_inputs(p)
        states = self.states(p, inputs)
        lengths = self.physiology.length(p, states)
        straight = self._reader(p, lengths)

        def read(cohort: Array, age: Array) -> Array:
            length = straight(cohort, age) + self._unsolved(p, cohort, age)
            if self.shared is None:
                return length
            # From one season to the next, growth may halve within a step.
            step, through = self.grid.locate(p, age)
            index, parts = step * lengths.shape[1] + cohort, (states, lengths, inputs)
            parts = jax.tree.map(lambda part: jnp.broadcast_to(part, lengths.shape).ravel(), parts)
            if index.size < lengths.size:
                change = self._change_in_growth(
                    self.own_values(p, cohort),
                    *jax.tree.map(lambda part: rows(part, index), parts),
                )
            else:
                change = rows(
                    self._change_in_growth(self.own_values(p), states, lengths, inputs).ravel(),
                    index,
                )
            return length - through * (1 - through) / 2 * change

        return read

    def _change_in_growth(
        self, p: Parameters, state: State, length: Array, inputs: StepInputs
    ) -> Array:
        """How much the forcing raises growth, in length a step, from a step's start to its end."""
        start, end = (_field(self.physiology, p, inputs)(t, state, None)[-1] for t in (0.0, 1.0))
        share = (end - start) * 3 / p["b"] / state[-1]
        return length * share / jnp.sqrt(1 + share**2)  # Bounded as the states are.

    def _unsolved(self, p: Parameters, cohort: Array, age: Array) -> Array:
        """NaN where the tables of the solve end, and otherwise 0."""
        oldest = self.grid.age(p, np.array(self.grid.steps, float)) + 1e-6
        inside = (age >= 0) & (age <= oldest) & (cohort >= 0) & (cohort < len(self.hatch_years))
        return jnp.where(inside, 0.0, jnp.nan)

    def log_condition(self, p: Parameters) -> Callable[[Array, Array], Array] | None:
        if self.gonads:
            return lambda cohort, age: jnp.log1p(gonad_share(p, age)[0])
        if self.physiology.allocation == "continuous":
            return None
        body, structure = self.states(p)
        # Spawning belongs to the end of a step, and must not be spread across it.
        table = 3 * jnp.log(body / structure)
        return self._reader(p, table, table[1:] - 3 * jnp.log(self.kept(p)[:-1]))

    def _reader(
        self, p: Parameters, table: Array, ends: Array | None = None
    ) -> Callable[[Array, Array], Array]:
        def read(cohort: Array, age: Array) -> Array:
            step, through = self.grid.locate(p, age)
            return _between(table[:-1], table[1:] if ends is None else ends, step, cohort, through)

        return read

    def sizes(self, p: Parameters, cohort: Array, age: Array) -> Sizes:
        states = self.states(p)
        starts = tuple(part[:-1] for part in states)
        ends, intake, respired = self.budget(p, starts)
        step, through = self.grid.locate(p, age)

        def total(amounts: Array, through: Array) -> Array:
            running = jnp.cumsum(amounts, axis=0)
            return _between(running - amounts, running, step, cohort, through)

        state = tuple(
            _between(*pair, step, cohort, through) for pair in zip(starts, ends, strict=True)
        )
        sizes = Sizes(
            length=self.physiology.length(p, state),
            weight=state[0] ** 3,
            ration=self._rates(p, state, cohort, age).intake / p["e"],
            consumed=total(intake, through) / p["e"],
            respired=total(respired, through),
            spawned=total(ends[0] ** 3 * (1 - self.kept(p)[:-1] ** 3), jnp.zeros_like(through)),
        )
        if self.gonads:
            root = partial(self._reader(p, states[0]), cohort)
            sizes = with_gonads(sizes, p, age, lambda at: root(at) ** 3, self.grid.whole_years)
        return Sizes(*(size + self._unsolved(p, cohort, age) for size in sizes))

    def rates(self, p: Parameters, cohort: Array, age: Array) -> Rates:
        sizes = self.sizes(p, cohort, age)
        structure = self.physiology.state_at_length(p, sizes.length)[1:]
        return self._rates(p, (jnp.cbrt(sizes.weight), *structure), cohort, age)

    def _rates(self, p: Parameters, state: State, cohort: Array, age: Array) -> Rates:
        return self.physiology.rates(self.own_values(p, cohort), state, self.lived(p, cohort, age))

    def rates_at(self, p: Parameters, weight: Any, temperature: Any) -> Rates:
        return self.physiology.rates_at(p, weight, temperature)

    def advance(
        self, p: Parameters, length: Array, cohort: Array, age: Array, years: Array
    ) -> Array:
        states, _ = self.grown(p, length, cohort, age, years)
        return self.physiology.length(p, tuple(part[-1] for part in states))

    def grown(
        self, p: Parameters, length: Array, cohort: Array, age: Array, years: Array
    ) -> tuple[State, Array]:
        """The state at each edge of `interval_steps` equal steps, and `StepInputs.kept`.

        See Walters & Essington's eq. 12.
        """
        through = np.arange(self.interval_steps + 2).reshape(-1, *[1] * length.ndim)
        elapsed = years * through / self.interval_steps
        time = jnp.asarray(self.hatch_years)[cohort] + p["hatch"] + age + elapsed
        state, kept = self.physiology.state_at_length(p, length), jnp.ones(elapsed[1:].shape)
        if self.physiology.allocation != "continuous":
            plumpness, apparent_age = self._like_the_mean_fish(p, length, cohort, age % 1)
            state = state[0] * plumpness, state[1]
            spawnings = jnp.diff(jnp.floor(time - p["spawn_time"]), axis=0)
            mature = jnp.clip(apparent_age + elapsed[1:] - p["maturity_age"] + 1, 0, 1)
            kept = (1 - p["spawn_loss"] * mature) ** (spawnings / 3)
        sums = jax.tree.map(lambda total: jnp.diff(total, axis=0), self._summed_forcing(p, time))
        steps = StepInputs(jnp.ones(kept.shape), sums, jax.tree.map(jnp.zeros_like, sums), kept)
        step = _Step(self.physiology)
        return take_steps(
            step, self.parallel_in_time, self._constants(p, cohort), state, steps
        ), kept

    def annual_growth(self, p: Parameters, length: Array) -> Array:
        """From the moment when the mean fish first has each length; 0 if it never does."""
        grid, lengths = self.grid, self.physiology.length(p, self.states(p))[:, 0]
        ages = jnp.asarray(grid.age(p, jnp.arange(grid.steps + 1.0)))
        after = jnp.maximum(jnp.argmax(lengths[:, None] >= length, axis=0), 1)
        left = (lengths[after] - length) / (lengths[after] - lengths[after - 1] + 1e-30)
        start = ages[after] - jnp.clip(left, 0, 1) * (ages[after] - ages[after - 1])
        start = jnp.minimum(jnp.where(lengths.max() < length, jnp.inf, start), ages[-1] - 1)
        return jnp.interp(start + 1, ages, lengths) - jnp.interp(start, ages, lengths)

    def _like_the_mean_fish(
        self, p: Parameters, length: Array, cohort: Array, season: Array
    ) -> tuple[Array, Array]:
        """(W fs/Ws)^(1/3) and age, of the mean fish that has this length in this season."""
        states = self.states(p)
        years = np.arange(self.grid.whole_years).reshape(-1, *[1] * length.ndim)
        step, through = self.grid.locate(p, season + years)
        body, structure = (_between(s[:-1], s[1:], step, cohort, through) for s in states)
        lengths, plumpness = self.physiology.length(p, (structure,)), body / structure
        passed = jnp.clip((length - lengths[:-1]) / (jnp.diff(lengths, axis=0) + 1e-6), 0, 1)
        return plumpness[0] + (passed * jnp.diff(plumpness, axis=0)).sum(0), season + passed.sum(0)

    def _summed_forcing(self, p: Parameters, time: Array) -> Forcing:
        """The integral of the forcing from time 0, from daily values."""
        period, days = self.period, math.ceil(DAYS_PER_YEAR)
        laps = jnp.floor(time / period)
        position = (time - laps * period) * days
        day = jnp.clip(position.astype(int), 0, period * days - 1)

        def total(daily: Array) -> Array:
            running = jnp.cumsum(daily)
            return (laps * running[-1] + running[day] + (position - day - 1) * daily[day]) / days

        return jax.tree.map(total, self.forcing(p, (jnp.arange(period * days) + 0.5) / days))

    def forcing(self, p: Parameters, time: Array) -> Forcing:
        drive = self._surroundings(p, time, time)
        if not self.shrinks:
            year = jnp.floor(time - p["hatch"] + 1e-9).astype(int) % self._surroundings_period
            drive = charged_to_feeding(drive, self._daily(p)[1], year)
        if self.shared is None:
            return drive
        return self.physiology.in_season(drive, self.shared.at(p, time, time))

    def _surroundings(
        self, p: Parameters, time: Array, season: Array, known: Numbers | None = None
    ) -> Forcing:
        """`season` is `time` less any whole years. `known` temperatures are not looked up."""

        def within(temperature: Numbers) -> Forcing:
            drive = self.physiology.forcing(p, temperature + p.get("warming", 0.0), season)
            return drive if self.drivers is None else drive.times(*self.drivers.at(p, time))

        drive = within(self.temperature(p, time) if known is None else known)
        if self.later_temperature is None:
            return drive
        return drive._replace(later=within(self.later_temperature(p, time)))

    def lived(self, p: Parameters, cohort: Numbers, age: Array) -> Forcing:
        """The forcing that a cohort meets at an age."""
        drive = self.forcing(p, jnp.asarray(self.hatch_years)[cohort] + p["hatch"] + age)
        if self.shared is None:
            return drive
        return self.physiology.in_season(drive, self.shared.at_age(p, cohort, age))

    def _constants(self, p: Parameters, cohort: Any = ...) -> dict[str, Array]:
        """Of a solve: the scalars, and each cohort's own if there are many waters."""
        own = self.own_values(p, cohort)
        return {name: jnp.asarray(own[name], float) for name in p if not jnp.ndim(p[name])}

    def hatchling(self, p: Parameters) -> State:
        return self.physiology.state_at_length(p, jnp.full(len(self.hatch_years), p["L0"], float))

    def states(self, p: Parameters, inputs: StepInputs | None = None) -> State:
        """The state at each edge of the grid, after any spawning: [steps + 1, cohort]."""
        step, inputs = _Step(self.physiology), inputs or self._step_inputs(p)
        solve = partial(
            take_steps, step, self.parallel_in_time, self._constants(p), self.hatchling(p)
        )
        if self.grid.stride == 1:
            return solve(inputs)
        states = solve(_first_in_parts(inputs))
        return tuple(jnp.concatenate([part[:1], part[len(FIRST_STEP) - 1 :]]) for part in states)

    def budget(self, p: Parameters, starts: State) -> tuple[State, Array, Array]:
        """For each step: the state at its end, before spawning; its intake; its metabolism."""
        inputs = jax.tree.map(lambda column: column[:-1], self._step_inputs(p))
        nothing = jnp.zeros_like(starts[0])
        field = _field(self.physiology, self.own_values(p), inputs, with_rates=True)
        end, (intake, respired) = _advance(field, (starts, Rates(nothing, nothing)))
        return self.physiology.bounded(end), intake, respired

    def kept(self, p: Parameters) -> Array:
        """[steps + 1, 1]: see `StepInputs.kept`."""
        step = np.arange(self.grid.steps + 1)[:, None]
        if self.physiology.allocation == "continuous":
            return jnp.ones(step.shape)
        past = self.grid.age(p, step + 1.0) - p["maturity_age"]
        mature = jnp.clip(past + 1, 0, 1) if self.gradual_maturity else past > -1e-6
        return jnp.where(
            self.grid.ends_at_spawning(step), (1 - p["spawn_loss"] * mature) ** (1 / 3), 1.0
        )

    def _daily(self, p: Parameters) -> tuple[np.ndarray, Forcing]:
        """Times within a step, and the forcing then: [sample, year from a birthday, step]."""
        known = self.node_temperatures
        within = midpoints(self.grid.days if known is None else len(known))
        times = self.grid.times(p, within, self._surroundings_period)
        return within, self._surroundings(p, *times, known)

    def _step_inputs(self, p: Parameters) -> StepInputs:
        """Forcing is averaged from daily values once per calendar step, and shared by cohorts."""
        grid, (within, daily) = self.grid, self._daily(p)
        if not self.shrinks:
            daily = charged_to_feeding(daily, daily, np.s_[:, None])
        centred = (within - 0.5)[:, None, None]
        mean = jax.tree.map(lambda f: jnp.mean(f, axis=0), daily)
        slope = jax.tree.map(lambda f: jnp.sum(centred / np.sum(centred**2) * f, axis=0), daily)
        if self.shared:  # It changes slowly, so two samples a step are enough.
            early, late = self.shared.at(p, *grid.times(p, midpoints(2), self.period))
            level, rise = (early + late) / 2, 2 * (late - early)
            mean, slope = jax.jvp(self.physiology.in_season, (mean, level), (slope, rise))

        step = np.arange(grid.steps + 1)[:, None]
        years = self.hatch_years + np.arange(grid.whole_years + 1 + YOUNG_YEARS)[:, None]
        edges = jnp.asarray(grid.age(p, np.arange(grid.steps + 2.0)))
        own = None
        if self.shared:  # A cohort's effects end with its first year.
            young = self.shared.between_ages(p, edges[: grid.per_year + 1])
            own = jnp.pad(young, [(0, len(step) - len(young)), (0, 0)], constant_values=1)
            own *= self.shared.in_year_of_life(p, ..., (edges[1:, None] + edges[:-1, None]) / 2)

        def through_life(first: Array, later: Array) -> Array:
            """From [calendar year, step of the year], when young and later, to [step, cohort]."""
            index = (years % len(first)).astype(np.int32)
            parts = rows(first, index[:YOUNG_YEARS]), rows(later, index[YOUNG_YEARS:])
            lived = [part.swapaxes(1, 2).reshape(-1, len(self.hatch_years)) for part in parts]
            return jnp.concatenate(lived)[: len(step)]

        def by_cohort(first: Forcing, later: Forcing) -> Forcing:
            drive = jax.tree.map(through_life, first, later)
            return drive if own is None else self.physiology.in_season(drive, own)

        later = (mean, slope) if grid.stride == 1 else _in_pairs(mean, slope)
        return StepInputs(
            years=jnp.diff(edges)[:, None],
            mean=by_cohort(mean, later[0]),
            slope=by_cohort(slope, later[1]),
            kept=self.kept(p),
        )


def _first_in_parts(inputs: StepInputs) -> StepInputs:
    """With the first step cut at the times of `FIRST_STEP`."""
    years, mean, slope, kept = jax.tree.map(lambda column: column[:1], inputs)
    share, end = np.diff(FIRST_STEP)[:, None], FIRST_STEP[1:, None]
    parts = StepInputs(
        years=share * years,
        mean=jax.tree.map(lambda mean, slope: mean + (end - share / 2 - 0.5) * slope, mean, slope),
        slope=jax.tree.map(lambda slope: share * slope, slope),
        kept=jnp.where(end < 1, 1.0, kept),
    )
    return jax.tree.map(lambda first, whole: jnp.concatenate([first, whole[1:]]), parts, inputs)


def _in_pairs(mean: Forcing, slope: Forcing) -> tuple[Forcing, Forcing]:
    """The closest straight line over each two steps of [year, step]."""

    def rise(mean: Array, slope: Array) -> Array:
        return 1.5 * (mean[:, 1::2] - mean[:, ::2]) + (slope[:, 1::2] + slope[:, ::2]) / 4

    level = jax.tree.map(lambda mean: (mean[:, 1::2] + mean[:, ::2]) / 2, mean)
    return level, jax.tree.map(rise, mean, slope)


class _Step(NamedTuple):
    physiology: Physiology

    def __call__(self, p: Parameters, state: State, inputs: StepInputs) -> State:
        body, *structure = _advance(_field(self.physiology, p, inputs), state)
        return self.physiology.bounded((body * inputs.kept, *structure))


def _field(
    physiology: Physiology, p: Parameters, inputs: StepInputs, with_rates: bool = False
) -> Callable:
    """The equations across one step, whose own clock runs from 0 to 1."""

    def derivatives(clock: Any, y: tuple, _: None) -> tuple:
        drive = jax.tree.map(
            lambda mean, slope: inputs.years * (mean + slope * (clock - 0.5)),
            inputs.mean,
            inputs.slope,
        )
        if not with_rates:
            return physiology.derivatives(p, y, drive)
        return physiology.derivatives(p, y[0], drive), physiology.rates(
            p, physiology.bounded(y[0]), drive
        )

    return derivatives


def _advance(field: Callable, start: tuple) -> tuple:
    from diffrax import ODETerm  # Slow to import, and needed only to trace.

    from bioenergetics_jax.growth.bioenergetic.ralston import UnrolledRalston

    return UnrolledRalston().step(ODETerm(field), 0.0, 1.0, start, None, None, False)[0]


def _between(starts: Array, ends: Array, step: Array, cohort: Array, through: Array) -> Array:
    index = step * starts.shape[1] + cohort
    start, end = (rows(jnp.ravel(table), index) for table in (starts, ends))
    return (1 - through) * start + through * end
