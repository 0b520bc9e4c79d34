"""Whether a path can be written to, and what to say if it cannot."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ..errors import FileError, OptionError
from ..storage import InUseError, check_not_in_use

FIGURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff", ".webp")


def as_path(path: object) -> Path:
    if not isinstance(path, (str, os.PathLike)):
        raise OptionError(f"A file's path is needed here, not {path!r:.60}.")
    return Path(path).expanduser()


def check_writable(path: Path) -> None:
    """Find out now, and not after a night of simulating."""
    with writing(path):
        if path.is_dir():
            raise IsADirectoryError("it is a folder")
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise PermissionError("it is not an ordinary file that may be written to")
        check_not_in_use(path)
        tempfile.TemporaryFile(dir=Path(os.path.realpath(path)).parent).close()


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn any failure to write `path` into a FileError that gives the way out."""
    try:
        yield
    except InUseError as error:
        raise FileError(
            f"Cannot write {str(path)!r}: another program has it open. Close it there, or choose "
            "another path."
        ) from error
    except (OSError, RuntimeError, ValueError) as error:  # to netCDF, a full disk is a RuntimeError
        if isinstance(error, FileNotFoundError):
            cause = "its folder does not exist"
        else:
            cause = getattr(error, "strerror", None) or str(error)
        raise FileError(
            f"Cannot write {str(path)!r}: {cause}. Any older file there is unchanged. Choose "
            "another path, or make room."
        ) from error
