"""Finding the experiments in a file, an archive, a folder or a BioModels entry."""

import os
import re
from pathlib import Path

from ... import limits
from ...errors import LimitError, ModelError
from ..files import Source, is_archive, is_sedml, on_disk, read_bytes
from .archive import Archive
from .biomodels import fetch_experiments
from .dispatch import BIOMODELS_ID, checked_path, has_rules


def open_experiments(given: "str | os.PathLike[str]") -> dict[str, Source]:
    """SED-ML files, or one .bngl file, by their places within what was given."""
    path = checked_path(given)
    archive, _, member = os.fspath(path).rpartition("#")
    if os.path.isdir(path):
        found = _in_folder(path)
    elif archive and not os.path.exists(path) and os.path.isfile(archive):
        found = {member: Archive(archive, read_bytes(Path(archive))).member(member)}
    elif not os.path.exists(path) and re.fullmatch(BIOMODELS_ID, str(given).upper()):
        found = fetch_experiments(str(given).upper())
    elif is_archive(content := read_bytes(path)):
        found = _in_archive(Archive(str(path), content))
    else:
        found = {path.name: on_disk(path, content)}
    if not found or not all(is_sedml(each.text) or has_rules(each.text) for each in found.values()):
        raise ModelError(
            f"{given} holds no experiment: that is SED-ML, alone or in a COMBINE archive, or a "
            ".bngl file with actions. For a model alone, use simulate."
        )
    return found


def _in_archive(archive: Archive) -> dict[str, Source]:
    names = archive.experiments() or archive.rule_files()
    return {name: archive.member(name) for name in names}


def _in_folder(folder: Path) -> dict[str, Source]:
    """As in an archive that was unpacked, any of them may read all of the folder."""
    top, found = folder.resolve(), {}
    for count, path in enumerate(folder.rglob("*")):
        if count >= limits.ARCHIVE_FILES:
            raise LimitError(
                f"{folder} holds over {limits.ARCHIVE_FILES:,} files, which is the limit. Name the "
                "experiment's own folder."
            )
        is_own = path.resolve().is_relative_to(top) and not path.name.startswith(".")
        if path.suffix.lower() in (".sedml", ".xml") and is_own and path.is_file():
            source = on_disk(path, read_bytes(path), top)
            if is_sedml(source.text):
                found[path.relative_to(folder).as_posix()] = source
    return dict(sorted(found.items()))
