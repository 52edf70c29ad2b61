"""A model as plain values: its growth family, its options, and a setting for each parameter."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import tomli_w

from bioenergetics_jax.components.options import AUTO, Options, as_text, names, option
from bioenergetics_jax.components.priors import Prior
from bioenergetics_jax.support.errors import InputError


def _as_shares(entry: Any) -> dict[str, float]:
    """A table, or text such as F:2,M:1."""
    try:
        pairs = (part.split(":") for part in str(entry).split(","))
        shares = entry if isinstance(entry, Mapping) else {k.strip(): float(v) for k, v in pairs}
    except ValueError:
        shares = {"": 0}
    if not all(isinstance(share, int | float) and 0 < share < 1e9 for share in shares.values()):
        raise InputError("group_shares must give each group a positive number, as in F:2,M:1.")
    return {str(label): float(share) for label, share in shares.items()}


@dataclass(frozen=True)
class GroupOptions(Options):
    group: str | None = option(
        "the column that sorts fish into groups",
        read=as_text,
        methods="Some parameters differed by {group}, which was marginalised where unknown.",
    )
    unknown_group: tuple[str, ...] = names("values that mean the group is unknown")
    separate: tuple[str, ...] = names("parameters that each group has its own of")
    pooled: tuple[str, ...] = names(
        "parameters that vary about a common value",
        "The groups' values of {pooled} were partially pooled, as normal (or, if positive, "
        "lognormal) random effects about a common value.",
    )
    group_shares: dict[str, float] | None = option(
        "each group's share of the fish", read=_as_shares
    )


SLASH = "\N{DIVISION SLASH}"


def indexed(name: str, *labels: object) -> str:
    """Such as Linf[F]. Only this builds those names, and only `split_name` parses them."""
    return f"{name}[{','.join(map(str, labels))}]"


def as_label(text: str) -> str:
    """A covariate's header, as it stands in a name; and a group's, in earlier releases."""
    return re.sub(r"[^\w .+-]", "_", text)


def group_label(text: str) -> str:
    """As written, but for a slash: netCDF would take that for a folder, so it has its twin."""
    return "".join(c if c.isprintable() else " " for c in text).replace("/", SLASH)


def split_name(name: str) -> tuple[str, str | None]:
    """ "Linf[F]" gives ("Linf", "F"), and "Linf" gives ("Linf", None)."""
    base, bracket, rest = name.partition("[")
    return (base, rest[:-1]) if bracket and rest.endswith("]") else (name, None)


@dataclass(frozen=True)
class Setting:
    """A fixed number, a prior, or (`automatic`) whichever of them suits the data."""

    value: float | None = None  # Beside a prior, this is what `curve` and `simulate` use.
    prior: Prior | None = None
    automatic: bool = False

    @property
    def fixed(self) -> bool:
        return self.prior is None and not self.automatic

    @property
    def start(self) -> float:
        if self.value is not None:
            return self.value
        assert self.prior is not None
        return float(self.prior.quantile(0.5))

    def as_toml(self) -> Any:
        if self.fixed:
            return self.value
        prior = AUTO if self.automatic else str(self.prior)
        return prior if self.value is None else {"prior": prior, "start": self.value}


@dataclass(frozen=True)
class Model:
    """Made by `load_model`. Printing one shows its TOML.

    `starts` has a value for every parameter, `priors` the free ones, and `fixed` the others.
    """

    name: str
    description: str
    growth: str
    length_unit: str  # Of every parameter and option that is a length.
    options: Mapping[str, Any]
    parameters: Mapping[str, Setting]

    @property
    def priors(self) -> dict[str, Prior]:
        """Of the free parameters. One that is separate by group is free only in its copies."""
        separate = {
            name
            for name in self.varied
            if name not in GroupOptions.of(self).pooled
            and all(indexed(name, label) in self.parameters for label in self.groups)
        }
        settings = self.parameters.items()
        return {name: s.prior for name, s in settings if s.prior and name not in separate}

    @property
    def fixed(self) -> dict[str, float]:
        return {n: s.start for n, s in self.parameters.items() if s.fixed and n not in self.varied}

    @cached_property
    def varied(self) -> list[str]:
        """The parameters of which groups have their own copies, such as Linf[F]."""
        bases = {base for base, index in map(split_name, self.parameters) if index is not None}
        return [name for name in self.parameters if name in bases]

    @cached_property
    def groups(self) -> dict[str, float]:
        """Each group's share of the fish: as in the data, or else equal."""
        shares = GroupOptions.of(self).group_shares or dict.fromkeys(self.labels(*self.varied), 1.0)
        return {label: shares[label] / sum(shares.values()) for label in sorted(shares)}

    def labels(self, *bases: str) -> list[str]:
        """What stands in the brackets of its parameters with any of these names."""
        split = map(split_name, self.parameters)
        return [label for base, label in split if base in bases and label is not None]

    def with_defaults(self, parameters: Mapping[str, Setting]) -> "Model":
        """With those of `parameters` that it does not have yet."""
        missing = {name: s for name, s in parameters.items() if name not in self.parameters}
        return self.updated(parameters=missing)

    def needing(
        self, name: str, usual: Setting, wanted: object, cause: str, given: Collection[str]
    ) -> "Model":
        """With a parameter that is `wanted` because of the option `cause`, or else without it."""
        if wanted:
            return self.with_defaults({name: usual})
        if name in given and name in self.parameters:
            raise InputError(f"{name} has no use without {cause}. Set that too.")
        return self.with_parameters({n: s for n, s in self.parameters.items() if n != name})

    def with_parameters(self, parameters: Mapping[str, Setting]) -> "Model":
        return replace(self, parameters=parameters)

    @property
    def starts(self) -> dict[str, float]:
        return {name: setting.start for name, setting in self.parameters.items()}

    def updated(
        self,
        options: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Setting] | None = None,
    ) -> "Model":
        return replace(
            self,
            options={**self.options, **(options or {})},
            parameters={**self.parameters, **(parameters or {})},
        )

    def __str__(self) -> str:
        head = {key: getattr(self, key) for key in ("name", "description", "growth", "length_unit")}
        options = {name: value for name, value in self.options.items() if value is not None}
        lines = [tomli_w.dumps({**head, "options": options}), "[parameters]"]
        for name, setting in self.parameters.items():
            entry = setting.as_toml()
            if isinstance(entry, dict):
                key = tomli_w.dumps({name: 0}).removesuffix(" = 0\n")  # Quoted if it must be.
                lines.append(f'{key} = {{ prior = "{entry["prior"]}", start = {entry["start"]} }}')
            else:
                lines.append(tomli_w.dumps({name: entry}).strip())
        return "\n".join(lines) + "\n"

    __repr__ = __str__

    def __hash__(self) -> int:
        return hash(str(self))
