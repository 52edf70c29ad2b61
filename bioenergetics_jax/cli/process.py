"""Settings for a process that is the command's own, which a library call has no right to make."""

import argparse
import atexit
import gc
import os
import sys

from bioenergetics_jax.support import plugins


def set_up(arguments: argparse.Namespace) -> None:
    if getattr(arguments, "device", "cpu") == "cpu":
        os.environ.setdefault("JAX_PLATFORMS", "cpu")  # Or JAX takes memory on any card.

    # The libraries make many lasting objects, and searching them for garbage takes a second.
    gc.set_threshold(50_000, 100)
    atexit.register(gc.freeze)

    # Wherever Dask is installed, xarray imports it, only to learn that no array is one of Dask's.
    if not (getattr(arguments, "scheduler", None) or plugins.SOURCES):
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
