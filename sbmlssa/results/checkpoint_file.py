"""The records of a checkpoint on disk. docs/reliability.md has the format."""

import hashlib
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import FileError
from . import files

FORMAT_VERSION = 2
MAGIC = b"sbmlssa checkpoint\n"
_FRAME = struct.Struct("<Q32s")  # a record's length and SHA-256


def framed(content: Any) -> bytes:
    text = files.to_json(content).encode()
    return _FRAME.pack(len(text), hashlib.sha256(text).digest()) + text


def records(path: Path) -> Iterator[tuple[Any, int]]:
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


def read_header(path: Path) -> dict[str, Any] | None:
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
