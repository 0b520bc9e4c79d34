"""Linear search: O(M) to choose and O(1) to update. It keeps the order, so it can be mirrored."""

from ...native.language import hot, kernel
from ..core.run import Run
from .search import Search, Selector

MOST_DRIFT = 2.0**22  # so a running total is never off by more than 2^-31 of itself


@kernel
def resum(run: Run, search: Search) -> None:
    """Sum the weights anew, which drops the rounding errors of updates."""
    total = 0.0
    for j in range(search.size):
        total += search.weights[j]
    search.total, search.drift = total, 0.0


@hot
def update(run: Run, search: Search, j: int, weight: float) -> None:
    search.drift += search.total + weight
    search.total += weight - search.weights[j]
    search.weights[j] = weight


@hot
def total(run: Run, search: Search) -> float:
    if search.drift > MOST_DRIFT * search.total:
        resum(run, search)
    return search.total


@hot
def pick(run: Run, search: Search, u: float) -> int:
    target, reached = u * search.total, 0.0
    for j in range(search.size):
        reached += search.weights[j]
        if reached > target:
            return j
    return -1


LINEAR = Selector(Search, resum, update, total, pick)
