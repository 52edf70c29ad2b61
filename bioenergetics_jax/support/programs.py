"""Functions that are traced and compiled once, and then kept for later runs.

JAX's own cache is looked up by the traced program, so every run would still import the modelling
libraries and trace the model. Here a call's signature leads straight to its compiled code.
"""

import dataclasses
import hashlib
import io
import os
import pickle
import platform
import sys
from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path
from threading import Lock
from types import FunctionType
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.experimental import serialize_executable

from bioenergetics_jax import _IMPORTED_AT
from bioenergetics_jax.support import plugins
from bioenergetics_jax.support.cache import read_entry, write_entry

PACKAGE = Path(__file__).parents[1]
TRACED_LIBRARIES = ("jax", "jaxlib", "equinox", "diffrax", "numpyro", "optax", "numpy", "scipy")
KEPT = 512  # programs, in memory


class Signature(NamedTuple):
    """All that tracing can see of a call."""

    function: Callable
    structure: Any  # Of the arguments, with their static parts.
    types: tuple  # The shape and type of each array.
    double: bool
    device: jax.Device


class Code(NamedTuple):
    run: Callable[..., list]  # From the arguments' arrays to the result's.
    result: Any  # Its structure.

    def __call__(self, arrays: list) -> Any:
        return self.result.unflatten(self.run(*arrays))


class Program:
    """Like `jax.jit(function)`, for arguments given by position."""

    def __init__(
        self, function: Callable, device: jax.Device, options: Callable[[], Mapping[str, Any]]
    ) -> None:
        self.function, self.device, self.options = function, device, options

    def __call__(self, *arguments: Any) -> Any:
        arrays, structure = jax.tree.flatten(arguments)
        if any(isinstance(array, jax.core.Tracer) for array in arrays):
            return self.function(*arguments)
        return self._code(arrays, structure)(arrays)

    def compiled(self, *arguments: Any, fixed: int = 0) -> Callable:
        """Ready for arguments just like these. The last `fixed` are kept, and not given again."""
        code = self._code(*jax.tree.flatten(arguments))
        kept = jax.device_put(jax.tree.leaves(arguments[len(arguments) - fixed :]), self.device)
        return lambda *given: code(jax.tree.leaves(given) + kept)

    def lower(self, *arguments: Any) -> jax.stages.Lowered:
        """For looking at the program."""
        return jax.jit(self.function, compiler_options=dict(self.options())).lower(*arguments)

    def _code(self, arrays: list, structure: Any) -> Code:
        types, double = tuple(map(jax.typeof, arrays)), jax.config.read("jax_enable_x64")
        signature = Signature(self.function, structure, types, double, self.device)
        with _SLOTS:
            lock, found = _slot(signature)
        with lock:  # Other threads wait for the first to compile it.
            if not found:
                found.append(_obtain(signature, self.options))
        return found[0]


_SLOTS = Lock()


@lru_cache(KEPT)
def _slot(signature: Signature) -> tuple[Lock, list[Code]]:
    return Lock(), []


def _obtain(signature: Signature, options: Callable[[], Mapping[str, Any]]) -> Code:
    """By its signature, or else by its traced text, or else compiled anew."""
    name = _name(signature)
    if name and (entry := read_entry(name)):
        traced, result = pickle.loads(entry)
        if run := _load(traced, signature.device):
            return Code(run, result)
    lowered, result = _trace(signature)
    text, chosen = lowered.as_text(), dict(options())
    traced = _digest(text, chosen, _machine(signature.device))
    # A call back into Python holds an address in this process.
    lasting = "callback" not in text
    if not (run := _load(traced, signature.device)):
        run = compiled = lowered.compile(chosen)
        if lasting:
            _save(traced, lambda: serialize_executable.serialize(compiled))
    # Routines outside the program, such as LAPACK's, are set up only by tracing.
    if name and "custom_call" not in text:
        _save(name, lambda: (traced, result))
    return Code(run, result)


