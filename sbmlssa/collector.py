"""Keeping Python's collector of cycles from going over a large model again and again."""

import contextlib
import gc
from collections.abc import Iterator

_MANY = 100_000  # new objects


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes many objects which all last. It would take half as long again."""
    was_enabled = gc.isenabled()
    try:
        gc.disable()
        yield
    finally:
        if was_enabled:
            if gc.get_count()[0] > _MANY:
                gc.collect(1)  # in one pass, and not one for each young generation
            gc.enable()
