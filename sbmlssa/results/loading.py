"""Opening saved results."""

import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import FileError
from . import files
from .base import Output
from .checkpoint_file import is_checkpoint
from .paths import as_path
from .provenance import Provenance, Stats, is_exact
from .result import Result
from .salvage import open_checkpoint
from .tables import read_header, read_last_columns


def load_result(path: "str | os.PathLike[str]") -> Any:
    """Open any kind of result that `save` wrote.

    A CSV of runs with no .json beside it, as from standard output, opens as bare trajectories.
    A checkpoint opens as the work that it has finished.
    """
    path = as_path(path)
    try:
        if is_checkpoint(path):
            return open_checkpoint(path)
        if _is_bare_table(path):
            return _bare_result(path)
        grid, metadata = files.load(path)
        return Output._KINDS[metadata["kind"]]._restore(
            grid,
            metadata["details"],
            names=tuple(metadata["names"]),
            stats=_stats_from(metadata["stats"]),
            provenance=Provenance(**metadata["provenance"]),
        )
    except FileNotFoundError as error:
        message = f"There is no file {error.filename!r}."
        if path.exists():
            message += " A saved table needs the .json file that was written beside it."
        raise FileError(message) from None
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        EOFError,
        zlib.error,
    ) as error:
        raise FileError(
            f"{path} is damaged, or is not a saved result ({error}). Save it again."
        ) from error


def _stats_from(stored: dict[str, Any]) -> Stats:
    """JSON has made lists of the tuples."""
    fields = {"exact": is_exact(stored["method"]), **stored}  # format 1 does not say
    for key, value in stored.items():
        if isinstance(value, list):
            fields[key] = tuple(value)
    return Stats(**fields)


def _is_bare_table(path: Path) -> bool:
    """Whether it is a CSV of runs with no JSON beside it."""
    with path.open("rb") as file:
        begins_so = file.read(12).removeprefix(b"\xef\xbb\xbf").startswith(b"run,time,")
    return begins_so and not files.sidecar(path).exists()


def _bare_result(path: Path) -> Result:
    """The trajectories in such a CSV, with nothing known of where they came from."""
    header = read_header(path)
    table = read_last_columns(path, len(header))
    cube = table.reshape(len(np.unique(table[:, 0])), -1, len(header))  # (run, time, column)
    if (cube[:, :, 1] != cube[:1, :, 1]).any() or (cube[:, :, 0] != cube[:, :1, 0]).any():
        raise ValueError("its runs do not have the same times")
    unknown = Provenance(
        model=path.stem, model_hash="", seed=-1, method="unknown", system_size=np.nan, version=""
    )
    return Result(
        names=tuple(header[2:]),
        stats=Stats(method="unknown", exact=False),
        provenance=unknown,
        time=cube[0, :, 1],
        run_numbers=cube[:, 0, 0].astype(np.int64),
        _samples=cube[:, :, 2:],
    )
