"""Results on disk. docs/results.md describes the format."""

import hashlib
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import FileError, OptionError, import_extra, warn
from ..storage import replacing
from .grid import Grid, shape_of
from .json_arrays import from_json, to_json
from .netcdf import legal_names, read_netcdf, write_netcdf
from .paths import check_writable, writing
from .tables import read_last_columns, write_csv, write_gdat

__all__ = [
    *("FORMAT_VERSION", "SUFFIXES", "check_destination", "load", "save", "sidecar"),
    *("check_writable", "from_json", "to_json", "writing"),  # which checkpoints use too
]

FORMAT_VERSION = 2
SUFFIXES = {
    **dict.fromkeys((".nc", ".netcdf", ".nc4"), "netcdf"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    ".csv": "csv",
    ".gdat": "gdat",
}
_EXTRAS = {"netcdf": "netCDF4", "parquet": "pyarrow.parquet"}
_KEY = "sbmlssa"


def sidecar(path: Path) -> Path:
    """The JSON file beside a text table, which holds all that the table does not."""
    return path.with_name(path.name + ".json")


def check_destination(path: Path) -> str:
    """The format that a path asks for, once it is known that it can be written."""
    kind = SUFFIXES.get(path.suffix.lower())
    if kind is None and not path.is_dir():
        raise OptionError(
            f"Cannot tell the format for {str(path)!r}. End it in .csv, .gdat, .nc or .parquet."
        )
    check_writable(path)
    if kind in _EXTRAS:
        import_extra(_EXTRAS[kind], kind, f"Writing {path.suffix} files")
    else:
        check_writable(sidecar(path))
    return str(kind)


def save(path: Path, grid: Grid, metadata: Mapping[str, object]) -> None:
    """Write in the format of the path's suffix. A failure leaves any older file whole."""
    kind = check_destination(path)
    metadata = {
        "format": _KEY,
        "format_version": FORMAT_VERSION,
        **metadata,
        "columns": list(grid.values),
        "axes": grid.axes,
    }
    if kind == "netcdf":
        _save_netcdf(path, grid, metadata)
    elif kind == "parquet":
        _save_parquet(path, grid, metadata)
    else:
        _save_text(path, kind, grid, metadata)


def _save_text(path: Path, kind: str, grid: Grid, metadata: Mapping[str, object]) -> None:
    """Both drafts are written in full before either replaces its file."""
    write_table = write_csv if kind == "csv" else write_gdat
    with writing(path), replacing(sidecar(path)) as beside, replacing(path) as draft:
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            write_table(file, grid)
        with beside.open("w", encoding="ascii", newline="") as file:
            file.write(to_json({**metadata, "table_sha256": _checksum(draft)}, indent=1))
            file.flush()
            os.fsync(file.fileno())
        check_writable(sidecar(path))  # a long table gave another program time to open it


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _save_netcdf(path: Path, grid: Grid, metadata: Mapping[str, object]) -> None:
    names = legal_names(grid)
    variables = [names[name] for name in grid.distinct_names()]
    with writing(path), replacing(path) as draft:
        write_netcdf(draft, grid, names, {_KEY: to_json({**metadata, "variables": variables})})


def _save_parquet(path: Path, grid: Grid, metadata: Mapping[str, object]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with writing(path), replacing(path) as draft:
        tables = (pa.table(columns, names=grid.header()) for columns in grid.chunks(2**23))
        first = next(tables)
        schema = first.schema.with_metadata({_KEY: to_json(metadata)})
        with pq.ParquetWriter(draft, schema) as writer:
            writer.write_table(first)
            for table in tables:
                writer.write_table(table)


def load(path: Path) -> tuple[Grid, dict[str, Any]]:
    """(the table, the metadata). The first bytes tell the format, whatever the suffix."""
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"PAR1":
        parquet = import_extra(_EXTRAS["parquet"], "parquet", "Reading Parquet files")
        table = parquet.read_table(path, thrift_string_size_limit=2**31 - 1)
        metadata = _checked(path, (table.schema.metadata or {}).get(_KEY.encode()))
        labels = table.num_columns - len(metadata["columns"])
        columns = [column.to_numpy() for column in table.columns[labels:]]
    elif magic in (b"\x89HDF", b"CDF\x01", b"CDF\x02"):
        import_extra(_EXTRAS["netcdf"], "netcdf", "Reading netCDF files")
        dataset = read_netcdf(path)
        metadata = _checked(path, dataset.attrs.get(_KEY))
        columns = [dataset[name].values for name in metadata["variables"]]
    else:
        metadata = _checked(path, sidecar(path).read_bytes())
        columns = list(read_last_columns(path, len(metadata["columns"])).T)
        if _checksum(path) != metadata["table_sha256"]:
            warn(
                f"{path} has changed since it was saved, so {sidecar(path).name} may not describe "
                "it."
            )
    shape = shape_of(metadata["axes"])
    if any(column.size != math.prod(shape) for column in columns):
        raise ValueError("rows are missing, or were added")
    arrays = (np.reshape(column, shape) for column in columns)
    return Grid(metadata["axes"], dict(zip(metadata["columns"], arrays, strict=True))), metadata


def _checked(path: Path, text: str | bytes | None) -> dict[str, Any]:
    """The metadata in `text`, if it is ours and of a version that we read."""
    metadata = from_json(text or "{}")
    if metadata.get("format") != _KEY:
        raise FileError(f"{path} was not saved by sbmlssa. Open it with pandas or xarray instead.")
    if metadata["format_version"] > FORMAT_VERSION:
        raise FileError(
            f"{path} has format version {metadata['format_version']}, and this sbmlssa reads up to "
            f"{FORMAT_VERSION}. Upgrade sbmlssa."
        )
    return metadata
