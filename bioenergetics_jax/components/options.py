"""A component's options, as the typed fields of a class.

The TOML keys, `--set`, the error messages and the report's methods all follow from these fields.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Protocol, Self

AUTO = "auto"  # Left to the data. No option is on it once a model has been adapted to them.


@dataclass(frozen=True)
class Option:
    meaning: str
    default: Any
    words: tuple[Any, ...] = ()  # None among them lets it be left out.
    numbers: tuple[float, float] | None = None
    whole: bool = False
    read: Callable[[Any], Any] | None = None  # For one that is neither a word nor a number.
    length_power: float = 0
    listed: bool = False  # Names with commas between them, which the field gives as a tuple.
    methods: str = ""  # The report's sentence if it is set, with options' names in braces.


def option(meaning: str, default: Any = None, *allowed: Any, **details: Any) -> Any:
    """A field of an `Options` class.

    Args:
        meaning: A phrase for help and for error messages.
        default: Its value in a model that does not mention it.
        allowed: A tuple of the words that it may be, and then the (lowest, highest) number.
        details: `whole=True` for whole numbers; `length_power=1` for a length, which then follows
            the data's unit; and `methods`, the report's sentence if it is set.
    """
    return field(metadata={"option": Option(meaning, default, *allowed, **details)})


def names(meaning: str, methods: str = "") -> Any:
    """A field that holds any number of names."""
    return option(meaning, read=as_text, listed=True, methods=methods)


def as_text(entry: Any) -> str:
    """One name, or several with commas between them."""
    return ",".join(map(str, entry)) if isinstance(entry, list | tuple) else str(entry)


class Configured(Protocol):
    @property
    def options(self) -> Mapping[str, Any]: ...


@dataclass(frozen=True)
class Options:
    @classmethod
    def declared(cls) -> dict[str, Option]:
        return {each.name: each.metadata["option"] for each in fields(cls)}

    @classmethod
    def of(cls, model: Configured) -> Self:
        """The model's choices. They are None, or empty, if it lacks the component."""
        chosen: dict[str, Any] = {name: model.options.get(name) for name in cls.declared()}
        for name in (name for name, declared in cls.declared().items() if declared.listed):
            chosen[name] = tuple(filter(None, map(str.strip, (chosen[name] or "").split(","))))
        return cls(**chosen)

    @classmethod
    def apply_to(cls, model: Configured) -> bool:
        """Whether the model has the component."""
        return cls.declared().keys() <= model.options.keys()
