"""Results on disk. docs/results.md describes the format."""

import base64
import contextlib
import hashlib
import io
import json
import math
import os
import re
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import FileError, OptionError, import_extra, warn
from ..storage import replacing
from .grid import Grid, shape_of
from .tables import read_last_columns, write_csv, write_gdat

FORMAT_VERSION = 2
SUFFIXES = {
    **dict.fromkeys((".nc", ".netcdf", ".nc4"), "netcdf"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    ".csv": "csv",
    ".gdat": "gdat",
}
_EXTRAS = {"netcdf": "netCDF4", "parquet": "pyarrow.parquet"}
_KEY = "sbmlssa"


def to_json(content: Any, indent: int | None = None) -> str:
    def pack(array: Any) -> Any:
        if not isinstance(array, np.ndarray):
            return array.item()  # a numpy scalar
        if (
            array.ndim == 1
            and 0 < len(array) <= 200
            and array.dtype.kind in "if"
            and np.isfinite(array).all()
        ):
            return {"$list": array.tolist(), "type": array.dtype.str}
        buffer = io.BytesIO()
        np.save(buffer, array, allow_pickle=False)
        return {"$npy": base64.b64encode(zlib.compress(buffer.getvalue(), 1)).decode()}

    return json.dumps(content, default=pack, indent=indent)


def from_json(text: str | bytes) -> Any:
    def unpack(item: dict[str, Any]) -> Any:
        if "$list" in item:
            return np.array(item["$list"], item["type"])
        if "$npy" in item:
            return np.load(
                io.BytesIO(zlib.decompress(base64.b64decode(item["$npy"]))), allow_pickle=False
            )
        return item

    return json.loads(text, object_hook=unpack)


def as_path(path: Any) -> Path:
    if not isinstance(path, (str, os.PathLike)):
        raise OptionError(f"A file's path is needed here, not {path!r:.60}.")
    return Path(path).expanduser()


def sidecar(path: Path) -> Path:
    return path.with_name(path.name + ".json")


def check_writable(path: Path) -> None:
    """Find out now, and not after a night of simulating."""
    with writing(path):
        if path.is_dir():
            raise IsADirectoryError("it is a folder")
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise PermissionError("it is not an ordinary file that may be written to")
        tempfile.TemporaryFile(dir=Path(os.path.realpath(path)).parent).close()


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


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except (
        OSError,
        RuntimeError,
        ValueError,
    ) as error:  # netCDF reports a full disk as RuntimeError
        cause = getattr(error, "strerror", None) or str(error)
        cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else cause
        raise FileError(
            f"Cannot write {str(path)!r}: {cause}. Any older file there is unchanged. Choose "
            "another path, or make room."
        ) from error


def save(path: Path, grid: Grid, metadata: dict[str, Any]) -> None:
    kind = check_destination(path)
    metadata = {"format": _KEY, "format_version": FORMAT_VERSION, **metadata}
    metadata |= {"columns": list(grid.values), "axes": grid.axes}
    with writing(path), contextlib.ExitStack() as drafts:
        # Both drafts are written in full before either replaces its file.
        beside = None if kind in _EXTRAS else drafts.enter_context(replacing(sidecar(path)))
        draft = drafts.enter_context(replacing(path))
        if beside:
            with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
                (write_csv if kind == "csv" else write_gdat)(file, grid)
            with beside.open("w", encoding="ascii") as file:
                file.write(to_json(metadata | {"table_sha256": _checksum(draft)}, indent=1))
                file.flush()
                os.fsync(file.fileno())
        else:
            (_write_netcdf if kind == "netcdf" else _write_parquet)(draft, grid, metadata)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write_netcdf(path: Path, grid: Grid, metadata: dict[str, Any]) -> None:
    dataset, safe = grid.to_xarray(), dict[str, str]()
    names = dict.fromkeys((*grid.axes, *grid.header()))
    taken = set(names)
    for name in names:  # netCDF forbids names such as "[X]"
        legal = re.sub(r"^\W|[/\x00-\x1f]|\s$", "_", name)[:60]
        while legal != name and legal in taken:
            legal += "_"
        taken.add(legal)
        safe[name] = legal
        if name in dataset.variables:
            dataset[name].attrs["long_name"] = name
    metadata = metadata | {"variables": [safe[name] for name in grid.distinct_names()]}
    dataset = dataset.rename({name: legal for name, legal in safe.items() if name != legal})
    dataset.attrs = {_KEY: to_json(metadata)}
    dataset.to_netcdf(path, engine="netcdf4")


def _write_parquet(path: Path, grid: Grid, metadata: dict[str, Any]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    tables = (pa.table(columns, names=grid.header()) for columns in grid.chunks(2**23))
    first = next(tables)
    with pq.ParquetWriter(path, first.schema.with_metadata({_KEY: to_json(metadata)})) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def load(path: Path) -> tuple[Grid, dict[str, Any]]:
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"PAR1":
        parquet = import_extra(_EXTRAS["parquet"], "parquet", "Reading Parquet files")
        table = parquet.read_table(path, thrift_string_size_limit=2**31 - 1)
        metadata = _checked(path, (table.schema.metadata or {}).get(_KEY.encode()))
        columns = [
            c.to_numpy() for c in table.columns[table.num_columns - len(metadata["columns"]) :]
        ]
    elif magic in (b"\x89HDF", b"CDF\x01", b"CDF\x02"):
        import_extra(_EXTRAS["netcdf"], "netcdf", "Reading netCDF files")
        import xarray as xr

        dataset = xr.load_dataset(path, engine="netcdf4")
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


def _checked(path: Path, text: str | bytes | None) -> Any:
    metadata = from_json(text or "{}")
    if metadata.get("format") != _KEY:
        raise FileError(f"{path} was not saved by sbmlssa. Open it with pandas or xarray instead.")
    if metadata["format_version"] > FORMAT_VERSION:
        raise FileError(
            f"{path} has format version {metadata['format_version']}, and this sbmlssa reads up to "
            f"{FORMAT_VERSION}. Upgrade sbmlssa."
        )
    return metadata
