"""Fish growth, physiology and food consumption from lengths, tags and temperatures."""

from importlib import import_module
from time import time
from typing import Any

from bioenergetics_jax import aliases

__version__ = "0.2.0"
_IMPORTED_AT = time()

aliases.install()

# Imported on first use, so that reading and checking data never waits for JAX.
_HOMES = {
    "Data": "data",
    "InputError": "support.errors",
    "StudyWarning": "support.errors",
    "Fit": "api",
    "Model": "components.specification",
    "budget": "energetics.tag_budget",
    "compare": "api",
    "contrast": "management",
    "curve": "api",
    "figure": "management",
    "figures": "report.figures",
    "fit": "api",
    "fit_by": "batch.by_group",
    "forecast": "forecasts",
    "growth_function": "model.differentiable",
    "load": "api",
    "load_model": "model.model_files",
    "numpyro_model": "model.joint",
    "population": "management",
    "read": "data",
    "scenario": "management",
    "simulate": "api",
    "study": "batch.studies",
    "waters": "management",
    "weight_at_age": "management",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = import_module(f"{__name__}.{_HOMES[name]}")
    return home if name == "figures" else getattr(home, name)


def __dir__() -> list[str]:
    return __all__
