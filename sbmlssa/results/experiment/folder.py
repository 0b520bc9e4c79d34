"""Writing a set of files into a folder: all of them or none, and none anywhere else."""

import contextlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ...errors import FileError
from ..paths import check_writable, writing

_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com[0-9]|lpt[0-9])(\..*)?")  # of Windows
_LONGEST = 120


def check_folder(folder: Path) -> None:
    """Find out now, and not after a night of simulating."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    with writing(folder):
        if not nearest.is_dir():
            raise NotADirectoryError(f"{nearest} is a file, and a folder is needed")
        tempfile.TemporaryFile(dir=nearest).close()


class Drafts:
    """Gives out paths in a hidden folder, each with a name that is safe and new."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.names: list[Path] = []
        self._taken: set[str] = set()

    def _name(self, wanted: str, suffix: str, within: Path) -> Path:
        """Two names may not differ in case alone, since some systems would make them one."""
        stem = re.sub(r"[^A-Za-z0-9_.+-]", "_", wanted)[:_LONGEST].strip(".") or "output"
        stem = f"_{stem}" if _DEVICES.fullmatch(stem) else stem
        name, number = within / f"{stem}{suffix}", 1
        while str(name).lower() in self._taken:
            number += 1
            name = within / f"{stem}-{number}{suffix}"
        self._taken.add(str(name).lower())
        return name

    def folder(self, wanted: str) -> Path:
        name = self._name(wanted, "", Path())
        (self.root / name).mkdir()
        return name

    def path(self, wanted: str, suffix: str, within: Path = Path()) -> Path:
        self.names.append(self._name(wanted, suffix, within))
        return self.root / self.names[-1]


@contextlib.contextmanager
def filling(folder: Path) -> Iterator[Drafts]:
    """The drafts move in only once all are whole. Other files in the folder stay."""
    check_folder(folder)
    made = [each for each in (folder, *folder.absolute().parents) if not each.exists()]
    try:
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".sbmlssa-", dir=folder) as hidden:
                yield (drafts := Drafts(Path(hidden)))
                _move_in(drafts, folder)
    except BaseException:
        if made:
            shutil.rmtree(made[-1], ignore_errors=True)
        raise


def _move_in(drafts: Drafts, folder: Path) -> None:
    """A link that has the name of a file is replaced, and not followed."""
    for name in drafts.names:
        parent, path = folder / name.parent, folder / name
        is_unfit = parent.is_symlink() or (parent.exists() and not parent.is_dir())
        if is_unfit and name.parent != Path():
            raise FileError(f"Cannot write into {str(parent)!r}: it is no folder. Remove it.")
        if path.exists() and not path.is_symlink():
            check_writable(path)
    for name in drafts.names:
        (folder / name.parent).mkdir(exist_ok=True)
        os.replace(drafts.root / name, folder / name)
