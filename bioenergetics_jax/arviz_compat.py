"""Every use of ArviZ, whose releases 0.23 and 1.x differ widely."""

import os
import warnings
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import xarray as xr


@cache
def arviz() -> Any:
    """Imported on first use, as it takes seconds."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.x daily.
        import arviz

    return arviz


def is_legacy() -> bool:
    return arviz().__version__.startswith("0.")


def mixing(draws: np.ndarray) -> dict[str, np.ndarray]:
    """Bulk ESS, tail ESS and rank-normalised R-hat of [chain, draw, quantity]."""
    az = arviz()
    chains, length, count = draws.shape
    if length < 8:
        return dict.fromkeys(("ess_bulk", "ess_tail", "r_hat"), np.full(count, np.nan))

    def dataset(values: np.ndarray) -> xr.Dataset:
        return xr.Dataset({"x": (("chain", "draw", "quantity"), values)})

    halves = draws[:, : length // 2 * 2].reshape(2 * chains, length // 2, count)
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "ess_bulk": az.ess(dataset(draws), method="bulk")["x"].to_numpy(),
            "ess_tail": az.ess(dataset(draws), method="tail", prob=(0.05, 0.95))["x"].to_numpy(),
            # R-hat needs two chains, so a lone one is compared with its own second half.
            "r_hat": az.rhat(dataset(draws if chains > 1 else halves))["x"].to_numpy(),
        }


def to_idata(groups: Mapping[str, xr.Dataset]) -> Any:
    """An `InferenceData` under ArviZ 0.23, and an `xarray.DataTree` under 1.x."""
    if not is_legacy():
        return xr.DataTree.from_dict(dict(groups))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # About groups that it has no name for.
        return arviz().InferenceData(**groups)


def write_groups(groups: Mapping[str, xr.Dataset], path: os.PathLike) -> None:
    """A netCDF file that `arviz.from_netcdf` opens under either release."""
    xr.DataTree.from_dict(dict(groups)).to_netcdf(path, engine="h5netcdf")


def read_groups(path: os.PathLike) -> dict[str, xr.Dataset]:
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        return {name: node.to_dataset().load() for name, node in tree.children.items()}
