"""The model's equations, as coefficients of the `daily_budget`, in NumPy or in JAX.

Capitals are the columns of the parameter table.
"""

from typing import Any

from bioenergetics_jax.energetics.balance import JOULES_PER_GRAM_OF_OXYGEN
from bioenergetics_jax.energetics.daily_budget import Body, Days, Rates
from bioenergetics_jax.energetics.wisconsin.parameter_table import Physiology
from bioenergetics_jax.support.arrays import backend

_COLDEST_POWER = 0.1  # °C. Waste goes as a power of temperature, which has no value at 0 or below.


def body_of(physiology: Physiology) -> Body:
    """The fish's energy density by PREDEDEQ. The row must have one."""
    v = physiology.values
    match physiology.forms["PREDEDEQ"]:
        case 1:
            return Body.power_law(v["ED"], 0.0)
        case 2:
            return Body((v["Alpha1"], v["Alpha2"]), (v["Beta1"], v["Beta2"]), v["Cutoff"], 0.0)
    return Body.power_law(v["Alpha1"], v["Beta1"])


def oxycalorific(physiology: Physiology) -> Any:
    """J for each gram of oxygen."""
    return physiology.values.get("Oxycal", JOULES_PER_GRAM_OF_OXYGEN)


def rates(physiology: Physiology, temperature: Any, prey_energy: Any, indigestible: Any) -> Rates:
    """The coefficients at each `temperature` (°C), `prey_energy` (J/g) and `indigestible` share."""
    v, forms = physiology.values, physiology.forms
    xp = backend(temperature, *v.values())
    t = xp.asarray(temperature, float)
    if forms["REQ"] == 1:
        response = xp.exp(v["RQ"] * t)
        cold, warm = v["ACT"] * xp.exp(v["BACT"] * t), v["RK1"] * xp.exp(v["RK5"] * t)
        swimming = v["RTO"] * xp.where(t <= v["RTL"], cold, warm)
    else:
        response, swimming = v["ACT"] * _dome(t, v["RQ"], v["RTO"], v["RTM"]), xp.zeros_like(t)

    # Forms 1 and 4 of egestion and excretion are form 2 with some coefficients at 0.
    above_zero = xp.maximum(t, _COLDEST_POWER)
    egested, offset = v["FA"] * above_zero ** v.get("FB", 0.0), xp.zeros_like(t)
    if forms["EGEQ"] == 3:
        scale = (1 - indigestible) / 0.9
        egested, offset = egested * scale, offset + indigestible - 0.1 * scale
    days = Days(
        intake=v["CA"] * _feeding_response(forms["CEQ"], v, t) * prey_energy,
        respiration=v["RA"] * response * oxycalorific(physiology),
        swimming=swimming,
        egested=egested,
        egested_offset=offset,
        excreted=v["UA"] * above_zero ** v.get("UB", 0.0),
    )
    powers, effects = (v["CB"], v["RB"], v.get("RK4", 0.0)), (v.get("FG", 0.0), v.get("UG", 0.0))
    return Rates(days, powers, effects, v["SDA"])


def _feeding_response(form: int, v: Any, t: Any) -> Any:
    xp = backend(t)
    match form:
        case 1:
            return xp.exp(v["CQ"] * t)
        case 2:
            return _dome(t, v["CQ"], v["CTO"], v["CTM"])
        case 3:
            rising = _sigmoid((t - v["CQ"]) / (v["CTO"] - v["CQ"]), v["CK1"])
            return rising * _sigmoid((v["CTL"] - t) / (v["CTL"] - v["CTM"]), v["CK4"])
    return xp.exp(v["CQ"] * t + v["CK1"] * t**2 + v["CK4"] * t**3)


def _dome(t: Any, factor: Any, optimum: Any, limit: Any) -> Any:
    """1 at the optimum, and 0 from the limit on (Kitchell et al. 1977)."""
    xp = backend(t)
    z, y = xp.log(factor) * (limit - optimum), xp.log(factor) * (limit - optimum + 2)
    x = z**2 * (1 + xp.sqrt(1 + 40 / y)) ** 2 / 400
    v = xp.where(t < limit, (limit - t) / (limit - optimum), 1.0)  # Keeps gradients finite.
    return xp.where(t < limit, xp.exp(x * (xp.log(v) + 1 - v)), 0.0)


def _sigmoid(position: Any, start: Any) -> Any:
    """A logistic curve from `start` at position 0 to 0.98 at 1 (Thornton & Lessem 1978)."""
    xp = backend(position)
    steepness = xp.log(0.98 * (1 - start) / (0.02 * start))
    return 1 / (1 + (1 - start) / start * xp.exp(xp.minimum(-steepness * position, 300)))
