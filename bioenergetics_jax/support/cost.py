"""Refuses work whose sizes, each within its own limit, multiply to more than a computer can do.

docs/commands.md lists the limits. Each stands for a few GB of memory, or minutes of waiting
with nothing to show.
"""

import math
import os
from collections.abc import Mapping

from bioenergetics_jax.support.errors import InputError

VARIABLE = "BIOENERGETICS_LIMITS"


def check_product(sizes: Mapping[str, float], limit: int, remedy: str) -> None:
    """`sizes` are by the plural of what they count."""
    counts = {name: math.ceil(size) for name, size in sizes.items() if size > 1}
    if math.prod(counts.values()) > limit and os.environ.get(VARIABLE, "").lower() != "off":
        product = " by ".join(f"{count:,} {name}" for name, count in counts.items())
        raise InputError(
            f"This is too large to compute: {product}, where the limit is {limit:,} in all. "
            f"{remedy} To try it anyway, set the environment variable {VARIABLE} to off."
        )
