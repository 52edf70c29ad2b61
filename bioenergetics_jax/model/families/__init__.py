"""The growth families that a model file can name: every module here, which defines `FAMILY`."""

import pkgutil
from collections.abc import Iterator, Mapping
from importlib import import_module

from bioenergetics_jax.components.parameters import Family


class _Families(Mapping[str, Family]):
    """Each is imported on first use, as the formulas need JAX."""

    def __iter__(self) -> Iterator[str]:
        return iter(
            _HOMES | {m.name: f"{__name__}.{m.name}" for m in pkgutil.iter_modules(__path__)}
        )

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, name: str) -> Family:
        if name not in _FOUND:
            if name not in list(self):
                raise KeyError(name)
            _FOUND[name] = import_module(_HOMES.get(name, f"{__name__}.{name}")).FAMILY
        return _FOUND[name]


_HOMES = {
    n: f"bioenergetics_jax.growth.classic.{n}"
    for n in "biphasic generalised gompertz logistic pauly schnute_richards somers vonbertalanffy".split()
} | {"bioenergetics": "bioenergetics_jax.growth.bioenergetic.declaration"}
_FOUND: dict[str, Family] = {}
FAMILIES = _Families()
