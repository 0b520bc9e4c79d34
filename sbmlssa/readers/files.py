"""Reading bytes and text within the size limits, and only from where a model may look."""

import codecs
import gzip
import hashlib
import io
import re
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path, PureWindowsPath
from typing import IO, NamedTuple
from urllib.parse import unquote

from .. import limits
from ..errors import LimitError, ModelError


class Source(NamedTuple):
    """A model's text. `neighbour` opens a file that the text names, relative to it."""

    label: str
    text: str
    neighbour: Callable[[str], "Source"]
    is_whole: bool = False  # whether libsbml is to see its notes and annotations, too


def digest_of(sources: Sequence[Source]) -> str:
    """Of a model's text, and then of the files that it read."""
    digest = hashlib.sha256()
    for each in sources:
        digest.update(each.text.encode(errors="replace"))
    return digest.hexdigest()


def read_limited(stream: IO[bytes] | io.BufferedIOBase, label: str) -> bytes:
    """Read to the end, or stop as soon as the limit on a model's size is passed."""
    chunks = []
    size = 0
    while chunk := stream.read(2**20):
        chunks.append(chunk)
        size += len(chunk)
        if size > limits.FILE_BYTES:
            raise LimitError(
                f"{label} holds more than {limits.FILE_BYTES // 2**20} MB, which is the limit for "
                "a model, packed or unpacked. Check that it is the right file."
            )
    return b"".join(chunks)


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzip."""
    try:
        with path.open("rb") as file:
            return gunzipped(read_limited(file, str(path)), str(path))
    except IsADirectoryError:
        raise ModelError(f"{path} is a folder. Name the model's file in it.") from None
    except FileNotFoundError:
        raise ModelError(f"There is no file {str(path)!r}. Check the path.") from None
    except (OSError, ValueError) as error:
        raise ModelError(f"Cannot read {str(path)!r}: {error}. Check the path.") from None


def is_archive(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_sedml(text: str) -> bool:
    """Whether its first element is SED-ML's."""
    first = re.search(r"<([^?!\s>/]+)", re.sub(r"(?s)<!--.*?-->", "", text[:20_000]))
    return bool(first and re.match(r"\s*<", text) and first[1].rpartition(":")[2] == "sedML")


def gunzipped(content: bytes, label: str) -> bytes:
    """Content that is not gzip is returned as it is."""
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        return read_limited(gzip.GzipFile(fileobj=io.BytesIO(content)), label)
    except (OSError, EOFError, zlib.error) as error:
        raise ModelError(
            f"{label} is a truncated or damaged gzip file ({error}). Download or copy it again."
        ) from None


def decode(content: bytes) -> str:
    """Text with LF line ends, whatever the encoding. The bytes outrank any declaration."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif len(content) > 3 and content[1] == content[3] == 0:
        encodings = ["utf-16-le"]
    elif len(content) > 3 and content[0] == content[2] == 0:
        encodings = ["utf-16-be"]
    else:
        encodings = ["utf-8", "cp1252", "latin-1"]
    for encoding in encodings:
        try:
            text = content.decode(encoding, "strict" if len(encodings) > 1 else "replace")
            break
        except UnicodeDecodeError:
            continue
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def relative_reference(reference: str, label: str) -> str:
    """The path that a model gives for another file. It must be a plain relative one."""
    path = unquote(re.sub(r"^file:(?!/)", "", reference)).replace("\\", "/")
    if re.match(r"[A-Za-z][\w+.-]*:|/", path) or PureWindowsPath(path).drive or "\0" in path:
        raise outside(reference, label)
    return path


def outside(reference: str, label: str) -> ModelError:
    """The error for a reference that leaves the model's folder or archive."""
    return ModelError(
        f"{label} refers to {reference!r}, which is outside the model's own folder. A model may "
        "read only files beside or below it: copy that file there, and give its relative path."
    )


def on_disk(path: Path, content: bytes, root: Path | None = None) -> Source:
    """A source whose neighbours must lie in or below `root`, by default its own folder."""
    folder = path.absolute().parent.resolve()
    top = root or folder

    def neighbour(reference: str) -> Source:
        try:
            other = (folder / relative_reference(reference, str(path))).resolve()
            found = other.is_file()
        except (OSError, RuntimeError):  # a name that is too long, or a loop of links
            other = folder
            found = False
        if not other.is_relative_to(top):
            raise outside(reference, str(path))
        if not found:
            raise ModelError(f"{path} needs the file {reference!r}. Put it beside the model.")
        return on_disk(other, read_bytes(other), top)

    return Source(str(path), decode(content), neighbour)


def in_memory(label: str, text: str) -> Source:
    """A source with no folder, and so with no neighbours."""

    def neighbour(reference: str) -> Source:
        raise ModelError(
            f"{label} needs the file {reference!r}, but has no folder of its own. Save both in "
            "one folder, and load the model from there."
        )

    return Source(label, text, neighbour)
