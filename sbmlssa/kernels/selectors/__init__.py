"""Ways to choose index j with probability weights[j] / total."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..core.structs import Run


class Selector(NamedTuple):
    """`pick` takes a uniform number, and never returns an index of weight zero. It may return -1
    if rounding has left the total above the true sum, and the trial is then rejected."""

    rebuild: Callable[[Run], None]  # after all weights were written
    update: Callable[[Run, int, float], None]
    total: Callable[[Run], float]
    pick: Callable[[Run, float], int]
    allocate: Callable[..., Any]  # (memory, size, **options) -> the struct for Run.own
