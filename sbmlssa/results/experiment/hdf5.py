"""BioSimulators' reports.h5."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType

import numpy as np

from ...errors import import_extra
from ...readers.displays import Display
from .cubes import POINT, Cube, aligned

_TYPES = {"report": "SedReport", "plot2D": "SedPlot2D", "plot3D": "SedPlot3D"}


def h5py() -> ModuleType:
    return import_extra("h5py", "hdf5", "Writing reports.h5")


def _step(name: str) -> str:
    """In a path of HDF5, "." and "/" would lead elsewhere."""
    return "_" if name in ("", ".", "..") else name.replace("/", "_").replace("\0", "_")


def write_reports(path: Path, displays: Iterable[Display], cubes: Mapping[str, Cube]) -> None:
    """Each output is an array at LOCATION/ID, with a row for each of its data sets."""
    with path.open("w+b") as stream, h5py().File(stream, "w") as file:
        for display in (each for each in displays if each.columns):
            own = [cubes[each.data] for each in display.columns]
            same = aligned([Cube(np.atleast_1d(c.values), c.dimensions or (POINT,)) for c in own])
            folders = [_step(each) for each in display.location.split("/") if each]
            for depth in range(1, len(folders) + 1):
                place = "/".join(folders[:depth])
                file.require_group(place).attrs.update(uri=place, combineArchiveLocation=place)
            uri = "/".join([*folders, _step(display.id)])
            while uri in file:
                uri += "_"
            table = file.create_dataset(uri, data=[c.values for c in same], compression="gzip")
            table.attrs["_type"] = _TYPES.get(display.kind, "SedReport")
            table.attrs.update(
                uri=uri,
                sedmlId=display.id,
                sedmlDataSetIds=[each.id for each in display.columns],
                sedmlDataSetNames=[each.name for each in display.columns],
                sedmlDataSetLabels=[each.label for each in display.columns],
                sedmlDataSetDataTypes=["float64"] * len(own),
                sedmlDataSetShapes=[_shape(*pair) for pair in zip(own, same, strict=True)],
                **({"sedmlName": display.name} if display.name else {}),
            )


def _shape(own: Cube, stored: Cube) -> str:
    """Of the part of its row that holds its values."""
    return ",".join(str(own.size(each)) for each in stored.dimensions)
