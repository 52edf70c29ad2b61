"""A model as plain values: its growth family, its options, and a setting for each parameter."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import tomli_w

from bioenergetics_jax.model.priors import Prior

AUTO = "auto"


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
    """Made by `load_model`. Printing one shows its TOML."""

    name: str
    description: str
    growth: str
    length_unit: str  # Of every parameter and option that is a length.
    options: Mapping[str, Any]
    parameters: Mapping[str, Setting]

    @property
    def priors(self) -> dict[str, Prior]:
        return {name: s.prior for name, s in self.parameters.items() if s.prior is not None}

    @property
    def fixed(self) -> dict[str, float]:
        return {name: s.start for name, s in self.parameters.items() if s.fixed}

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
                lines.append(f'{name} = {{ prior = "{entry["prior"]}", start = {entry["start"]} }}')
            else:
                lines.append(tomli_w.dumps({name: entry}).strip())
        return "\n".join(lines) + "\n"

    __repr__ = __str__

    def __hash__(self) -> int:
        return hash(str(self))