def _trace(signature: Signature) -> tuple[jax.stages.Lowered, Any]:
    results = []

    def flat(*arrays: jax.Array) -> list:
        leaves, result = jax.tree.flatten(
            signature.function(*signature.structure.unflatten(arrays))
        )
        results.append(result)
        return leaves

    flat.__name__ = getattr(signature.function, "__name__", "program")
    shapes = [
        jax.ShapeDtypeStruct(each.shape, each.dtype, weak_type=each.weak_type)
        for each in signature.types
    ]
    with jax.default_device(signature.device):
        return jax.jit(flat, keep_unused=True).lower(*shapes), results[0]


def _load(name: str, device: jax.Device) -> Callable | None:
    if not (entry := read_entry(name)):
        return None
    code, takes, gives = pickle.loads(entry)
    try:
        return serialize_executable.deserialize_and_load(
            code, takes, gives, device.client, [device]
        )
    except jax.errors.JaxRuntimeError:  # As after a change of driver.
        return None


def _save(name: str, contents: Callable[[], Any]) -> None:
    # Code that came from a cache that the user has given JAX is not safe to write out again.
    if jax.config.jax_compilation_cache_dir:  # type: ignore[attr-defined]
        return
    try:
        entry = pickle.dumps(contents())
    except (pickle.PicklingError, AttributeError, NotImplementedError, TypeError, ValueError):
        return
    write_entry(name, entry)


class _Describer(pickle.Pickler):
    """Writes equal values as equal bytes, and refuses code whose source is not in `_sources`."""

    def reducer_override(self, value: Any) -> Any:
        if value is tuple:
            return NotImplemented
        if isinstance(value, FunctionType | type):
            library = value.__module__.partition(".")[0]
            if library not in (PACKAGE.name, "builtins", "copyreg", "functools", *TRACED_LIBRARIES):
                raise pickle.PicklingError
        if isinstance(value, FunctionType) and "<" in value.__qualname__:
            code, held = value.__code__, [cell.cell_contents for cell in value.__closure__ or ()]
            place = value.__module__, value.__qualname__, list(code.co_positions())
            return tuple, ([place, held, value.__defaults__, value.__kwdefaults__],)
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            fields = [getattr(value, field.name) for field in dataclasses.fields(value)]
            return tuple, ([type(value), fields],)
        return NotImplemented


def _name(signature: Signature) -> str | None:
    """None if a user's own code may take part, since that can change unseen."""
    if plugins.SOURCES or _has_changed():
        return None
    describer = _Describer(described := io.BytesIO())
    describer.fast = True  # Otherwise the bytes show which equal values are one object.
    try:
        describer.dump((signature.function, signature.structure))
    except (pickle.PicklingError, AttributeError, RecursionError, TypeError, ValueError):
        return None
    types = [(each.shape, str(each.dtype), each.weak_type) for each in signature.types]
    settings = sorted(jax.config.values.items())
    return _digest(described.getvalue(), types, settings, _sources(), _machine(signature.device))


def _machine(device: jax.Device) -> tuple:
    return _hardware(), str(device), device.device_kind, os.environ.get("XLA_FLAGS")


@cache
def _hardware() -> tuple:
    instructions = np.show_config(mode="dicts").get("SIMD Extensions")
    return platform.machine(), instructions, platform.python_version(), jax.lib.__version__


def _has_changed() -> bool:
    """Whether the code on disk may differ from what is running, as after an upgrade."""
    libraries = (sys.modules[name].__file__ for name in TRACED_LIBRARIES if name in sys.modules)
    try:
        found = [os.stat(str(path)) for path in (*_files(), *libraries)]
        return any(max(status.st_mtime, status.st_ctime) >= _IMPORTED_AT for status in found)
    except OSError:
        return True


@cache
def _files() -> list[Path]:
    return sorted(PACKAGE.rglob("*.py"))


@cache
def _sources() -> str:
    ours = [path.read_bytes() for path in _files()]
    return _digest(*ours, [version(library) for library in TRACED_LIBRARIES])


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part if type(part) is bytes else repr(part).encode()).digest())
    return digest.hexdigest()
