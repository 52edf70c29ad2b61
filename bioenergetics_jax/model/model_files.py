"""Finds and reads model files."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bioenergetics_jax.components.options import AUTO
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import MM_PER_UNIT
from bioenergetics_jax.growth.family import FAMILIES
from bioenergetics_jax.model.composition import known_parameters
from bioenergetics_jax.model.configuration import configure, in_unit
from bioenergetics_jax.support.errors import InputError, unknown_name

LARGEST_FILE = 100_000  # bytes
_TEXT_KEYS = ("based_on", "name", "description", "growth", "length_unit")
_TABLES = ("options", "parameters")

ModelSource = str | os.PathLike | Model


def ready_made() -> dict[str, Path]:
    """The models that ship with the package: inside it once built, or beside it in a checkout."""
    here = Path(__file__).parent
    folder = here / "ready_made" if (here / "ready_made").is_dir() else here.parents[1] / "models"
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}


def load_model(
    source: ModelSource,
    *,
    set: Mapping[str, Any] | None = None,
    priors: Mapping[str, str] | None = None,
    length_unit: str | None = None,
) -> Model:
    """The model `source`, which is a ready-made name, a TOML file or a `Model`, with any changes.

    `set` fixes parameters and sets options; `priors` frees parameters, as in
    `{"Qm": "lognormal(0.7, 0.2)"}`. Lengths among them are in `length_unit`, which the rest of
    the model is converted to; without it, they are in the model's own unit.
    """
    if isinstance(source, Model):
        model = source
    elif isinstance(source, str) and source not in ready_made() and source in FAMILIES.added():
        model = _of_family(source)
    else:
        model = _read(find_model(source))
    if length_unit is not None:
        model = in_unit(model, _checked_unit(length_unit))
    for name, prior in (priors or {}).items():
        if name in (set or {}):
            raise InputError(f"{name} is both fixed and given a prior. Keep one of the two.")
        if name in model.options:
            raise InputError(f"{name} is an option, which cannot have a prior. Use --set.")
        if not isinstance(prior, str) or not ("(" in prior or prior == "auto"):
            raise InputError(
                f"The prior of {name} must be like uniform(0.5, 1). To fix it, use --set instead."
            )
    return configure(model, {**(set or {}), **(priors or {})})


def _of_family(name: str) -> Model:
    """With the usual prior of every parameter that a model file would have to give."""
    bare = Model(name, f"The growth curve {name}", name, "mm", {}, {})
    needed = {n: p.usual_entry for n, p in known_parameters(bare).items() if p.required and p.prior}
    return configure(bare, {"a": {"prior": AUTO}, **needed})


def describe(path: Path) -> str:
    """A ready-made model's description, without the wait for its formula to be imported."""
    return tomllib.loads(model_text(path))["description"]


def find_model(source: str | os.PathLike) -> Path:
    models = ready_made()
    if isinstance(source, str) and source in models:
        return models[source]
    path = Path(source)
    if os.path.isfile(path):
        return path
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"There is no model file {path}. Check the path.")
    raise unknown_name("ready-made model", str(source), [*models, *FAMILIES.added()])


def model_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(content) > LARGEST_FILE:
        raise InputError(f"{path} is over {LARGEST_FILE // 1000} kB, too large for a model file.")
    utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    try:
        text = content.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _read(path: Path) -> Model:
    try:
        content = tomllib.loads(text := model_text(path))
        repr(content)  # A value too vast to show must fail here, and not in a later message.
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        hint = "Use straight quotes." if "“" in text else "`bioenergetics models ca` shows one."
        raise InputError(f"{path} is not a TOML model file: {error}. {hint}") from None
    try:
        return _from_content(content, path.stem)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _from_content(content: dict[str, Any], name: str) -> Model:
    for key, value in content.items():
        if key not in _TEXT_KEYS + _TABLES:
            raise unknown_name("top-level key", key, _TEXT_KEYS + _TABLES)
        if not isinstance(value, dict if key in _TABLES else str):
            raise InputError(f"{key} must be {'a [table]' if key in _TABLES else 'quoted text'}.")
    if (base := content.pop("based_on", None)) is not None:
        if base not in ready_made():
            raise unknown_name("ready-made model to be based on called", base, ready_made())
        if "growth" in content:
            raise InputError("A model takes its growth from the one it is based on. Leave it out.")
        model = load_model(base, length_unit=content.get("length_unit"))
        model = replace(model, name=content.get("name", name))
        model = replace(model, description=content.get("description", model.description))
        return configure(model, content.get("options", {}) | content.get("parameters", {}))
    growth = content.get("growth", "bioenergetics")
    FAMILIES.named(growth)
    unit = _checked_unit(content.get("length_unit", "mm"))
    bare = Model(content.get("name", name), content.get("description", ""), growth, unit, {}, {})
    return configure(bare, content.get("options", {}) | content.get("parameters", {}))


def _checked_unit(unit: str) -> str:
    if unit not in MM_PER_UNIT:
        raise unknown_name("length unit", unit, MM_PER_UNIT)
    return unit
