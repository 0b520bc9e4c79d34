"""Where shipped data and caches live, and how a file is replaced without risk to the old one."""

import contextlib
import hashlib
import os
import secrets
import stat
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

_CACHE_BYTES = 512 * 2**20

# Windows will not rename a file, or rename another over it, while any program has it open.
_OPEN_FILES_ARE_LOCKED = sys.platform == "win32"
_LOCKED = (32, 33)  # its codes for a sharing violation and a lock violation
_DENIED = 5  # its code for a lack of rights, but also for an open file that is to be replaced
_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8)  # seconds, in which a virus scanner lets go


class InUseError(PermissionError):
    """Another program has kept a file open for more than a moment."""


def shipped(folder: str) -> Path:
    """A data folder: inside the package when installed, beside it in a clone."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft's path. The draft takes the place of `path` only once it is whole."""
    path = Path(os.path.realpath(path))  # write through a link, not over it
    name = path.name.encode("ascii", "ignore").decode()[:100]  # some libraries open no other
    draft = path.with_name(f".{name}.{secrets.token_hex(4)}.part")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            draft.chmod(stat.S_IMODE(path.stat().st_mode))
        may_be_open = os.path.isfile(path) and os.access(path, os.W_OK)
        _patiently(lambda: os.replace(draft, path), (*_LOCKED, _DENIED) if may_be_open else _LOCKED)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def check_not_in_use(path: Path) -> None:
    """Raise InUseError if another program, such as Excel, would keep `replacing` from its end."""
    if _OPEN_FILES_ARE_LOCKED and path.is_file():
        path = Path(os.path.realpath(path))
        _patiently(lambda: os.rename(path, path), _LOCKED)  # this changes nothing


def _patiently(rename: Callable[[], None], codes: tuple[int, ...]) -> None:
    """Try again for a moment, while it fails with one of these error codes of Windows."""
    for pause in (*_PAUSES, None):
        try:
            return rename()
        except OSError as error:
            if getattr(error, "winerror", None) not in codes:
                raise
            if pause is None:
                raise InUseError(error.errno, "another program has it open") from error
            time.sleep(pause)


def _user_cache() -> str:
    """The system's usual place for this user's caches, or "" if the user has no home."""
    import platformdirs

    try:
        return platformdirs.user_cache_dir("sbmlssa", appauthor=False)
    except (OSError, RuntimeError, ValueError):
        return ""


def _cache_folders() -> Iterator[Path]:
    """The preferred folder, then a private temporary one for a home that is read-only."""
    if chosen := os.environ.get("SBMLSSA_CACHE"):
        yield Path(chosen)
    elif os.path.isabs(usual := _user_cache()):
        yield Path(usual)
    user = os.getuid() if hasattr(os, "getuid") else None
    with contextlib.suppress(OSError):
        spare = Path(tempfile.gettempdir(), "sbmlssa-cache" if user is None else f"sbmlssa-{user}")
        spare.mkdir(mode=0o700, exist_ok=True)
        status = spare.lstat()
        # The cache holds machine code, so nobody else may be able to write to it.
        if user is None or (status.st_uid == user and not status.st_mode & 0o022):
            yield spare


def digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()[:32]


def recall(key: str) -> bytes | None:
    """A cached entry, or None if it is absent or fails its checksum."""
    for folder in _cache_folders():
        with contextlib.suppress(OSError):
            stored = (folder / f"{key}.entry").read_bytes()
            if stored[:32] == hashlib.sha256(key.encode() + stored[32:]).digest():
                return stored[32:]
    return None


def remember(key: str, content: bytes) -> None:
    """Cache an entry if any folder takes it. Concurrent writers each replace it whole."""
    for folder in _cache_folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with replacing(folder / f"{key}.entry") as draft:
                draft.write_bytes(hashlib.sha256(key.encode() + content).digest() + content)
            if secrets.randbelow(64) == 0:  # listing the folder costs more than an entry does
                _drop_oldest(folder)
            return


def _drop_oldest(folder: Path) -> None:
    entries = [(path.stat(), path) for path in folder.glob("*.entry")]
    kept = 0
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        kept += status.st_size
        if kept > _CACHE_BYTES:
            path.unlink(missing_ok=True)
