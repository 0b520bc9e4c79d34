"""Finding another place for work whose own file cannot be written."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ..errors import FileError
from ..results.files import sidecar


def save_elsewhere(
    save: Callable[[Path], None], wanted: Path, other_suffixes: Sequence[str] = ()
) -> Path | None:
    """Save as NAME.rescued.SUFFIX in the first folder that takes it, and never over another file.

    `other_suffixes` are tried too, in case the format is at fault. None means that nothing worked.
    """
    for folder in _folders(wanted):
        for suffix in dict.fromkeys([wanted.suffix, *other_suffixes]):
            path = _unused(folder, f"{wanted.stem[:50]}.rescued", suffix)
            with contextlib.suppress(FileError):
                save(path)
                return path
    return None


def _folders(wanted: Path) -> Iterator[Path]:
    """Its own folder, the current one, and then a new temporary one."""
    yield from dict.fromkeys([wanted.parent, Path()])
    with contextlib.suppress(OSError):
        spare = Path(tempfile.mkdtemp(prefix="sbmlssa-rescued-"))
        yield spare
        spare.rmdir()  # it was of no use either


def _unused(folder: Path, stem: str, suffix: str) -> Path:
    path = folder / f"{stem}{suffix}"
    number = 1
    while os.path.lexists(path) or os.path.lexists(sidecar(path)):
        number += 1
        path = folder / f"{stem}-{number}{suffix}"
    return path
