"""The two ways in which the package speaks up."""

import difflib
import inspect
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """Something that the user can mend. The message says what, where and how."""

    def __str__(self) -> str:
        text = super().__str__()  # It may quote input of any length.
        return text if len(text) <= 5000 else f"{text[:500]} ... {text[-500:]}"


class DiskError(InputError):
    """The disk is full or failing."""


class StudyWarning(UserWarning):
    """Something that the user should know before trusting a result."""


OUT_OF_MEMORY = (
    "There is not enough memory. Close other programs, or ask for less: fewer --chains, --draws "
    "or --workers, or a part of the data with --where."
)


def is_out_of_memory(error: Exception) -> bool:
    """XLA has no class of error for it."""
    of_xla = isinstance(error, RuntimeError | ValueError) and not isinstance(error, InputError)
    said = "RESOURCE_EXHAUSTED" in str(error) or "Out of memory" in str(error)
    return isinstance(error, MemoryError) or (of_xla and said)


_LISTENERS: ContextVar[tuple[list[str], ...]] = ContextVar("listeners", default=())


@contextmanager
def recording() -> Iterator[list[str]]:
    """Keeps a copy of each warning given inside it."""
    heard: list[str] = []
    token = _LISTENERS.set((*_LISTENERS.get(), heard))
    try:
        yield heard
    finally:
        _LISTENERS.reset(token)


def warn(message: str) -> None:
    for heard in _LISTENERS.get():
        heard.append(message)
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("bioenergetics_jax."):
        level, frame = level + 1, frame.f_back  # Up to the user's own line.
    warnings.warn(message, StudyWarning, stacklevel=level)


def is_strict() -> bool:
    """If so, as in the tests, a figure or a check that fails is an error and not a warning."""
    return bool(os.environ.get("BIOENERGETICS_STRICT"))


def check_count(name: str, given: object, low: int, high: int) -> None:
    if isinstance(given, bool) or not isinstance(given, Integral) or not low <= int(given) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high:,}.")


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a wrong name, which answers with the right ones."""
    names = list(valid)
    close = [option for option in names if option.lower() == str(name).lower()]
    close = close or difflib.get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"There is no {kind} {name!r}.{hint} Choose from: {', '.join(names)}.")


def checked_number(name: str, value: Any, lower: float, upper: float, unit: str = "") -> float:
    if not isinstance(value, Real) or not lower <= float(value) <= upper:
        raise InputError(
            f"{name} must be a number from {lower:g} to {upper:,g}{unit}, not {value}."
        )
    return float(value)
