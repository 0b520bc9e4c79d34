"""netCDF files: the names that they allow, and the paths that their library can open."""

import os
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from .grid import Grid

if TYPE_CHECKING:
    from xarray import Dataset

_IN_MEMORY = "sbmlssa-in-memory.nc"  # the library wants a name even for what is no file


def legal_names(grid: Grid) -> dict[str, str]:
    """For each axis and column, a distinct name that netCDF allows. It forbids "[X]"."""
    names = dict.fromkeys((*grid.axes, *grid.header()))
    taken = set(names)
    found = {}
    for name in names:
        legal = re.sub(r"^\W|[/\x00-\x1f]|\s$", "_", name)[:60]
        while legal != name and legal in taken:
            legal += "_"
        taken.add(legal)
        found[name] = legal
    return found


def write_netcdf(path: Path, grid: Grid, names: dict[str, str], attributes: dict[str, str]) -> None:
    """`names` is from `legal_names`. Each variable keeps its own name as `long_name`."""
    dataset = grid.to_xarray()
    for name in names:
        if name in dataset.variables:
            dataset[name].attrs["long_name"] = name
    dataset = dataset.rename({name: legal for name, legal in names.items() if name != legal})
    dataset.attrs = attributes
    if _library_can_open(path):
        dataset.to_netcdf(path, engine="netcdf4")
    else:
        path.write_bytes(_as_bytes(dataset))


def read_netcdf(path: Path) -> "Dataset":
    import netCDF4
    import xarray as xr

    if _library_can_open(path):
        return xr.load_dataset(path, engine="netcdf4")
    with netCDF4.Dataset(_IN_MEMORY, memory=path.read_bytes()) as file:
        return xr.open_dataset(xr.backends.NetCDF4DataStore(file)).load()


def _library_can_open(path: Path) -> bool:
    """The library is given a path in UTF-8, which on Windows it reads in the local code page.

    Every other file passes through memory, since a temporary folder may have such a name too.
    """
    try:
        os.path.abspath(path).encode("ascii" if sys.platform == "win32" else "utf-8")
    except UnicodeEncodeError:
        return False
    return True


def _as_bytes(dataset: "Dataset") -> memoryview:
    """Only a fallback: such a file lists its variables by name, and cannot be appended to."""
    import netCDF4
    import xarray as xr

    file = netCDF4.Dataset(_IN_MEMORY, "w", memory=0)
    try:
        dataset.dump_to_store(xr.backends.NetCDF4DataStore(file))
    finally:
        content = file.close()
    return content
