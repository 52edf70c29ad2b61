"""How JAX is set up around a top-level call."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, wraps
from threading import Lock
from typing import Any, ParamSpec, TypeVar

import jax
from threadpoolctl import threadpool_limits

from bioenergetics_jax.support.errors import InputError, unknown_name
from bioenergetics_jax.support.programs import Program

P = ParamSpec("P")
T = TypeVar("T")

# XLA's CPU backend runs a loop one operation at a time unless the loop is "small". This counts
# the growth solve as small, so that it becomes one piece of machine code. XLA reads the setting
# when JAX starts. Without it a fit is slower and rounds differently, so none of our calls may
# start JAX outside `double_precision`.
_EXTRA_OPTIONS = "--xla_backend_extra_options"
_SMALL_LOOPS = "xla_cpu_small_while_loop_byte_threshold=100000"

# Chains already use every core, and the arrays are small: splitting one operation over threads, or
# handing it to a matrix library, costs more than it saves.
_CPU_OPTIONS = {
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,tree_reduction_rewriter",
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
    "xla_cpu_parallel_codegen_split_count": 2,  # Each piece costs time to set up.
    # These two halve the time to compile, and the code runs as fast.
    "xla_cpu_use_fusion_emitters": False,
    "xla_llvm_disable_expensive_passes": True,
}
_UNOPTIMISED = {"xla_backend_optimization_level": 0}
# Otherwise a GPU adds up in any order, and picks kernels by timing them, so draws would not repeat.
GPU_OPTIONS = {"xla_gpu_deterministic_ops": True}


@contextmanager
def double_precision() -> Iterator[None]:
    """Work runs on the CPU inside it, unless sent elsewhere."""
    flags = os.environ.get("XLA_FLAGS", "")
    if _EXTRA_OPTIONS not in flags:
        os.environ["XLA_FLAGS"] = f"{flags} {_EXTRA_OPTIONS}={_SMALL_LOOPS}".strip()
    # Also read at the start. Handing each short call to another thread costs a third more.
    if jax.config.read("jax_cpu_enable_async_dispatch"):
        jax.config.update("jax_cpu_enable_async_dispatch", False)
    with jax.enable_x64(True), jax.default_device(current_device() or _host()):
        yield


def require_double_precision() -> None:
    if not jax.config.jax_enable_x64:  # type: ignore[attr-defined]
        raise InputError(
            "The model needs double precision, and JAX is set to single. Run it inside "
            '`with jax.enable_x64(True):`, or first call jax.config.update("jax_enable_x64", True).'
        )


def current_device() -> Any:
    """None outside `double_precision`, unless the user has chosen one."""
    return jax.config.jax_default_device  # type: ignore[attr-defined]


def has_gpu() -> bool:
    try:
        return bool(find_device("gpu"))
    except InputError:
        return False


def _host() -> jax.Device:
    try:
        return jax.devices("cpu")[0]
    except RuntimeError:  # JAX_PLATFORMS leaves it out.
        return jax.devices()[0]


def in_double_precision(function: Callable[P, T]) -> Callable[P, T]:
    @wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> T:
        with double_precision():
            return function(*args, **kwargs)

    return wrapped


def jit(function: Callable[..., Any], seldom: bool = False) -> Program:
    """Like `jax.jit`, with our compiler options, and kept between runs.

    Code that is `seldom` run is not optimised, which halves the time to compile it.
    """
    device = current_device()
    if device is None or isinstance(device, str):
        device = jax.devices(device)[0]
    if device.platform == "cpu":
        return Program(
            function, device, lambda: _known_options() | (_UNOPTIMISED if seldom else {})
        )
    return Program(function, device, GPU_OPTIONS.copy if device.platform == "gpu" else dict)


@cache
def _known_options() -> dict[str, Any]:
    """Those of our options that this release of XLA knows."""
    trivial = jax.jit(lambda: ()).lower()

    def accepted(options: dict[str, Any]) -> bool:
        try:
            trivial.compile(options)
        except jax.errors.JaxRuntimeError:
            return False
        return True

    if accepted(_CPU_OPTIONS):
        return _CPU_OPTIONS
    return {name: value for name, value in _CPU_OPTIONS.items() if accepted({name: value})}


@in_double_precision
def find_device(kind: str) -> jax.Device:
    if kind not in ("cpu", "gpu"):
        raise unknown_name("device", kind, ("cpu", "gpu"))
    try:
        return jax.devices(kind)[0]
    except RuntimeError:
        raise InputError(
            f"JAX finds no {kind.upper()}. For an NVIDIA card, install its support with "
            '`pip install "jax[cuda13]"` (or cuda12, for an older driver), which this '
            "package's extras of those names also do; or use --device cpu."
        ) from None


def cores() -> int:
    """How many threads a fit may use."""
    if (given := os.environ.get("BIOENERGETICS_THREADS", "")).isdecimal() and int(given):
        return int(given)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _OneMatrixThread:
    """Holds NumPy's matrix library to one thread, for as long as any fit is inside it.

    Its rounding depends on its threads, and chains magnify the last digit into other draws. The
    limit is the whole process's, so the last fit to leave restores it.
    """

    def __init__(self) -> None:
        self._lock, self._inside = Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._limits = threadpool_limits(1, "blas")
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._limits.restore_original_limits()


one_matrix_thread = _OneMatrixThread()


@contextmanager
def threads(count: int | None = None) -> Iterator[ThreadPoolExecutor]:
    """Workers with the caller's precision and device, which JAX keeps per thread.

    Compiled code releases Python's lock, so threads use every core without any set-up before JAX
    starts, as in a notebook.
    """
    device = current_device()
    contexts = []  # Held, since dropping one would end it.

    def inherit() -> None:
        for context in (jax.enable_x64(True), jax.default_device(device)):
            context.__enter__()
            contexts.append(context)

    pool = ThreadPoolExecutor(count or cores(), initializer=inherit)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
