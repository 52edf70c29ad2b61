"""Growth as temperature-driven feeding less metabolism (Walters & Essington 2010)."""

import math
from typing import TYPE_CHECKING

import numpy as np

from bioenergetics_jax.components.parameters import HATCHLING, Family, Option, Parameter, Request
from bioenergetics_jax.components.priors import Prior, lognormal
from bioenergetics_jax.components.scales import Scales
from bioenergetics_jax.components.specification import AUTO, Model, Setting
from bioenergetics_jax.environment import drivers, thermal_regime
from bioenergetics_jax.environment.calendar import calendar_for
from bioenergetics_jax.support.errors import InputError

if TYPE_CHECKING:
    from bioenergetics_jax.growth.curve import Curve

USUAL_STEPS = 24  # a year
FEWEST_STEPS = 96  # in the whole life of a short-lived animal
SAVES_PER_YEAR = 366  # of the adaptive solver

PARAMETERS = {
    "H": Parameter("net intake of a 1 g fish at 10 °C, g a year", positive=True, required=True),
    "m": Parameter("metabolism of a 1 g fish at 10 °C, g a year", positive=True, required=True),
    "d": Parameter("exponent of weight in feeding", 2 / 3, 0, 2),
    "n": Parameter("exponent of weight in metabolism", 0.8, 0, 2),
    "Qc": Parameter("factor by which feeding rises in 10 °C", 2.0, positive=True),
    "Qm": Parameter("factor by which metabolism rises in 10 °C", 2.0, positive=True),
    "Tm": Parameter("temperature at which heat halves feeding, °C", 24.0),
    "g": Parameter("steepness of that fall, per °C", 0.25, 0),
    "u": Parameter("seasonal feeding: weight of sin(2 pi t) in its logarithm", 0.0),
    "v": Parameter("seasonal feeding: weight of cos(2 pi t) in its logarithm", 0.0),
    "L0": HATCHLING,
    "fs": Parameter("normal ratio of structural weight to body weight", 0.1, 0, 1, positive=True),
    "theta": Parameter("how sharply thinness slows the skeleton, per g", 0.2, 0),
    "W_inf": Parameter("weight at which the skeleton stops growing, g", positive=True),
    "spawn_time": Parameter("time of spawning, as a fraction of the calendar year", 0.5, 0, 1),
    "maturity_age": Parameter("age from which fish spawn", 0.0, 0),
    "spawn_loss": Parameter("share of body weight lost at spawning", 0.0, 0, 0.99),
    **thermal_regime.PARAMETERS,
    "shift_length": Parameter("length at which fish change habitat", positive=True, length_power=1),
    "shift_width": Parameter("how gradual that change is, in log length", None, 0.01, 2),
    **drivers.PARAMETERS,
}
OPTIONS = {
    "allocation": Option(
        "how length follows weight", "intake", ("continuous", "intake", "surplus")
    ),
    "fattening": Option("whether fish grow plumper towards W_inf", False, (False, True)),
    "solver": Option("how the equations are solved", "fixed", ("fixed", "adaptive")),
    "steps_per_year": Option("of the fixed solver", AUTO, (AUTO,), (2, 10_000), whole=True),
    **thermal_regime.OPTIONS,
    **drivers.OPTIONS,
}


def steps_per_year(model: Model, request: Request) -> int:
    steps = model.options["steps_per_year"]
    if steps == AUTO:
        steps = max(USUAL_STEPS, math.ceil(FEWEST_STEPS / max(request.horizon, 0.1)))
    return steps * request.refinement


