"""A file of finished work, from which a killed job resumes. docs/reliability.md has the format."""

import hashlib
import os
import struct
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import FileError, warn
from ..results import files
from ..storage import replacing
from ..version import __version__
from .plan import Plan

FORMAT_VERSION = 1
_MAGIC = b"sbmlssa checkpoint\n"
_FRAME = struct.Struct("<Q32s")  # a record's length and SHA-256
_PERIOD = 1.0  # seconds between saves, unless saving is slow


def _framed(content: Any) -> bytes:
    text = files.to_json(content).encode()
    return _FRAME.pack(len(text), hashlib.sha256(text).digest()) + text


def _records(path: Path) -> Iterator[tuple[Any, int]]:
    """Each whole record, with the offset of its end. A kill may have cut the last one short."""
    try:
        with path.open("rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC:
                raise FileError(
                    f"{path} is not a checkpoint, and is left as it is. Choose another path."
                )
            size = os.fstat(file.fileno()).st_size
            while len(frame := file.read(_FRAME.size)) == _FRAME.size:
                length, checksum = _FRAME.unpack(frame)
                text = file.read(min(length, size))
                if hashlib.sha256(text).digest() != checksum:
                    return
                yield files.from_json(text), file.tell()
    except OSError as error:
        raise FileError(f"Cannot read the checkpoint {str(path)!r}: {error.strerror}.") from error


def read_header(path: Path) -> dict[str, Any] | None:
    if not path.is_file() or not path.stat().st_size:
        return None
    header = next(_records(path), (None,))[0]
    if header is None:
        raise FileError(f"The checkpoint {path} is damaged. Delete it, to start afresh.")
    if header["format_version"] > FORMAT_VERSION:
        raise FileError(f"The checkpoint {path} is from a later version of sbmlssa. Upgrade it.")
    return dict(header)


class Checkpoint:
    """`task` holds whatever tells this job from another, besides its plan."""

    def __init__(self, path: Path, plan: Plan, task: dict[str, Any]) -> None:
        self._path, self._due = path, time.monotonic() + _PERIOD
        source = plan.provenance()
        job = {
            "model": source.model_hash,
            "seed": plan.seed,
            "method": source.method,
            "runs": plan.total,
        }
        job |= {"times": hashlib.sha256(plan.times.tobytes()).hexdigest(), "record": plan.record}
        job |= {key: value for key, value in source.options.items() if key != "values"} | task
        self._header = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "job": files.from_json(files.to_json(job)),
        }
        files.check_writable(path)
        found = read_header(path)
        if found is None:
            self.replace()
            return
        ours, theirs = self._header["job"], found["job"]
        if differing := [key for key in ours | theirs if ours.get(key) != theirs.get(key)]:
            raise FileError(
                f"The checkpoint {path} belongs to another job: it differs in "
                f"{', '.join(differing)}. "
                "Repeat that job's options, or choose another path."
            )
        if found["version"] != __version__:
            warn(
                f"{path} is from sbmlssa {found['version']}. Its runs are kept; the rest may "
                "differ from that version's."
            )

    def saved(self) -> Iterator[Any]:
        end = 0
        for index, (record, end) in enumerate(_records(self._path)):  # noqa: B007
            if index:
                yield record
        with files.writing(self._path):
            os.truncate(self._path, end)

    def is_due(self) -> bool:
        return time.monotonic() > self._due

    def _rest(self, began: float) -> None:
        self._due = time.monotonic() + max(_PERIOD, 10 * (time.monotonic() - began))

    def append(self, record: Any) -> None:
        began = time.monotonic()
        with files.writing(self._path), self._path.open("ab") as file:
            file.write(_framed(record))
            file.flush()
            os.fsync(file.fileno())
        self._rest(began)

    def replace(self, *records: Any) -> None:
        began = time.monotonic()
        with files.writing(self._path), replacing(self._path) as draft:
            draft.write_bytes(_MAGIC + b"".join(map(_framed, (self._header, *records))))
        self._rest(began)
