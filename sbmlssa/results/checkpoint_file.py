"""The records of a checkpoint on disk. docs/reliability.md has the format."""

import contextlib
import hashlib
import itertools
import os
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ..errors import FileError
from ..storage import InUseError, replacing
from . import files

FORMAT_VERSION = 2
MAGIC = b"sbmlssa checkpoint\n"
UNDER_WAY = "under_way"  # the key that holds the first run of an unfinished batch
_SLACK = 2**20  # bytes of void records that are never worth rewriting a file for
_FRAME = struct.Struct("<Q32s")  # a record's length and SHA-256

Header = dict[str, Any]  # as JSON holds it
Record = Any  # a list of finished runs, or a dict


def _framed(content: object) -> bytes:
    text = files.to_json(content).encode()
    return _FRAME.pack(len(text), hashlib.sha256(text).digest()) + text


def records(path: Path) -> Iterator[tuple[Record, int]]:
    """Each whole record, with the offset of its end. A kill may have cut the last one short."""
    try:
        with path.open("rb") as file:
            if file.read(len(MAGIC)) != MAGIC:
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


def read_header(path: Path) -> Header | None:
    if not path.is_file() or not path.stat().st_size:
        return None
    header = next(records(path), (None,))[0]
    if header is None:
        raise FileError(f"The checkpoint {path} is damaged. Delete it, to start afresh.")
    if header["format_version"] > FORMAT_VERSION:
        raise FileError(f"The checkpoint {path} is from a later version of sbmlssa. Upgrade it.")
    return dict(header)


def is_checkpoint(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def is_under_way(record: Record) -> bool:
    """Whether it is the state of unfinished runs."""
    return isinstance(record, dict) and UNDER_WAY in record


def subject_of_batch(first: int) -> str:
    return f"run {first}"


def _subject(record: Record) -> str | None:
    """A record voids the earlier one of the same subject. Finished runs have none."""
    if is_under_way(record):
        return subject_of_batch(record[UNDER_WAY])
    return "sums" if isinstance(record, dict) else None


class Journal:
    """Appends records, so that a kill can tear only the last. It drops void ones now and then."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._end = 0  # of the last whole record
        self._lasting: list[range] = []  # the bytes of the header, and of records with no subject
        self._latest: dict[str, range] = {}  # by subject
        self._void = 0  # bytes
        self._is_known = False  # whether all of that describes the file
        self._unflushed = False

    def start(self, header: Header, content: Iterable[Record]) -> None:
        """Replace the file."""
        with files.writing(self._path), replacing(self._path) as draft, draft.open("wb") as file:
            file.writelines(itertools.chain([MAGIC, _framed(header)], map(_framed, content)))
        self._is_known = False

    def read(self) -> Iterator[Record]:
        """Each record after the header, void ones too, from the oldest."""
        self._end, self._lasting, self._latest, self._void = 0, [], {}, 0
        for record, end in records(self._path):
            is_header = self._end == 0
            self._note(None if is_header else _subject(record), end)
            if not is_header:
                yield record
        self._is_known = True

    def _note(self, subject: str | None, end: int) -> None:
        place = range(self._end, end)
        if subject is None:
            self._lasting.append(place)
        else:
            self.forget(subject)
            self._latest[subject] = place
        self._end = end

    def forget(self, subject: str) -> None:
        self._void += len(self._latest.pop(subject, ()))

    def append(self, record: Record) -> None:
        """Over any torn record. It is safe from a kill at once, and from a crash after `flush`."""
        self._catch_up()
        content = _framed(record)
        with files.writing(self._path), self._path.open("r+b") as file:
            file.seek(self._end)
            file.truncate()
            file.write(content)
        self._note(_subject(record), self._end + len(content))
        self._unflushed = True

    def flush(self, tidy: bool) -> None:
        """With `tidy`, the job is over, so a little void is worth a rewrite too."""
        self._catch_up()
        valid = self._end - self._void
        with files.writing(self._path):
            if self._unflushed:
                with self._path.open("r+b") as file:
                    os.fsync(file.fileno())
            if self._void > (valid // 10 if tidy else valid + _SLACK):
                with contextlib.suppress(InUseError):  # a reader, on Windows: there is no hurry
                    self._rewrite()
        self._unflushed = False

    def _rewrite(self) -> None:
        def copied(place: range) -> range:
            old.seek(place.start)
            start = new.tell()
            new.write(old.read(len(place)))
            return range(start, new.tell())

        self._is_known = False  # Ctrl-C may come between the rename and the end of this
        with (
            replacing(self._path) as draft,
            self._path.open("rb") as old,
            draft.open("wb") as new,
        ):
            lasting = list(map(copied, self._lasting))
            latest = {subject: copied(place) for subject, place in self._latest.items()}
            end = new.tell()
        self._end, self._lasting, self._latest, self._void = end, lasting, latest, 0
        self._is_known = True

    def _catch_up(self) -> None:
        if not self._is_known:
            for _ in self.read():
                pass
