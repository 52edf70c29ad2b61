"""The probabilities at the two ends of the intervals that are reported."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from bioenergetics_jax.support.errors import checked_number

LEVEL = 0.9
INTERVAL = (0.05, 0.95)  # In reports, checks and studies, and in a table unless it is asked.
_ASKED: ContextVar[tuple[float, float]] = ContextVar("interval", default=INTERVAL)


def interval() -> tuple[float, float]:
    """Those of a table of answers: see `at_level`."""
    return _ASKED.get()


@contextmanager
def at_level(level: float) -> Iterator[None]:
    """Within it, each central interval holds this share of the probability."""
    checked_number("level", level, 0.01, 0.999, " (0.95 is 95%)")
    token = _ASKED.set((round((1 - level) / 2, 9), round((1 + level) / 2, 9)))
    try:
        yield
    finally:
        _ASKED.reset(token)
