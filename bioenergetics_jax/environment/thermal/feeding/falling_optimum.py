"""As `q10_with_decline`, but larger fish feel the heat sooner (Walters & Essington 2010)."""

import math
from dataclasses import replace

from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.environment.thermal.feeding.q10_with_decline import RESPONSE as PLAIN
from bioenergetics_jax.environment.thermal.response import SMALL_WEIGHT, USUAL_WEIGHT

RESPONSE = replace(
    PLAIN,
    parameters={
        **PLAIN.parameters,
        # The best temperature for growth falls by about 0.6 (Lindmark et al. 2022).
        "Tm_slope": Parameter(
            "change in Tm for each unit of log weight, °C", prior="normal(-0.6, 0.4)", start=-0.6
        ),
    },
    when_small=lambda p: {"Tm": p["Tm"] + p["Tm_slope"] * math.log(SMALL_WEIGHT / USUAL_WEIGHT)},
    methods=f"{PLAIN.methods} Tm was that of a 100 g fish, and changed with log weight.",
)
