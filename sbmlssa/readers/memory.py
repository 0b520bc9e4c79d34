"""Asking for memory ahead of a library that would abort the process for want of it."""

import mmap

from ..errors import LimitError

_NOT_WORTH_ASKING = 16 * 2**20


def check_room(size: int, label: str) -> None:
    """Reserve `size` bytes and release them untouched, which costs nothing."""
    if size < _NOT_WORTH_ASKING:
        return
    try:
        mmap.mmap(-1, size, access=mmap.ACCESS_COPY).close()
    except (OSError, MemoryError, OverflowError):
        raise out_of_memory(label, f"about {size / 2**30:,.1f} GB") from None


def out_of_memory(label: str, needed: str = "more memory") -> LimitError:
    return LimitError(
        f"Reading {label} needs {needed}, and that passes the memory limit of this process. Give "
        "it more memory, or simplify the model."
    )
