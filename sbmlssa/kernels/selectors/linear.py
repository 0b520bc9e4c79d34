"""Linear search: O(M) to choose and O(1) to update. It keeps the order, so it can be mirrored."""

from ...native.language import Memory, hot, kernel
from ..core.structs import Run
from . import Selector

MOST_DRIFT = 2.0**22  # so a running total is never off by more than 2^-31 of itself


@kernel
def resum(s: Run) -> None:
    total = 0.0
    for j in range(s.size):
        total += s.weights[j]
    s.total, s.drift = total, 0.0


@hot
def update(s: Run, j: int, weight: float) -> None:
    s.drift += s.total + weight
    s.total += weight - s.weights[j]
    s.weights[j] = weight


@hot
def total(s: Run) -> float:
    if s.drift > MOST_DRIFT * s.total:
        resum(s)
    return s.total


@hot
def pick(s: Run, u: float) -> int:
    target, reached = u * s.total, 0.0
    for j in range(s.size):
        reached += s.weights[j]
        if reached > target:
            return j
    return -1


def allocate(memory: Memory, size: int) -> int:
    return 0


LINEAR = Selector(resum, update, total, pick, allocate)
