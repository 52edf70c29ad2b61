"""The Q10 rule for how a rate changes with temperature."""

from typing import Any


def q10(factor: Any, temperature: Any) -> Any:
    """A rate at `temperature` (°C) relative to 10 °C, if 10 degrees multiply it by `factor`.

    Numbers, NumPy arrays and JAX arrays all work, and broadcast.
    """
    return factor ** ((temperature - 10) / 10)
