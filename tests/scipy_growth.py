"""The growth equations solved by SciPy in plain weights: the tests' independent answer.

Walters & Essington (2010), equations 13-19. Nothing here may import the package.
"""

import math

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import expit

# Starting values of Taylor & Walters (2010), Appendix B, with Qc and Qm exchanged.
# They do not print L0, hatch or the spawning values, which are our choice.
PIKEMINNOW = {
    "H": 1.41,
    "m": 0.665,
    "d": 0.63,
    "n": 0.77,
    "Qc": 8.19,
    "Qm": 2.82,
    "theta": 0.2,
    "a": 1e-5,
    "b": 3.0,
    "g": 0.25,
    "Tm": 24.0,
    "T_max": 18.5,
    "T_mean": 4.8,
    "T_winter": 3.2,
    "T_offset": 0.67,
    "L0": 10.0,
    "hatch": 0.5,
    "spawn_time": 0.5,
    "maturity_age": 4.0,
    "spawn_loss": 0.15,
    "fs": 0.1,
    "e": 0.6,
}


def solve(
    parameters,
    ages,
    *,
    allocation="intake",
    temperature=None,
    cohort=0,
    warming=0.0,
    fattening=False,
    shared=lambda year, age: 1.0,
):
    """Length, weight, ration (g/yr), and grams consumed, respired and spawned since hatching.

    `ages` are years since hatching, in any order. At the very moment of a spawning, the fish has
    already spawned. `temperature` is None (the yearly sine), a number, or a function of the
    decimal calendar year, cohort + hatch + age. Fattening is exact here, not smoothed.
    `shared` multiplies the intake and, if the fish has a skeleton, its metabolism.
    """
    if allocation not in ("continuous", "intake", "surplus"):
        raise ValueError(f"unknown allocation {allocation!r}")
    p = {"u": 0.0, "v": 0.0, "W_inf": None, **parameters}
    ages = np.atleast_1d(np.asarray(ages, dtype=float))
    if not np.all(ages >= 0):
        raise ValueError("ages must be 0 or more")

    def rates(age, state):
        # A trial step may overshoot below zero, where the powers are undefined.
        W, Ws = max(state[0], 1e-300), max(state[1], 1e-300)
        year = cohort + p["hatch"] + age
        T = _water_temperature(p, temperature, year) + warming
        fc = p["Qc"] ** ((T - 10) / 10) * expit(-p["g"] * (T - p["Tm"]))
        fm = p["Qm"] ** ((T - 10) / 10)
        angle = 2 * math.pi * (year % 1)
        F = math.exp(p["u"] * math.sin(angle) + p["v"] * math.cos(angle))
        intake = p["H"] * (Ws / p["fs"]) ** p["d"] * fc * F * shared(year, age)
        metabolism = p["m"] * W ** p["n"] * fm
        metabolism *= 1 if allocation == "continuous" else shared(year, age)
        growth = intake - metabolism
        structural = _structural_growth(p, allocation, fattening, W, Ws, intake, growth)
        return [growth, structural, intake / p["e"], metabolism, 0.0]

    W0 = p["a"] * p["L0"] ** p["b"]
    state = np.array([W0, p["fs"] * W0, 0.0, 0.0, 0.0])  # W, Ws, consumed, respired, spawned
    spawnings = [] if allocation == "continuous" else _spawning_ages(p, ages.max())
    states, start = {}, 0.0
    for stop in sorted({*ages, *spawnings}):
        if stop > start:
            # The cap on the step keeps the solver from striding over a short warm spell.
            solution = solve_ivp(
                rates, (start, stop), state, "DOP853", rtol=1e-10, atol=1e-14, max_step=1 / 52
            )
            if not solution.success:
                raise RuntimeError(f"at age {solution.t[-1]:.4f}: {solution.message}")
            state = solution.y[:, -1]
        if stop in spawnings:
            eggs = p["spawn_loss"] * state[0]
            state = state + np.array([-eggs, 0.0, 0.0, 0.0, eggs])
        states[stop], start = state, stop

    W, Ws, consumed, respired, spawned = np.array([states[age] for age in ages]).T
    return {
        "length": (Ws / (p["fs"] * p["a"])) ** (1 / p["b"]),
        "weight": W,
        "ration": np.array([rates(age, states[age])[2] for age in ages]),
        "consumed": consumed,
        "respired": respired,
        "spawned": spawned,
    }


def _water_temperature(p, temperature, year):
    if temperature is None:
        wave = math.sin(2 * math.pi * (year % 1 + p["T_offset"]))
        return max(p["T_winter"], p["T_mean"] + (p["T_max"] - p["T_mean"]) * wave)
    return float(temperature(year) if callable(temperature) else temperature)


def _structural_growth(p, allocation, fattening, W, Ws, intake, growth):
    if allocation == "continuous":
        return p["fs"] * growth
    normal_ratio = p["fs"] * (max(0.0, 1 - W / p["W_inf"]) ** 0.1 if fattening else 1.0)
    C = 2 * expit(p["theta"] * (normal_ratio * W - Ws))
    if allocation == "surplus":
        return p["fs"] * C * max(0.0, growth)
    if p["W_inf"] is None:
        upkeep = p["m"] / p["H"] * W ** (p["n"] - p["d"])
    else:
        upkeep = (W / p["W_inf"]) ** (p["n"] - p["d"])
    return p["fs"] * C * max(0.0, 1 - upkeep) * intake


def _spawning_ages(p, oldest):
    first = (p["spawn_time"] - p["hatch"]) % 1
    # Rounded, so that 0.3 - 0.1 + 4 counts as the age 4.2.
    yearly = (round(first + k, 12) for k in range(int(oldest) + 1))
    return [age for age in yearly if p["maturity_age"] <= age <= oldest]
