"""Components of one sort by name: the package's own, and those that users add."""

import pkgutil
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import import_module
from typing import TypeVar

from bioenergetics_jax.support.errors import InputError, unknown_name
from bioenergetics_jax.support.plugins import load_named_plugins

T = TypeVar("T")


@cache
def _listed(folders: tuple[str, ...]) -> list[str]:
    return [module.name for module in pkgutil.iter_modules(folders)]


class Registry(Mapping[str, T]):
    """Every module of `packages` gives one, as its `attribute`, and is imported on first use."""

    def __init__(self, sort: str, attribute: str, *packages: str) -> None:
        self.sort, self._attribute, self._packages = sort, attribute, packages
        self._found: dict[str, T] = {}

    def _modules(self) -> dict[str, str]:
        packages = (import_module(f"bioenergetics_jax.{name}") for name in self._packages)
        return {
            name: f"{package.__name__}.{name}"
            for package in packages
            for name in _listed(tuple(package.__path__))
        }

    def __iter__(self) -> Iterator[str]:
        load_named_plugins()
        return iter(dict.fromkeys([*self._modules(), *self._found]))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, name: str) -> T:
        if name not in self._found and (module := self._modules().get(name)):
            self._found[name] = getattr(import_module(module), self._attribute)
        if name not in self._found:
            load_named_plugins()
        return self._found[name]

    def named(self, name: str) -> T:
        """As `[name]`, with an error for users."""
        if name not in self:
            hint = "For one of your own, give its file with --plugin, or import it first."
            raise InputError(f"{unknown_name(self.sort, name, self)} {hint}")
        return self[name]

    def added(self) -> list[str]:
        """The names of those that are not the package's own."""
        return [name for name in self if name not in self._modules()]

    def add(self, name: str, component: T) -> None:
        if name in self._modules():
            raise InputError(f"The package has its own {self.sort} {name!r}. Choose another name.")
        self._found[name] = component
