"""Linear search in an order that puts likely reactions first."""

from ...native.language import Floats, Ints, Memory, Struct, hot, kernel, view
from ..core.structs import NEW_RUN, Run
from . import Selector, linear


class Order(Struct):
    order: Ints
    picks: int  # since the last sort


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
def _position(s: Run, order: Ints, u: float) -> int:
    target, reached = u * s.total, 0.0
    for k in range(s.size):
        reached += s.weights[order[k]]
        if reached > target:
            return k
    return -1


@kernel
def _rebuild(s: Run) -> None:
    linear.resum(s)
    if s.request == NEW_RUN:
        own = view(s.own, Order)
        sort_descending(own.order, s.weights, s.size)
        own.picks = 0


@hot
def _pick_sorted(s: Run, u: float) -> int:
    own = view(s.own, Order)
    own.picks += 1
    if own.picks > 1024 + 8 * s.size:  # often enough to follow the weights, and cheap per pick
        sort_descending(own.order, s.weights, s.size)
        own.picks = 0
    k = _position(s, own.order, u)
    return own.order[k] if k >= 0 else -1


@hot
def _pick_and_promote(s: Run, u: float) -> int:
    order = view(s.own, Order).order
    k = _position(s, order, u)
    if k <= 0:
        return order[0] if k == 0 else -1
    order[k - 1], order[k] = order[k], order[k - 1]
    return order[k - 1]


def _allocate(memory: Memory, size: int) -> object:
    return memory.new(Order, order=memory.zeros(size, "i4"))


SORTED = Selector(_rebuild, linear.update, linear.total, _pick_sorted, _allocate)
SELF_SORTING = Selector(_rebuild, linear.update, linear.total, _pick_and_promote, _allocate)
