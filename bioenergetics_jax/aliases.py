"""Modules that an earlier release documented, under their names of then."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# Each old module, and those that now hold its names.
MOVED = {
    "errors": ("support.errors",),
    "model.catalogue": (
        "components.parameters",
        "components.options",
        "environment.calendar",
        "growth.family",
    ),
    "model.formulas": ("growth.formulas",),
}


class _Alias(ModuleType):
    """Imports nothing until a name is asked for."""

    def __getattr__(self, name: str) -> Any:
        homes = () if name.startswith("__") else MOVED[self.__name__.partition(".")[2]]
        for home in homes:
            if hasattr(module := import_module(f"{__package__}.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


def install() -> None:
    for old in MOVED:
        sys.modules.setdefault(f"{__package__}.{old}", _Alias(f"{__package__}.{old}"))
