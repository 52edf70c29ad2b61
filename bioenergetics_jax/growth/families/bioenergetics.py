"""Growth as temperature-driven feeding less metabolism (Walters & Essington 2010)."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.components.options import AUTO, Options, as_text, option
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.populations import populations_of
from bioenergetics_jax.components.priors import Prior, lognormal
from bioenergetics_jax.components.scales import Scales
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.data import MM_PER_UNIT
from bioenergetics_jax.environment import drivers, shared_effects, thermal_regime
from bioenergetics_jax.environment.calendar import Request, calendar_for
from bioenergetics_jax.environment.temperature_functions import Series, TemperatureFunction
from bioenergetics_jax.environment.thermal.response import RESPONSES, ThermalResponse
from bioenergetics_jax.environment.thermal_regime import REGIME, usual_temperatures
from bioenergetics_jax.growth.bioenergetic.climate import CLIMATE, climates_of
from bioenergetics_jax.growth.bioenergetic.grid import (
    YOUNG_YEARS,
    Grid,
    equivalent_temperatures,
    midpoints,
    spawning_phase,
)
from bioenergetics_jax.growth.bioenergetic.physiology import Physiology
from bioenergetics_jax.growth.bioenergetic.shrinkage import seen_to_shrink
from bioenergetics_jax.growth.curve import GrowthCurve
from bioenergetics_jax.growth.family import HATCHLING, Family, levels_for
from bioenergetics_jax.random_effects.age_effects import AGES
from bioenergetics_jax.random_effects.shared_variation import SHARED_VARIATION, span_of
from bioenergetics_jax.random_effects.spans import shows_seasons
from bioenergetics_jax.support.cost import check_product
from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.support.runtime import in_double_precision, jit

USUAL_STEPS = 24  # a year
FEWEST_STEPS = 96  # in the whole life of a short-lived animal
# Short-lived fish in a good season outgrow the usual step, and refining it compiles again.
SHORT_LIFE, SHARED_STEPS = 7, 48
MOST_SOLVED = 10_000_000  # time steps at once; a gradient takes some 175 bytes for each
MOST_ADVANCED = 25_000_000  # time steps between captures, over all fish
SAVES_PER_YEAR = 366  # of the adaptive solvers
# diffrax's own solvers, by their names in lower case. `adaptive` is the first.
STOCK_SOLVERS = ("tsit5", "heun", "bosh3", "dopri5", "dopri8")
USUAL_TOLERANCE = 1e-7
# Of u and v. Samples at one time of year say nothing of the seasons, which then follow temperature.
BROAD_WAVE, FIRM_WAVE = Prior("normal", (0.0, 0.5)), Prior("normal", (0.0, 0.15))


@dataclass(frozen=True)
class BioenergeticOptions(Options):
    allocation: str = option(
        "how length follows weight", "intake", ("continuous", "intake", "surplus")
    )
    fattening: bool = option("whether fish grow plumper towards W_inf", False, (False, True))
    feeding_response: str = option(
        "how feeding follows temperature", "q10_with_decline", read=as_text
    )
    metabolic_response: str = option("how metabolism follows temperature", "q10", read=as_text)
    solver: str = option(
        "how the equations are solved", "fixed", ("fixed", "adaptive", *STOCK_SOLVERS)
    )
    solver_tolerance: float | None = option(
        "of an adaptive solver, relative and absolute", None, (None,), (1e-12, 1e-2)
    )
    steps_per_year: int = option("of the fixed solver", AUTO, (AUTO,), (2, 10_000), whole=True)
    daily_forcing: bool = option(
        "whether each day's temperature is used, or each step's mean, trend and variance",
        True,
        (False, True),
    )
    shrinkage: bool = option("whether length falls in a lean season", True, (False, True, AUTO))
    gonads: bool = option(
        "whether spawn_loss applies under continuous allocation", False, (False, True)
    )


PARAMETERS = {
    "H": Parameter("net intake of a 1 g fish at 10 °C, g a year", positive=True, required=True),
    "m": Parameter("metabolism of a 1 g fish at 10 °C, g a year", positive=True, required=True),
    "d": Parameter("exponent of weight in feeding", 2 / 3, 0, 2, exponent=True),
    "n": Parameter("exponent of weight in metabolism", 0.8, 0, 2, exponent=True),
}
LIFE_HISTORY = {
    "u": Parameter("seasonal feeding: weight of sin(2 pi t) in its logarithm", 0.0),
    "v": Parameter("seasonal feeding: weight of cos(2 pi t) in its logarithm", 0.0),
    "L0": HATCHLING,
    "fs": Parameter("normal ratio of structural weight to body weight", 0.1, 0, 1, positive=True),
    "theta": Parameter("how sharply thinness slows the skeleton, per g", 0.2, 0),
    "W_inf": Parameter("weight at which the skeleton stops growing, g", positive=True),
    "spawn_time": Parameter("time of spawning, as a fraction of the calendar year", 0.5, 0, 1),
    "maturity_age": Parameter("age from which fish spawn", 0.0, 0),
    "spawn_loss": Parameter("share of body weight lost at spawning", 0.0, 0, 0.99),
}


def physiology(model: Model) -> Physiology:
    options = BioenergeticOptions.of(model)
    mm = MM_PER_UNIT[model.length_unit]
    return Physiology(*responses(model), options.allocation, options.fattening, mm)


def responses(model: Model) -> tuple[ThermalResponse, ThermalResponse]:
    options = BioenergeticOptions.of(model)
    feeding = RESPONSES["feeding"].named(options.feeding_response)
    return feeding, RESPONSES["metabolism"].named(options.metabolic_response)


def has_fixed_steps(model: Model) -> bool:
    return BioenergeticOptions.of(model).solver == "fixed"


def steps_per_year(model: Model, request: Request) -> int:
    if (steps := BioenergeticOptions.of(model).steps_per_year) == AUTO:
        steps = max(USUAL_STEPS, math.ceil(FEWEST_STEPS / max(request.horizon, 0.1)))
        if span_of(model).periods and request.horizon < SHORT_LIFE:
            steps = max(steps, SHARED_STEPS)
        # Their solves are most of a fit's cost, and yearly effects are smooth enough for this.
        if populations_of(model) and span_of(model).periods and not span_of(model).is_seasonal:
            steps //= 2
    return steps * request.refinement


def curve(model: Model, request: Request) -> GrowthCurve:
    from bioenergetics_jax.growth.bioenergetic.adaptive import AdaptiveBioenergetics
    from bioenergetics_jax.growth.bioenergetic.fixed_step import Bioenergetics

    options, fixed = BioenergeticOptions.of(model), model.fixed
    adaptive = not has_fixed_steps(model)
    per_year = SAVES_PER_YEAR if adaptive else steps_per_year(model, request)
    sheds = spawns(model) and options.allocation != "continuous"  # within the solve
    phase = spawning_phase(model.starts)
    if sheds and not {"hatch", "spawn_time"} <= fixed.keys():
        before = after = per_year  # The edge moves, so each side may need a whole year's steps.
    elif not sheds or phase > 1 - 1e-6:
        before, after = per_year, 0
    elif adaptive:
        before = after = per_year
    else:
        before, after = (math.ceil(share * per_year - 1e-6) for share in (phase, 1 - phase))
        before = max(before, 1)

    # Shared variation gives every cohort its own curve, which makes steps costly.
    stride = 2 if span_of(model).periods and not (options.daily_forcing or adaptive) else 1
    before, after = (stride * math.ceil(count / stride) for count in (before, after))

    # One step more than the horizon needs, for a spawning that falls right on it.
    steps = (math.floor(request.horizon) + 1) * (before + after)
    if not adaptive and not after:
        steps = math.floor(request.horizon * before) + 1 + stride
    steps -= max(steps - YOUNG_YEARS * (before + after), 0) // stride * (stride - 1)
    if not adaptive:
        solved = {"cohorts": len(request.cohorts), "time steps": steps}
        check_product(solved, MOST_SOLVED, "Lower steps_per_year, or the oldest age.")
    calendar, surroundings = calendar_for(model, request), request.surroundings
    years, hatch_years, waters = calendar
    kind: Callable[..., GrowthCurve] = Bioenergetics
    if adaptive:
        kind = partial(
            AdaptiveBioenergetics,
            solver=STOCK_SOLVERS[0] if options.solver == "adaptive" else options.solver,
            tolerance=options.solver_tolerance or USUAL_TOLERANCE,
        )
    grid = Grid(before, after, steps, stride)
    temperature = thermal_regime.build_by_population(model, surroundings, years, waters)
    later = thermal_regime.build_later(model, surroundings.temperature2, years)
    driven = drivers.build(model, surroundings.covariates, years)
    return kind(
        physiology=physiology(model),
        temperature=temperature,
        later_temperature=later,
        drivers=driven,
        node_temperatures=None if later or driven else _node_temperatures(model, temperature, grid),
        shrinks=not is_buffered(model),
        gonads=spawns(model) and options.allocation == "continuous",
        shared=shared_effects.build(model, calendar, request),
        levels=levels_for(model, request),
        climates=None if request.populations is None else climates_of(model, surroundings),
        grid=grid,
        hatch_years=hatch_years,
        gradual_maturity="maturity_age" not in fixed,
        interval_steps=math.ceil(per_year / 2 * min(max(request.longest_interval, 0.5), 8)),
        parallel_in_time=request.parallel_in_time,
    )


def _node_temperatures(
    model: Model, temperature: TemperatureFunction, grid: Grid
) -> np.ndarray | None:
    """None unless they would save time, and are the same for every draw and group."""
    placing = {"hatch", "spawn_time"} if grid.after else {"hatch"}
    known = isinstance(temperature, Series) and placing <= model.fixed.keys()
    if BioenergeticOptions.of(model).daily_forcing or not known or grid.days <= 4:
        return None
    time = grid.times(model.fixed, midpoints(grid.days), temperature.period)[0]
    return equivalent_temperatures(np.asarray(temperature(model.fixed, time)))


def is_buffered(model: Model) -> bool:
    """Whether length is kept from following weight down. Not before a model has met any data."""
    options = BioenergeticOptions.of(model)
    return options.allocation == "continuous" and not options.shrinkage


def spawns(model: Model) -> bool:
    options = BioenergeticOptions.of(model)
    able = options.allocation != "continuous" or options.gonads
    return able and BioenergeticOptions.apply_to(model) and model.fixed.get("spawn_loss") != 0


def choose_shrinkage(model: Model, fish: pd.DataFrame) -> Model:
    if BioenergeticOptions.of(model).shrinkage != AUTO:
        return model
    return model.updated({"shrinkage": seen_to_shrink(fish)})


def check_intervals(curve: Any, sizes: dict[str, int]) -> None:
    """Before `advance` is asked for so many fish. A formula takes no steps."""
    sizes = sizes | {"time steps": getattr(curve, "interval_steps", 1)}
    check_product(sizes, MOST_ADVANCED, "Lower steps_per_year, or take fewer fish at a time.")


@in_double_precision
def automatic(model: Model, scales: Scales) -> dict[str, Setting]:
    # The H at which a typical fish would cover its metabolism and grow as fast as these do.
    p, year = (
        model.starts | {"H": 1.0, "u": 0.0, "v": 0.0},
        usual_temperatures(model, scales.surroundings),
    )
    weight = p["a"] * (scales.typical_length * scales.mm_per_unit) ** p["b"]
    intake, metabolism = np.mean(
        jit(Physiology.rates_at)(physiology(model), p, weight, year), axis=1
    )
    growth = p["b"] * weight * scales.speed / scales.typical_length
    # theta is per gram, so it shrinks as fish grow: 0.2 suited fish of about 20 g.
    theta = float(f"{4 / weight:.2g}")
    wave = BROAD_WAVE if shows_seasons(scales.fish["time"]) else FIRM_WAVE
    return {
        **dict.fromkeys(("u", "v"), Setting(prior=wave)),
        "L0": Setting(prior=lognormal(scales.large_length / 12, 1.0)),
        "H": Setting(prior=lognormal((growth + metabolism) / intake, 1.5)),
        # Condition depends on it, so weights identify it, and are misread if it is fixed wrongly.
        "theta": Setting(prior=lognormal(theta, 1.5))
        if "sigma_w" in model.parameters
        else Setting(theta),
        "spawn_time": Setting(model.starts["hatch"]),
        # By then a fish has had time to reach the typical length.
        "maturity_age": Setting(float(max(1, round(scales.typical_length / scales.speed / 2)))),
    }


def configure(model: Model, given: Collection[str]) -> Model:
    if BioenergeticOptions.of(model).fattening and "W_inf" not in model.parameters:
        raise InputError("fattening needs W_inf. Give it with --set W_inf=GRAMS, or as a prior.")
    if has_fixed_steps(model) and BioenergeticOptions.of(model).solver_tolerance:
        raise InputError(
            "solver_tolerance needs an adaptive solver, as in --set solver=tsit5. For the fixed "
            "one, set steps_per_year and leave it out, or --set solver_tolerance=none."
        )
    if "shift_length" in model.parameters and responses(model)[0].when_small:
        raise InputError("A response that changes with size cannot be combined with shift_length.")
    fixed = model.fixed
    if "W_inf" in model.parameters and fixed.get("n", math.inf) <= fixed.get("d", -math.inf):
        raise InputError("W_inf needs n above d. Change one of them, or --set W_inf=none.")
    return model


FAMILY = Family(
    parameters=PARAMETERS,
    options=BioenergeticOptions,
    parts=lambda model: [
        *responses(model),
        Component(parameters=LIFE_HISTORY),
        REGIME,
        drivers.DRIVERS,
        SHARED_VARIATION,
        AGES,
        CLIMATE,
    ],
    configure=configure,
    automatic=automatic,
    curve=curve,
    seasonal=True,
)
