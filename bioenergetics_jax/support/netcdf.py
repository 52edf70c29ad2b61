"""Groups of arrays as one netCDF file.

Python does the reading and writing, because HDF5 crashes on a full disk, and its file locks fail
on some network drives.
"""

import sys
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path

import xarray as xr


def write_groups(groups: Mapping[str, xr.Dataset], path: Path) -> None:
    """A file that `arviz.from_netcdf` opens, under ArviZ 0.23 and 1.x."""
    # Beside a Dask cluster, xarray would ask the scheduler to lock the buffer, which fails.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler=dask.get) if dask else nullcontext():
        contents = xr.DataTree.from_dict(dict(groups)).to_netcdf(engine="h5netcdf")
    path.write_bytes(contents)


def read_groups(path: Path) -> dict[str, xr.Dataset]:
    with path.open("rb") as file, xr.open_datatree(file, engine="h5netcdf") as tree:
        return {name: node.to_dataset().load() for name, node in tree.children.items()}