def curve(model: Model, request: Request) -> "Curve":
    from bioenergetics_jax.growth.bioenergetic.adaptive import AdaptiveBioenergetics
    from bioenergetics_jax.growth.bioenergetic.fixed_step import Bioenergetics
    from bioenergetics_jax.growth.bioenergetic.grid import Grid, spawning_phase
    from bioenergetics_jax.growth.bioenergetic.physiology import Physiology

    options, fixed = model.options, model.fixed
    adaptive = options["solver"] == "adaptive"
    per_year = SAVES_PER_YEAR if adaptive else steps_per_year(model, request)

    spawns = options["allocation"] != "continuous" and fixed.get("spawn_loss") != 0
    phase = spawning_phase(model.starts)
    if spawns and not {"hatch", "spawn_time"} <= fixed.keys():
        before = after = per_year  # The edge moves, so each side may need a whole year's steps.
    elif not spawns or phase > 1 - 1e-6:
        before, after = per_year, 0
    elif adaptive:
        before = after = per_year
    else:
        before, after = (math.ceil(share * per_year - 1e-6) for share in (phase, 1 - phase))
        before = max(before, 1)

    # One step more than the horizon needs, for a spawning that falls right on it.
    steps = (math.floor(request.horizon) + 1) * (before + after)
    if not adaptive and not after:
        steps = math.floor(request.horizon * before) + 2
    (years, hatch_years), surroundings = calendar_for(model, request), request.surroundings
    return (AdaptiveBioenergetics if adaptive else Bioenergetics)(
        physiology=Physiology(options["allocation"], options["fattening"]),
        water=thermal_regime.build(model, surroundings.temperature, years),
        later_water=thermal_regime.build_later(model, surroundings.temperature2, years),
        drivers=drivers.build(model, surroundings.covariates, years),
        grid=Grid(before, after, steps),
        hatch_years=hatch_years,
        gradual_maturity="maturity_age" not in fixed,
        interval_steps=math.ceil(per_year / 2 * min(max(request.longest_interval, 0.5), 8)),
        shallow=request.shallow,
    )


def automatic(model: Model, scales: Scales) -> dict[str, Setting]:
    year = thermal_regime.typical_year(model, scales.surroundings.temperature)
    if held := thermal_regime.held_temperatures(model):
        year = np.array(list(held.values()))
    later = scales.surroundings.temperature2 if "shift_length" in model.parameters else None
    year = np.append(year, later.seasonal_mean() if later else [])
    warmest = float(year.max())
    settings = {
        "L0": Setting(prior=lognormal(scales.large_length / 12, 1.0)),
        "Tm": Setting(prior=Prior("normal", (round(warmest + 5, 1), 4.0))),
        "Qc": Setting(prior=lognormal(2.5, 0.5)),
        "shift_length": Setting(prior=lognormal(scales.typical_length, 0.5)),
    }
    if np.ptp(year) < 0.5:  # At one temperature these two only rescale H.
        settings |= {"Tm": Setting(round(warmest + 15, 1)), "Qc": Setting(2.0)}
    chosen = {n: settings[n] for n, s in model.parameters.items() if s.automatic and n in settings}
    p = model.updated(parameters=chosen).starts

    # The H at which a typical fish would cover its metabolism and grow as fast as these do.
    weight = p["a"] * (scales.typical_length * scales.mm_per_unit) ** p["b"]
    tens = (year - 10) / 10
    feeding = np.mean(p["Qc"] ** tens / (1 + np.exp(p["g"] * (year - p["Tm"]))))
    metabolism = p["m"] * weight ** p["n"] * np.mean(p["Qm"] ** tens)
    growth = p["b"] * weight * scales.speed / scales.typical_length
    # theta is per gram, so it shrinks as fish grow: 0.2 suited fish of about 20 g.
    theta = float(f"{4 / weight:.2g}")
    return settings | {
        "H": Setting(prior=lognormal((growth + metabolism) / (weight ** p["d"] * feeding), 1.5)),
        # Condition depends on it, so weights can tell it, and are misread if it is held wrong.
        "theta": Setting(prior=lognormal(theta, 1.5))
        if model.options["weights"]
        else Setting(theta),
        # By then a fish has had time to reach the typical length.
        "maturity_age": Setting(float(max(1, round(scales.typical_length / scales.speed / 2)))),
    }


def check(model: Model) -> None:
    if model.options["fattening"] and "W_inf" not in model.parameters:
        raise InputError("fattening needs W_inf. Give it with --set W_inf=GRAMS, or as a prior.")
    fixed = model.fixed
    if "W_inf" in model.parameters and fixed.get("n", math.inf) <= fixed.get("d", -math.inf):
        raise InputError("W_inf needs n above d. Change one of them, or --set W_inf=none.")


FAMILY = Family(PARAMETERS, OPTIONS, curve, automatic, check, seasonal=True)
