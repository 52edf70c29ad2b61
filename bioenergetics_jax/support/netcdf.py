"""Groups of arrays as one netCDF file.

Python does the reading and writing, because HDF5 crashes on a full disk, and its file locks fail
on some network drives.
"""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr


def write_groups(groups: Mapping[str, xr.Dataset], path: Path) -> None:
    """A file that `arviz.from_netcdf` opens, under ArviZ 0.23 and 1.x."""
    path.write_bytes(xr.DataTree.from_dict(dict(groups)).to_netcdf(engine="h5netcdf"))


def read_groups(path: Path) -> dict[str, xr.Dataset]:
    with path.open("rb") as file, xr.open_datatree(file, engine="h5netcdf") as tree:
        return {name: node.to_dataset().load() for name, node in tree.children.items()}
