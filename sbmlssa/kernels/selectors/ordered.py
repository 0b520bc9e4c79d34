"""Linear search in an order that puts likely reactions first."""

from ...native.language import hot, kernel
from ...native.pointers import Floats, Ints
from ...native.structs import fields_of
from ..core.codes import NEW_RUN
from ..core.method import MethodOptions, Workload
from ..core.run import Run
from . import linear
from .search import Search, Selector, over_channels


class Order(Search):
    order: Ints
    picks: int = 0  # since the last sort


@kernel
def _sift(order: Ints, keys: Floats, root: int, end: int) -> None:
    while 2 * root + 1 < end:
        child = 2 * root + 1
        if child + 1 < end and keys[order[child + 1]] < keys[order[child]]:
            child += 1
        if not keys[order[child]] < keys[order[root]]:
            return
        order[root], order[child] = order[child], order[root]
        root = child


@kernel
def sort_descending(order: Ints, keys: Floats, size: int) -> None:
    """Fill `order` with the indices, largest key first, by heapsort."""
    for j in range(size):
        order[j] = j
    for root in range(size // 2 - 1, -1, -1):
        _sift(order, keys, root, size)
    for end in range(size - 1, 0, -1):
        order[0], order[end] = order[end], order[0]
        _sift(order, keys, 0, end)


@hot
def _position(search: Order, u: float) -> int:
    """In the order; -1 if there is none."""
    order = search.order
    target, reached = u * search.total, 0.0
    for k in range(search.size):
        reached += search.weights[order[k]]
        if reached > target:
            return k
    return -1


@kernel
def _rebuild(run: Run, search: Order) -> None:
    linear.resum(run, search)
    if run.request == NEW_RUN:
        sort_descending(search.order, search.weights, search.size)
        search.picks = 0


@hot
def _pick_sorted(run: Run, search: Order, u: float) -> int:
    search.picks += 1
    if (
        search.picks > 1024 + 8 * search.size
    ):  # often enough to follow the weights, and cheap per pick
        sort_descending(search.order, search.weights, search.size)
        search.picks = 0
    k = _position(search, u)
    return search.order[k] if k >= 0 else -1


@hot
def _pick_and_promote(run: Run, search: Order, u: float) -> int:
    order = search.order
    k = _position(search, u)
    if k <= 0:
        return order[0] if k == 0 else -1
    order[k - 1], order[k] = order[k], order[k - 1]
    return order[k - 1]


def allocate(workload: Workload[MethodOptions]) -> Order:
    search = over_channels(workload)
    return Order(**fields_of(search), order=Ints.zeros(search.size))


SORTED = Selector(Order, _rebuild, linear.update, linear.total, _pick_sorted)
SELF_SORTING = Selector(Order, _rebuild, linear.update, linear.total, _pick_and_promote)
