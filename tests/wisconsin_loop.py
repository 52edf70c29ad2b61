"""Invented species, and a plain loop written from the Wisconsin model's published equations."""

from math import exp, log, sqrt
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.optimize import brentq


def made_up(text):
    common = "CA=0.3 CB=-0.28 RB=-0.21 SDA=0.16 FA=0.17 UA=0.04 FB=-0.2 FG=0.6 UB=0.5 UG=-0.3 "
    return {name: float(value) for name, value in (p.split("=") for p in (common + text).split())}


# Between them, these have every form of every equation.
SPECIES = {
    "One": made_up(
        "CEQ=1 CQ=0.02 REQ=1 RA=0.002 RQ=0.06 RTO=0.02 RTL=12 ACT=8 BACT=0.05 RK1=9 RK4=0.1 "
        "RK5=0.01 EGEQ=1 EXEQ=1 PREDEDEQ=1 ED=4400"
    ),
    "Two (young)": made_up(
        "CEQ=2 CQ=2.2 CTO=15 CTM=19 REQ=2 RA=0.008 RQ=2.1 RTO=26 RTM=31 ACT=1.3 EGEQ=2 EXEQ=2 "
        "PREDEDEQ=2 Alpha1=4000 Beta1=20 Cutoff=40 Alpha2=4600 Beta2=5"
    ),
    "Three (young)": made_up(
        "CEQ=3 CQ=4 CTO=15 CTM=18 CTL=25 CK1=0.3 CK4=0.1 REQ=1 RA=0.002 RQ=0.06 RTO=0 EGEQ=3 "
        "EXEQ=3 PREDEDEQ=3 Alpha1=3000 Beta1=0.12"
    ),
    "Four": made_up(
        "CEQ=4 CQ=-0.05 CK1=0.006 CK4=-0.0002 REQ=2 RA=0.008 RQ=2.1 RTO=26 RTM=31 ACT=1.3 EGEQ=4 "
        "EXEQ=4 PREDEDEQ=1 ED=5200"
    ),
}
CELSIUS = np.linspace(5, 21, 90)
SERIES = pd.DataFrame({"day": [1, 90], "temperature": [5, 21]})


def table(name="", **changes):
    rows = SPECIES | ({name: SPECIES[name] | changes} if name else {})
    return pd.DataFrame(rows).T.rename_axis("Species").reset_index()


def dome(t, q, best, top):
    if t >= top:
        return 0
    v, z, y = (top - t) / (top - best), log(q) * (top - best), log(q) * (top - best + 2)
    x = z**2 * (1 + sqrt(1 + 40 / y)) ** 2 / 400
    return v**x * exp(x * (1 - v))


def feeding(s, t):
    if s.CEQ == 2:
        return dome(t, s.CQ, s.CTO, s.CTM)
    if s.CEQ == 3:
        l1 = exp(log(0.98 * (1 - s.CK1) / (0.02 * s.CK1)) / (s.CTO - s.CQ) * (t - s.CQ))
        l2 = exp(log(0.98 * (1 - s.CK4) / (0.02 * s.CK4)) / (s.CTL - s.CTM) * (s.CTL - t))
        return s.CK1 * l1 / (1 + s.CK1 * (l1 - 1)) * s.CK4 * l2 / (1 + s.CK4 * (l2 - 1))
    return exp(s.CQ * t + (s.CK1 * t**2 + s.CK4 * t**3 if s.CEQ == 4 else 0))


def breathing(s, t, w):
    if s.REQ == 2:
        return dome(t, s.RQ, s.RTO, s.RTM) * s.ACT
    if not s.RTO:
        return exp(s.RQ * t)
    speed = w**s.RK4 * (s.ACT * exp(s.BACT * t) if t <= s.RTL else s.RK1 * exp(s.RK5 * t))
    return exp(s.RQ * t) * exp(s.RTO * speed)


def content(s, w):
    if s.PREDEDEQ == 2:
        return w * (s.Alpha1 + s.Beta1 * w if w < s.Cutoff else s.Alpha2 + s.Beta2 * w)
    return w * (s.ED if s.PREDEDEQ == 1 else s.Alpha1 * w**s.Beta1)


def by_loop(name, p, w, prey=4000, hard=0.1):
    """The final weight, and the grams eaten."""
    s, food = SimpleNamespace(**SPECIES[name]), 0
    for t, density in np.broadcast(CELSIUS, prey):
        c = p * s.CA * w**s.CB * feeding(s, t) * density
        pe = s.FA * t**s.FB * exp(s.FG * p)
        f = c * [s.FA, pe, (pe - 0.1) / 0.9 * (1 - hard) + hard, s.FA * t**s.FB][int(s.EGEQ) - 1]
        ue = s.UA * t**s.UB * exp(s.UG * p)
        u = (c - f) * [s.UA, ue, ue, s.UA * t**s.UB][int(s.EXEQ) - 1]
        r = 13560 * s.RA * w**s.RB * breathing(s, t, w)
        food += c * w / density
        joules = content(s, w) + w * (c - f - u - s.SDA * (c - f) - r)
        w = brentq(lambda w, joules=joules: content(s, w) - joules, 0.01, 1e5)
    return w, food
